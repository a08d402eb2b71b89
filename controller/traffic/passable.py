"""The floor as it is now: its lanes, less those that are closed or that a frozen vehicle stands on."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from controller.model.roadmap import Roadmap
from controller.traffic.connectivity import Connectivity
from controller.traffic.parking import Parking
from controller.traffic.route import Obstacles, Route
from controller.traffic.timetable import Timetable

Lanes = Collection[tuple[str, str]]


class Passable:
    def __init__(
        self,
        nodes: Iterable[str],
        roadmaps: Mapping[str, Roadmap],
        parking: Parking,
        table: Timetable,
        routes: Mapping[str, Route],
    ) -> None:
        self.closed: dict[int, set[int]] = {}  # the exits of each node that may not be taken
        self._names = list(nodes)
        self._index = {name: number for number, name in enumerate(self._names)}
        self._roadmaps = roadmaps
        self._parking = parking
        self._table = table
        self._routes = routes
        self._connectivity: dict[str, Connectivity] = {}

    def forget(self) -> None:
        """A lane or a frozen vehicle has changed."""
        self._connectivity.clear()

    def set_closed(self, start: int, end: int, closed: bool) -> None:
        """One direction."""
        if shut := self.closed.pop(start, set()) - {end} | ({end} if closed else set()):
            self.closed[start] = shut

    def for_type(self, kind: str, also_closed: Lanes = ()) -> Connectivity:
        if not also_closed and kind in self._connectivity:
            return self._connectivity[kind]
        edges = self._parking.edges[kind]
        frozen = (route for route in self._routes.values() if route.frozen)
        obstructed = edges.through(visit.cell for route in frozen for visit in self._table.visits(route))
        shut = [(node, other) for node, others in self.closed.items() for other in others]
        for start, end in also_closed:
            shut += [(self._index[start], self._index[end]), (self._index[end], self._index[start])]
        obstructed.update(number for lane in shut for number in edges.along.get(lane, ()))
        connectivity = Connectivity(edges, obstructed)
        if not also_closed:
            self._connectivity[kind] = connectivity
        return connectivity

    def obstacles(self, kind: str, start: str, goal: str) -> Obstacles:
        roadmap = self._roadmaps[kind]
        path = roadmap.poses_to(self._index[start], self._index[goal]) or []
        lanes = [
            (self._names[node], self._names[other])
            for node, other in pairwise(roadmap.node_of[pose] for pose in path)
            if other in self.closed.get(node, ())
        ]
        frozen = [route.vehicle for route in self._resting_on(kind, path) if route.frozen]
        return Obstacles(tuple(lanes), tuple(frozen))

    def in_the_way(self, route: Route, goal: str) -> list[str]:
        kind = route.roadmap.key
        path = self.for_type(kind).path(route.decision_point.pose, self._index[goal])
        return [other.vehicle for other in self._resting_on(kind, path) if other is not route]

    def cut_off(
        self, fleet: Mapping[str, Sequence[str]], nodes: Iterable[str], also_closed: Lanes
    ) -> dict[str, Obstacles]:
        floors = {kind: self.for_type(kind, also_closed) for kind in fleet}
        hubs = {kind: self._hub(kind, floors[kind], starts) for kind, starts in fleet.items()}
        found = {}
        for name in nodes:
            node = self._index[name]
            kinds = [kind for kind in fleet if self._parking.is_at_home(kind, node)]
            if kinds and all(floors[kind].region[node] != floors[kind].region[hubs[kind]] for kind in kinds):
                kind, hub = kinds[0], self._names[hubs[kinds[0]]]
                ends = (name, hub) if floors[kind].can_reach(hubs[kind], node) else (hub, name)
                found[name] = self.obstacles(kind, *ends)
        return found

    def can_leave(self, kind: str, starts: Sequence[str], node: str, also_closed: Lanes) -> bool:
        floor = self.for_type(kind, also_closed)
        return floor.can_reach(self._index[node], self._hub(kind, floor, starts))

    def _hub(self, kind: str, floor: Connectivity, starts: Sequence[str]) -> int:
        """A node of the main part: the one with most stations, of those that these vehicles can get to."""
        vehicles = list({floor.region[self._index[name]]: self._index[name] for name in starts}.values())
        stations = [
            node
            for node in self._parking.station_nodes
            if self._parking.is_at_home(kind, node)
            and any(floor.can_reach(start, node) for start in vehicles)
        ]
        sizes = Counter(floor.region[node] for node in stations)
        return max(stations or vehicles, key=lambda node: sizes[floor.region[node]])

    def _resting_on(self, kind: str, path: Sequence[int]) -> list[Route]:
        """The vehicles that hold a part of the path and have no plan to leave it, nearest first."""
        footprint, queues = self._table.footprints[kind], self._table.queues
        cells = (cell for edge in pairwise(path) for cell in footprint.on_edge(*edge))
        visits = (visit for cell in cells for visit in queues[cell] if visit.leave == float("inf"))
        return list(dict.fromkeys(visit.route for visit in visits))
