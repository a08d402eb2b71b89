"""The quickest way through the timetable, by safe intervals in continuous time.

A state is a pose and the time until which a vehicle may stand in it. Arriving earlier in the same
state is never worse, so each state keeps only its earliest arrival.
"""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from controller.traffic.passages import Passage
from controller.traffic.route import Hop, Route, Visit
from controller.traffic.timetable import Timetable

INF = math.inf
_UNSEEN = (INF, INF)

# How much the distance still to go is overrated, and the states to try before overrating it more.
# The first only breaks ties. The second gives up the very quickest way to bound the time of a search.
_ATTEMPTS = ((0.001, 1500), (1.0, INF))

# Given a pose, the arrival there and the time by which it must be left: the cost of ending there, or None.
Ending = Callable[[int, float, float], float | None]
# Given a vehicle that rests in the way: when it could be gone and the cost of making it go, or None.
Pushing = Callable[[Route], tuple[float, float] | None]
Span = tuple[float, float, float]  # enter, leave, cost of passing after it


@dataclass(frozen=True, slots=True)
class Target:
    remaining: Sequence[float]  # a lower bound on the seconds from each pose
    ending: Ending  # asked wherever `remaining` is 0
    not_before: float = -INF
    deadline: float = INF


@dataclass(frozen=True, slots=True)
class Way:
    hops: list[Hop]
    arrival: float
    until: float  # it must have left its last pose by then


class Search:
    """For one vehicle, whose own visits are ignored."""

    def __init__(
        self, table: Timetable, route: Route, closed: Mapping[int, set[int]], pushing: Pushing | None = None
    ) -> None:
        self._queues = table.queues
        self._footprint = table.footprints[route.roadmap.key]
        self._moves = table.moves[route.roadmap.key]
        self._route = route
        self._closed = closed
        self._pushing = pushing

    def run(self, pose: int, time: float, target: Target) -> Way | None:
        for haste, most in _ATTEMPTS:
            way, complete = self._attempt(pose, time, target, haste, most)
            if complete:
                break
        return way

    def spans(self, cells: Sequence[int], after: float) -> list[Span]:
        """When other vehicles hold any of the cells, in order."""
        spans = []
        for cell in cells:
            for visit in self._queues[cell]:
                if visit.leave > after and visit.route is not self._route:
                    spans.append(self._rest(visit) if visit.leave == INF else (visit.enter, visit.leave, 0.0))
        if len(cells) > 1:
            spans.sort()
        return spans

    def _rest(self, visit: Visit) -> Span:
        gone = self._pushing(visit.route) if self._pushing else None
        return (visit.enter, INF, 0.0) if gone is None else (visit.enter, *gone)

    def _free_until(self, pose: int, time: float) -> float:
        spans = self.spans(self._footprint.at_node[pose], time)
        return min((enter for enter, leave, _ in spans if leave > time), default=INF)

    def _may_stand_until(self, pose: int, time: float) -> float:
        """One that stands beside its node must also leave in time for those who come by there."""
        route, until = self._route, self._free_until(pose, time)
        if route.also_locks and not route.released and pose == route.steps[0].pose:
            for name in route.also_locks:
                spans = self.spans(self._footprint.at_node[route.roadmap.index[name]], time)
                until = min([until, *(enter for enter, _, _ in spans if enter > -INF)])
        return until

    def _attempt(
        self, pose: int, time: float, target: Target, haste: float, most: float
    ) -> tuple[Way | None, bool]:
        # One long function on purpose: this loop is where routing spends its time.
        queues, exits, closed = self._queues, self._moves.exits, self._closed
        gained, at_node, passages = self._moves.gained, self._footprint.at_node, self._moves.passages
        node_of = self._route.roadmap.node_of
        remaining, not_before, deadline = target.remaining, target.not_before, target.deadline
        push, pop = heapq.heappush, heapq.heappop
        best: dict[tuple[int, float], tuple[float, float]] = {}
        # Rank, tie-break, pose, arrival, free until, extra cost, (hop, trail before it), is an ending.
        heap: list[Any] = [(0.0, 0, pose, time, self._may_stand_until(pose, time), 0.0, None, False)]
        count = 0
        while heap:
            _, _, pose, time, until, cost, trail, ended = pop(heap)
            if ended:
                return Way(_unwind(trail, passages), time, until), True
            most -= 1
            if most < 0:
                return None, False
            if not remaining[pose]:
                extra = target.ending(pose, time, until)
                if extra == 0.0:
                    return Way(_unwind(trail, passages), time, until), True
                if extra is not None:
                    count -= 1
                    push(heap, (time + cost + extra, count, pose, time, until, cost, trail, True))
            shut = closed.get(node_of[pose])
            takes = gained[pose]
            for move, duration in exits[pose].items():
                end = move if move >= 0 else passages[~move].poses[-1]
                left = remaining[end]
                if left == INF or (
                    passages[~move].is_cut(closed) if move < 0 else shut and node_of[end] in shut
                ):
                    continue
                cells = takes[move]
                spans = self.spans(cells, time) if len(cells) != 1 or queues[cells[0]] else []
                spans.append((INF, INF, 0.0))
                start, toll = time, cost
                for enter, leave, price in spans:
                    arrival = start + duration if move >= 0 else passages[~move].end(start)
                    if arrival > until or arrival + left >= deadline:
                        break
                    if arrival <= enter:
                        free = enter if cells == at_node[end] else self._free_until(end, arrival)
                        earliest, cheapest = best.get((end, free), _UNSEEN)
                        if arrival < earliest - 1e-9 or toll < cheapest:
                            best[end, free] = (min(arrival, earliest), min(toll, cheapest))
                            rank = arrival + left
                            rank = (rank if rank > not_before else not_before) + haste * left + toll
                            count -= 1
                            push(
                                heap,
                                (rank, count, end, arrival, free, toll, (move, start, arrival, trail), False),
                            )
                    if leave > start:
                        start = leave
                    toll += price
        return None, True


def _unwind(trail: Any, passages: Sequence[Passage]) -> list[Hop]:
    hops = []
    while trail is not None:
        move, start, end, trail = trail
        if move >= 0:
            hops.append(Hop(move, start, end))
        else:
            hops += reversed(list(passages[~move].hops(start, end)))
    return hops[::-1]
