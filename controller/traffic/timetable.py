"""The passing order: for each cell, the queue of vehicles that will hold it.

Only the order is binding. A step is released when its vehicle is first in the queue of every cell that
it takes, and a vehicle leaves a queue only by reporting. The times serve two ends: they guide the search,
and, since every step starts no earlier than all that it waits for have ended, they prove that no vehicle
waits for itself. Every change here keeps that inequality.
"""

import heapq
import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, pairwise

from controller.traffic.cells import Cells
from controller.traffic.passages import Moves
from controller.traffic.route import Hop, Route, Step, Visit

# A vehicle that is overdue is expected to stay as long again, up to this many seconds.
_LONGEST_GUESS = 60.0


class Timetable:
    def __init__(self, cells: Cells, moves: Mapping[str, Moves], disturbed: dict[str, None]) -> None:
        self.moves = moves
        self.footprints = cells.footprints
        self.queues: list[list[Visit]] = [[] for _ in range(cells.count)]
        self._disturbed = disturbed

    def occupy(self, route: Route) -> None:
        """Enter a newly placed route at the head of its queues, whoever else is there."""
        footprint = self.footprints[route.roadmap.key]
        first = route.steps[0]
        nodes = [first.pose, *(route.roadmap.index[name] for name in route.also_locks)]
        for cell in dict.fromkeys(cell for node in nodes for cell in footprint.at_node[node]):
            route.open[cell] = self._insert(route, cell, first, -math.inf)
        for before, step in pairwise(route.steps):
            self._book(route, before.pose, step, -math.inf)

    def vacate(self, route: Route) -> None:
        for visit in self.visits(route):
            self._remove(visit)

    def visits(self, route: Route) -> list[Visit]:
        return [*(visit for step in route.steps[1:] for visit in step.frees), *route.open.values()]

    def behind(self, visits: Iterable[Visit]) -> Iterator[Visit]:
        """Other vehicles' visits that queue behind these."""
        for visit in visits:
            queue = self.queues[visit.cell]
            yield from (other for other in queue[queue.index(visit) + 1 :] if other.route is not visit.route)

    def append(self, route: Route, hops: Iterable[Hop]) -> None:
        no_stopping, passage = self.moves[route.roadmap.key].no_stopping, list[Hop]()
        for hop in hops:
            if hop.pose in no_stopping:
                passage.append(hop)
            elif passage:
                self._book_passage(route, [*passage, hop])
                passage.clear()
            else:
                before = route.steps[-1].pose
                self._book(route, before, route.add_step(hop.pose, hop.start), hop.start)
        self._disturbed[route.vehicle] = None

    def cut(self, route: Route) -> None:
        """Withdraw the steps that are not released. The caller must see to those who queue behind it."""
        steps = route.steps
        while len(steps) > route.released + 1:
            step = steps.pop()
            if step is route.stop:
                route.stop = None
            for visit in step.frees:
                visit.last, visit.leave = None, math.inf
                route.open[visit.cell] = visit
            for visit in step.takes:
                del route.open[visit.cell]
                self._remove(visit)
        route.waits_for = None

    def ahead(self, route: Route, step: Step) -> str | None:
        """A vehicle that must pass before the step can be released."""
        for visit in step.takes:
            for ahead in self.queues[visit.cell]:
                if ahead is visit:
                    break
                if ahead.route is not route:
                    return ahead.route.vehicle
        return None

    def take(self, route: Route, step: Step, now: float) -> bool:
        route.waits_for = self.ahead(route, step)
        if route.waits_for is not None:
            return False
        for visit in step.takes:
            visit.enter = -math.inf
        # Nobody is ahead of it any more, so it may be moved earlier.
        start = max(now, route.decision_point.end)
        if start < step.start:
            step.start, step.end = start, start + step.duration
            for visit in step.frees:
                visit.leave = step.end
        return True

    def leave_behind(self, steps: Iterable[Step]) -> None:
        for step in steps:
            for visit in step.frees:
                self._remove(visit)
            # Emptied, so that a passed step keeps no chain of older ones alive.
            step.frees, step.takes = [], []

    def catch_up(self, routes: Iterable[Route], now: float, tolerance: float) -> None:
        """Move the times of late vehicles, and of all who follow them, to what is still possible."""
        late = []
        for route in routes:
            if len(route.steps) > 1 and not route.frozen:
                step = route.steps[1]
                start = route.reached_at + route.steps[0].dwell
                if route.released:
                    start = max(start, step.released_at)
                    overdue = now - start - step.duration
                    if overdue > 0:
                        start += overdue + min(overdue, _LONGEST_GUESS)
                elif start < now:
                    start = now + (min(now - start, _LONGEST_GUESS) if route.stop is route.steps[0] else 0.0)
                if start > step.start + tolerance:
                    late.append((route, step, start))
        if late:
            self.delay(late)

    def delay(self, late: Iterable[tuple[Route, Step, float]]) -> None:
        """Start each step no earlier than given, keeping the passing order."""
        # Earliest first, so that a step is seldom moved twice.
        pending = [(step.start, n, route, step, start) for n, (route, step, start) in enumerate(late)]
        heapq.heapify(pending)
        count = len(pending)
        while pending:
            _, _, route, step, start = heapq.heappop(pending)
            if start <= step.start:
                continue
            step.start, step.end = start, start + step.duration
            for visit in step.takes:
                if visit.enter != -math.inf:
                    visit.enter = start
            for visit in step.frees:
                visit.leave = step.end
                queue = self.queues[visit.cell]
                if queue[-1] is not visit:
                    follower = queue[queue.index(visit) + 1]
                    if -math.inf < follower.enter < step.end:
                        count += 1
                        heapq.heappush(
                            pending, (follower.enter, count, follower.route, follower.first, step.end)
                        )
            if step is not route.steps[-1]:
                after = route.steps[route.index_of(step) + 1]
                count += 1
                heapq.heappush(pending, (after.start, count, route, after, step.end + step.dwell))

    def _book(self, route: Route, before: int, step: Step, enter: float) -> None:
        footprint = self.footprints[route.roadmap.key]
        held = route.open
        for cell in footprint.gained[before][step.pose]:
            if cell not in held:
                held[cell] = visit = self._insert(route, cell, step, enter)
                step.takes.append(visit)
        self._let_go(route, step, footprint.at_node[step.pose])

    def _book_passage(self, route: Route, hops: Sequence[Hop]) -> None:
        """Its first step takes all of its cells. Each is freed by the last step that needs it."""
        footprint = self.footprints[route.roadmap.key]
        poses = [route.steps[-1].pose, *(hop.pose for hop in hops)]
        needs = [footprint.on_edge(*edge) for edge in pairwise(poses)]
        steps = [route.add_step(hop.pose, hop.start) for hop in hops]
        for cell in chain(*needs):
            if cell not in route.open:
                route.open[cell] = visit = self._insert(route, cell, steps[0], hops[0].start)
                steps[0].takes.append(visit)
        for done, step in enumerate(steps, 1):
            self._let_go(route, step, {*chain(footprint.at_node[step.pose], *needs[done:])})

    def _let_go(self, route: Route, step: Step, kept: Container[int]) -> None:
        held = route.open
        for cell in [cell for cell in held if cell not in kept]:
            visit = held.pop(cell)
            visit.last, visit.leave = step, step.end
            step.frees.append(visit)

    def _insert(self, route: Route, cell: int, step: Step, enter: float) -> Visit:
        visit = Visit(route, cell, step, enter)
        queue = self.queues[cell]
        position = len(queue)
        while position and queue[position - 1].enter > enter:
            position -= 1
        queue.insert(position, visit)
        return visit

    def _remove(self, visit: Visit) -> None:
        queue = self.queues[visit.cell]
        queue.remove(visit)
        if queue and queue[0].route.waits_for is not None:
            self._disturbed[queue[0].route.vehicle] = None
