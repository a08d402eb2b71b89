"""Plans one vehicle's leg, and moves the vehicles that rest in its way.

Every route ends on a node where its vehicle may stay for ever. A vehicle that rests in the way, or
will, gets steps added to the end of its route: first just out of the way and, if that does not clear
the road, to a bay. Each vehicle sent to a bay stays there, so this ends with a clear road.

With too few bays it may not, and the steps stay. A vehicle that tries again does not move those whom it has
moved in vain until they have made those steps, or their routes would grow faster than they can be driven.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from controller.traffic.parking import Parking
from controller.traffic.route import Hop, Route, Step
from controller.traffic.search import Ending, Search, Target, Way
from controller.traffic.timetable import Timetable

INF = math.inf

# Costs, in seconds of the planning vehicle's time.
_PUSH_COST = 4.0
_PUSH_PARKED_COST = 1000.0
_LANE_REST_COST = 8.0
_CHARGER_REST_COST = 30.0
_WORTH_CHANGING = 0.5

_SIDESTEP_ROUNDS = 4

# Finds a way to the goal, and the steps that follow it.
Finder = Callable[[], tuple[Way, list[Hop]] | None]


class Router:
    def __init__(
        self,
        table: Timetable,
        routes: Mapping[str, Route],
        parking: Parking,
        chargers: frozenset[int],
        closed: Mapping[int, set[int]],
    ) -> None:
        self._table = table
        self._routes = routes
        self._parking = parking
        self._chargers = chargers
        self._closed = closed
        self._all_bays = frozenset().union(*parking.bays_of.values())
        self._anywhere = [0.0] * max((len(each.at_node) for each in table.footprints.values()), default=0)
        self._moved_in_vain: dict[str, dict[Route, Step]] = {}  # by the vehicle that they were moved for
        # Both hold for one call: the routes that it has added to, and those that it must not.
        self._moved: dict[Route, Step] = {}
        self._spared: dict[Route, Step] = {}

    def is_parked(self, route: Route) -> bool:
        return route.steps[-1].node in self._parking.bays_of[route.roadmap.key]

    def send(self, route: Route, goal: int, dwell: float | None, now: float) -> bool:
        """On failure the vehicle keeps a valid route, though not to the goal."""
        return self._attempt(route, partial(self._send, route, goal, dwell, now))

    def _attempt(self, route: Route, plan: Callable[[], bool]) -> bool:
        earlier = self._moved_in_vain.pop(route.vehicle, {})
        self._spared = {other: last for other, last in earlier.items() if last in other.steps[1:]}
        self._moved = {}
        if plan():
            return True
        self._moved_in_vain[route.vehicle] = self._spared | self._moved
        return False

    def _send(self, route: Route, goal: int, dwell: float | None, now: float) -> bool:
        passing = self._passing_step(route, goal, dwell)
        start = route.decision_point
        quickest = max(now, start.end) + route.roadmap.times_to(goal)[start.pose]
        if passing is None or passing.end > quickest + _WORTH_CHANGING:
            deadline = passing.end - _WORTH_CHANGING if passing else INF
            if self._drive_to(route, partial(self._way_to, route, goal, dwell, now, deadline), dwell, now):
                return True
        if passing is not None and dwell is not None:
            self._stop_at(route, passing, dwell)
        return passing is not None

    def park(self, route: Route, now: float) -> bool:
        def way_to_bay() -> tuple[Way, list[Hop]] | None:
            start = route.decision_point
            way = self._pushing_search(route, now).run(start.pose, max(now, start.end), self._any_bay(route))
            return (way, []) if way else None

        return self._has_free_bay(route) and self._attempt(
            route, partial(self._drive_to, route, way_to_bay, None, now)
        )

    def hasten(self, route: Route, now: float) -> None:
        """Take a quicker way to the same end, going before late vehicles where the timetable has room."""
        start, goal = route.decision_point, route.stop or route.steps[-1]
        time, remaining = max(now, start.end), route.roadmap.times_to(goal.node)
        deadline = goal.end - _WORTH_CHANGING
        if goal is start or time + remaining[start.pose] >= deadline:
            return
        tail = [Hop(step.pose, step.start, step.end) for step in route.steps[route.index_of(goal) + 1 :]]
        needed = tail[0].end if tail else INF
        if goal.pose not in route.roadmap.ends_at(goal.node):
            return

        def ending(pose: int, _: float, until: float) -> float | None:
            return 0.0 if until >= needed and pose == goal.pose else None

        target = Target(remaining, ending, deadline=deadline)
        way = Search(self._table, route, self._closed).run(start.pose, time, target)
        if way is not None:
            self._replace(route, way.hops, tail, goal.dwell if route.stop else None)

    def _passing_step(self, route: Route, goal: int, dwell: float | None) -> Step | None:
        """Where the route that it has would already do."""
        steps = route.steps[-1:] if dwell is None else route.steps[route.released :]
        there = route.roadmap.goal_poses([goal])
        return next((step for step in steps if step.pose in there), None)

    def _stop_at(self, route: Route, step: Step, dwell: float) -> None:
        route.stop, step.dwell = step, dwell
        if step is not route.steps[-1]:
            self._table.delay([(route, route.steps[route.index_of(step) + 1], step.end + dwell)])

    def _replace(self, route: Route, hops: list[Hop], tail: list[Hop], dwell: float | None) -> None:
        self._table.cut(route)
        self._table.append(route, hops)
        if dwell is not None:
            self._stop_at(route, route.steps[-1], dwell)
        self._table.append(route, tail)

    def _drive_to(self, route: Route, find: Finder, dwell: float | None, now: float) -> bool:
        for attempt in range(_SIDESTEP_ROUNDS + 2 * len(self._routes)):
            found = find()
            if found is None:
                return False
            way, tail = found
            blockers, road = self._in_the_way(route, route.decision_point.pose, way.hops)
            if not blockers:
                self._replace(route, way.hops, tail, dwell)
                return True
            # The farthest first: it may have to make room for the others.
            sidestepping = [
                other for other in blockers[::-1] if attempt < _SIDESTEP_ROUNDS or self.is_parked(other)
            ]
            moved = [self._step_aside(other, road, route, now) for other in sidestepping]
            if not any(moved) and not self._park_one(blockers, route, now):
                return False
        return False

    def _way_to(
        self, route: Route, goal: int, dwell: float | None, now: float, deadline: float
    ) -> tuple[Way, list[Hop]] | None:
        """A way to the goal and, if another vehicle is due there later, the steps to clear it in time."""
        search = self._pushing_search(route, now)
        start = route.decision_point
        time, remaining = max(now, start.end), route.roadmap.times_to(goal)
        spans = search.spans(self._table.footprints[route.roadmap.key].at_node[goal], time)
        exits = route.roadmap.exits[goal].values()
        for stay in (INF,) if dwell is None or not exits else (dwell + min(exits), INF):
            not_before = time + remaining[start.pose]
            for enter, leave, _ in spans:
                if enter < not_before + stay:
                    not_before = max(not_before, leave)
            target = Target(remaining, _staying(stay), not_before, deadline)
            way = search.run(start.pose, time, target)
            if way and route.also_locks and [hop.pose for hop in way.hops[1:2]] == [route.steps[0].pose]:
                # It would step off its node only to free the extra room, and take that again on its return.
                turn = route.roadmap.node_of[way.hops[0].pose]
                closed = {**self._closed, turn: {*self._closed.get(turn, ()), start.node}}
                detour = Search(self._table, route, closed, partial(self._pushed, now))
                way = detour.run(start.pose, time, target) or way
            if way is None or way.until == INF or self._in_the_way(route, start.pose, way.hops)[0]:
                return (way, []) if way else None
            there = way.hops[-1].pose if way.hops else start.pose
            out = Search(self._table, route, self._closed).run(
                there, way.arrival + (dwell or 0.0), self._any_rest(route, set())
            )
            if out is not None:
                return way, out.hops
        return None

    def _pushing_search(self, route: Route, now: float) -> Search:
        return Search(self._table, route, self._closed, partial(self._pushed, now))

    def _pushed(self, now: float, other: Route) -> tuple[float, float] | None:
        last = other.steps[-1]
        exits = other.roadmap.exits[last.pose]
        if other.frozen or not exits:
            return None
        gone = max(now, last.end + last.dwell) + min(exits.values())
        return gone, _PUSH_PARKED_COST if self.is_parked(other) else _PUSH_COST

    def _in_the_way(self, route: Route, pose: int, hops: list[Hop]) -> tuple[list[Route], set[int]]:
        """The vehicles that a way passes while they rest, nearest first, and the cells of that way."""
        footprint = self._table.footprints[route.roadmap.key]
        blockers: dict[str, Route] = {}
        road = set(footprint.at_node[pose])
        for hop in hops:
            for cell in footprint.gained[pose][hop.pose]:
                road.add(cell)
                for visit in self._table.queues[cell]:
                    if visit.leave == INF and visit.enter < hop.end and visit.route is not route:
                        blockers[visit.route.vehicle] = visit.route
            pose = hop.pose
        return list(blockers.values()), road

    def _step_aside(self, route: Route, road: set[int], planning: Route, now: float) -> bool:
        """Move a vehicle off the road, and first any that shut it in, as on a siding."""
        target = self._any_rest(route, road)
        if self._extend(route, target, now):
            return True
        shutting_in, way_out = self._shutting_in(route, target, now)
        if planning in shutting_in:
            return False
        moved = [
            self._extend(other, self._any_rest(other, road | way_out), now) for other in shutting_in[::-1]
        ]
        return any(moved) and self._extend(route, target, now)

    def _shutting_in(self, route: Route, target: Target, now: float) -> tuple[list[Route], set[int]]:
        last = route.steps[-1]
        way = self._pushing_search(route, now).run(last.pose, max(now, last.end + last.dwell), target)
        return self._in_the_way(route, last.pose, way.hops) if way else ([], set())

    def _park_one(self, blockers: list[Route], planning: Route, now: float) -> bool:
        tried: set[str] = set()
        for route in self._parking_order(blockers, planning, now):
            if route.vehicle not in tried and not route.frozen and not self.is_parked(route):
                tried.add(route.vehicle)
                if self._has_free_bay(route) and self._extend(route, self._any_bay(route), now):
                    return True
        return False

    def _parking_order(self, blockers: list[Route], planning: Route, now: float) -> Iterator[Route]:
        """Those in the way, then those in their way, then everyone: one of them has a free road to a bay."""
        yield from blockers[::-1]
        yield from self._shutting_in(blockers[0], self._any_bay(blockers[0]), now)[0][::-1]
        yield planning
        yield from self._routes.values()

    def _extend(self, route: Route, target: Target, now: float) -> bool:
        if route in self._spared:
            return False
        last = route.steps[-1]
        way = Search(self._table, route, self._closed).run(last.pose, max(now, last.end + last.dwell), target)
        if way is None or not way.hops:
            return False
        self._table.append(route, way.hops)
        self._moved[route] = route.steps[-1]
        return True

    def is_free(self, route: Route, node: int) -> bool:
        cells = self._table.footprints[route.roadmap.key].at_node[node]
        return not any(
            v.leave == INF and v.route is not route for cell in cells for v in self._table.queues[cell]
        )

    def _has_free_bay(self, route: Route) -> bool:
        return any(self.is_free(route, bay) for bay in self._parking.bays_of[route.roadmap.key])

    def _any_bay(self, route: Route) -> Target:
        bays = self._parking.bays_of[route.roadmap.key]

        def ending(pose: int, _: float, until: float) -> float | None:
            node = route.roadmap.node_of[pose]
            if until < INF or node not in bays or not self.is_free(route, pose):
                return None
            return _CHARGER_REST_COST if node in self._chargers else 0.0

        return Target(route.roadmap.times_to(*sorted(bays)) if bays else self._anywhere, ending)

    def _any_rest(self, route: Route, road: set[int]) -> Target:
        kind = route.roadmap.key
        bays, at_node = self._parking.bays_of[kind], self._table.footprints[kind].at_node
        no_stopping = self._table.moves[kind].no_stopping

        def ending(pose: int, _: float, until: float) -> float | None:
            # Where it takes more room than its node, it may do so again if it comes back.
            if pose in no_stopping or (route.also_locks and pose == route.steps[0].pose):
                return None
            if until < INF or not road.isdisjoint(at_node[pose]) or not self._parking.is_at_home(kind, pose):
                return None
            node = route.roadmap.node_of[pose]
            if node in bays:
                return 0.0
            return None if node in self._all_bays else _LANE_REST_COST

        return Target(self._anywhere, ending)


def _staying(seconds: float) -> Ending:
    return lambda _, arrival, until: 0.0 if until >= arrival + seconds else None
