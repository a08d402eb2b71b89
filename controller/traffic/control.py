"""Traffic on: routes against a timetable, released in an order that no delay can upset."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from controller.model.plant import Plant
from controller.model.roadmap import Roadmap, every_map
from controller.settings import Settings
from controller.traffic.base import Traffic
from controller.traffic.cells import Cells
from controller.traffic.facing import Stance
from controller.traffic.parking import Parking
from controller.traffic.passable import Passable
from controller.traffic.passages import Moves
from controller.traffic.route import Obstacles, Route, Step
from controller.traffic.router import Router
from controller.traffic.timetable import Timetable

# Other vehicles may be this many seconds late before the timetable is moved for a search.
_PUNCTUAL = 1.0


class TrafficControl(Traffic):
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap], settings: Settings) -> None:
        super().__init__(plant, roadmaps, settings)
        cells = Cells(plant, roadmaps, settings.clearance)
        self._index = {name: number for number, name in enumerate(plant.layout.nodes)}
        self._parking = Parking(plant, roadmaps, cells)
        self._station_nodes = frozenset(self._parking.station_nodes)
        moves = {
            key: Moves(each, cells.footprints[key], self.gating.map)
            for key, each in every_map(roadmaps).items()
        }
        self.table = Timetable(cells, moves, self.disturbed)
        self._closed_by_hand: set[frozenset[str]] = set()
        self._passable = Passable(plant.layout.nodes, roadmaps, self._parking, self.table, self.routes)
        self._obstructed: bool | None = None
        chargers = frozenset(self._index[name] for name in plant.layout.chargers)
        self._router = Router(self.table, self.routes, self._parking, chargers, self._passable.closed)

    def place(
        self,
        vehicle: str,
        nodes: Sequence[str],
        now: float,
        also: Sequence[str] = (),
        stance: Stance | None = None,
    ) -> list[str]:
        super().place(vehicle, nodes, now, also, stance)
        route = self.routes[vehicle]
        self.table.occupy(route)
        self.freeze(route)
        queues = (self.table.queues[visit.cell] for visit in self.table.visits(route))
        return sorted({visit.route.vehicle for queue in queues for visit in queue} - {vehicle})

    def remove(self, vehicle: str) -> None:
        if vehicle in self.routes:
            self.table.vacate(self.routes.pop(vehicle))
            self._note_change()

    def freeze(self, route: Route) -> None:
        self._halt([route])
        route.frozen = True
        visits = self.table.visits(route)
        for visit in visits:
            visit.leave = math.inf
        self._halt(visit.route for visit in self.table.behind(visits) if visit.enter > -math.inf)
        self._note_change()

    def thaw(self, route: Route) -> None:
        route.frozen = False
        for visit in self.table.visits(route):
            if visit.last is not None:
                visit.leave = visit.last.end
        self._note_change()

    def _halt(self, routes: Iterable[Route]) -> None:
        """Cut routes back to what is released, and with them all that counted on their moving on."""
        pending = list(routes)
        while pending:
            route = pending.pop()
            self.table.cut(route)
            route.halted = True
            self.disturbed[route.vehicle] = None
            pending += [
                visit.route for visit in self.table.behind(route.open.values()) if visit.enter > -math.inf
            ]

    def send(self, route: Route, goal: str, dwell: float | None, now: float) -> bool:
        self.end_stop(route)
        if not self.has_way(route, goal):
            return False
        self._catch_up(route, now)
        return self._router.send(route, self._index[goal], dwell, now)

    def park(self, route: Route, now: float, stations_will_do: bool) -> bool:
        # A station is where the next job is likeliest, and whoever needs the node moves the vehicle on.
        if (stations_will_do and route.steps[-1].node in self._station_nodes) or self._router.is_parked(
            route
        ):
            return True
        self._catch_up(route, now)
        return self._router.park(route, now)

    def reconsider(self, route: Route, now: float) -> None:
        self._catch_up(route, now)
        self._router.hasten(route, now)

    def _catch_up(self, route: Route, now: float) -> None:
        if not route.released:
            route.reached_at = route.steps[0].end = now
        self.table.catch_up(self.routes.values(), now, _PUNCTUAL)
        self.table.catch_up([route], now, 0.0)
        # A search starts from here, so those who follow this vehicle must be timed after it.
        if route.released < len(route.steps) - 1:
            start = max(now, route.decision_point.end)
            self.table.delay([(route, route.steps[route.released + 1], start)])

    def _take(self, route: Route, step: Step, now: float) -> bool:
        return self.table.take(route, step, now)

    def _ahead(self, route: Route, step: Step) -> str | None:
        return self.table.ahead(route, step)

    def advance(self, route: Route, count: int, now: float) -> None:
        self.table.leave_behind(route.steps[1 : count + 1])
        super().advance(route, count, now)
        if route.frozen:
            self._note_change()

    def set_closed(self, start: str, end: str, closed: bool) -> None:
        (self._closed_by_hand.add if closed else self._closed_by_hand.discard)(frozenset((start, end)))
        self._review_lane(start, end)

    def set_barred(self, gate: str, barred: bool, may_leave: bool) -> None:
        super().set_barred(gate, barred, may_leave)
        for start, end in self.gating.map.lanes[gate]:
            self._review_lane(start, end)

    def _review_lane(self, start: str, end: str) -> None:
        by_hand = frozenset((start, end)) in self._closed_by_hand
        ways = {ends: by_hand or bool(self.barring(*ends)) for ends in ((start, end), (end, start))}
        lane = {self._index[start], self._index[end]}
        for (one, other), closed in ways.items():
            self._passable.set_closed(self._index[one], self._index[other], closed)
        self._note_change()
        if any(ways.values()):
            self._halt(route for route in self.routes.values() if _plans_to_use(route, lane))

    def _note_change(self) -> None:
        self.changes += 1
        self._obstructed = None
        self._passable.forget()

    def can_reach(self, vehicle_type: str, start: str, goal: str) -> bool:
        return self._passable.for_type(vehicle_type).can_reach(self._index[start], self._index[goal])

    def has_way(self, route: Route, goal: str) -> bool:
        return self._passable.for_type(route.roadmap.key).can_reach(
            route.decision_point.pose, self._index[goal]
        )

    def is_obstructed(self) -> bool:
        if self._obstructed is None:
            self._obstructed = bool(self._passable.closed) or any(r.frozen for r in self.routes.values())
        return self._obstructed

    def travel_time(self, vehicle_type: str, start: str, *goals: str) -> float:
        if not self.is_obstructed():
            return super().travel_time(vehicle_type, start, *goals)
        numbers = tuple(self._index[goal] for goal in goals)
        return self._passable.for_type(vehicle_type).travel_time(self._index[start], numbers)

    def obstacles(self, vehicle_type: str, start: str, goal: str) -> Obstacles:
        return self._name_gates(self._passable.obstacles(vehicle_type, start, goal))

    def _name_gates(self, found: Obstacles) -> Obstacles:
        gates = dict.fromkeys(gate for lane in found.lanes for gate in self.barring(*lane))
        lanes = tuple(lane for lane in found.lanes if frozenset(lane) in self._closed_by_hand)
        return Obstacles(lanes, found.vehicles, tuple(gates))

    def cut_off(
        self,
        fleet: Mapping[str, Sequence[str]],
        nodes: Iterable[str],
        also_closed: Collection[tuple[str, str]] = (),
    ) -> dict[str, Obstacles]:
        lost = self._passable.cut_off(fleet, nodes, also_closed)
        return {node: self._name_gates(found) for node, found in lost.items()}

    def can_leave(
        self,
        fleet: Mapping[str, Sequence[str]],
        vehicle: str,
        node: str,
        also_closed: Collection[tuple[str, str]],
    ) -> bool:
        kind = self.routes[vehicle].type.name
        return self._passable.can_leave(kind, fleet.get(kind) or [node], node, also_closed)

    def in_the_way(self, route: Route, goal: str) -> list[str]:
        return self._passable.in_the_way(route, goal)

    def is_held(self, vehicle: str, node: str) -> bool:
        roadmap = self.roadmaps[self.plant.vehicles[vehicle].type.name]
        cells = self.table.footprints[roadmap.key].at_node[roadmap.index[node]]
        visits = (visit for cell in cells for visit in self.table.queues[cell])
        return any(visit.enter == -math.inf and visit.route.vehicle != vehicle for visit in visits)

    def is_taken(self, route: Route, node: str) -> bool:
        return not self._router.is_free(route, self._index[node])


def _plans_to_use(route: Route, lane: set[int]) -> bool:
    steps = route.steps[route.released :]
    return any({before.node, step.node} == lane for before, step in pairwise(steps))
