"""Where on the track a vehicle is, judged from its reported position. All tolerances are here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controller.events import Position
from controller.model.curve import Point, nearest_on_any
from controller.model.plant import Plant, VehicleType
from controller.traffic.geometry import Geometry
from controller.traffic.surroundings import nearest_point

# Closer to a node than this, in metres, is on it beyond doubt.
EXACTLY = 0.02
# Any vehicle takes an order whose first node is this close.
NO_OFFSET = 0.005
# A pick, a drop or a charger may move any vehicle this far, unless its type declares more.
_DOCKING = 1.0
_POSE_ERROR = 0.1


@dataclass(frozen=True, slots=True)
class Location:
    nodes: tuple[str, ...]  # the node that it stands on, or the edge that it must finish
    offset: float = 0.0  # from the first of them
    on_track: bool = True


class Locator:
    def __init__(self, plant: Plant, tolerance: float) -> None:
        self._layout = layout = plant.layout
        self._nodes = layout.nodes
        self._names = list(layout.nodes)
        self._geometry = Geometry(layout)
        self._floors = np.array([node.map_id for node in layout.nodes.values()])
        self._maps = {node.map_id for node in layout.nodes.values()}
        ends = (node for station in plant.stations.values() for node in (station.pick, station.drop) if node)
        self._docks = frozenset((*ends, *layout.chargers))
        self._tolerance = tolerance
        self._courses = layout.courses()
        lanes = (
            [(self._names[one], self._names[other]) for one, other in self._geometry.lanes.tolist()]
            if self._courses
            else []
        )
        self._curved = {n: lane for n, lane in enumerate(lanes) if self._courses.keys() & {lane, lane[::-1]}}
        self._node_deviations = {
            name: max(node.for_type(name).rules.deviation or 0.0 for node in layout.nodes.values())
            for name in plant.vehicle_types
        }
        # Within this of its track, a vehicle is taken to be on the centre line.
        self.centre = tolerance / 3

    def deviation(self, kind: VehicleType) -> float:
        """The widest that it is sent for any node."""
        return max(kind.deviation, self._node_deviations.get(kind.name, 0.0))

    def is_within_docking_depth(self, kind: VehicleType, node: str, position: Position) -> bool:
        """And in line with the way that it faces."""
        place, depth = self._nodes[node], kind.docking_depth
        aside = (position.y - place.y) * math.cos(position.theta) - (position.x - place.x) * math.sin(
            position.theta
        )
        is_near = node in self._docks and self.distance(node, position) <= depth + self.centre
        return bool(depth) and is_near and abs(aside) <= self.centre

    def lane_tolerance(self, kind: VehicleType) -> float:
        """How far off its track it still counts as on it. It may use the deviation that it is sent."""
        return max(self._tolerance, self.deviation(kind) + _POSE_ERROR)

    def node_tolerance(self, kind: VehicleType, node: str) -> float:
        docking = (
            max(_DOCKING, kind.docking_depth) + self.deviation(kind) + _POSE_ERROR
            if node in self._docks
            else 0.0
        )
        return max(self.lane_tolerance(kind), docking)

    def is_at(self, kind: VehicleType, node: str, position: Position) -> bool:
        return self.distance(node, position) <= self.node_tolerance(kind, node)

    def floor_of(self, position: Position, otherwise: str) -> str:
        """A map name that the layout does not use says nothing about the floor."""
        return position.map_id if position.map_id is not None and position.map_id in self._maps else otherwise

    def distance(self, name: str, position: Position) -> float:
        node = self._nodes[name]
        if position.map_id != node.map_id and position.map_id in self._maps:
            return math.inf
        return math.hypot(node.x - position.x, node.y - position.y)

    def nearest_on_edge(self, start: str, end: str, position: Position) -> tuple[float, Point]:
        """The distance to an edge, and its nearest point."""
        one, other, floor = self._nodes[start], self._nodes[end], position.map_id
        point = nearest_point(position.x, position.y, one, other)
        if self._courses:
            way = (start, end) if (start, end) in self._layout.edges else (end, start)
            if way in self._courses:
                point = nearest_on_any(self._courses[way], position.x, position.y)
        if floor != one.map_id and floor != other.map_id and floor in self._maps:
            return math.inf, point
        return math.hypot(point[0] - position.x, point[1] - position.y), point

    def nearest_on(self, track: Sequence[str], position: Position) -> tuple[float, Point]:
        edges = pairwise(track) if len(track) > 1 else [(track[0], track[0])]
        return min(self.nearest_on_edge(start, end, position) for start, end in edges)

    def locate(
        self,
        kind: VehicleType,
        position: Position | None,
        last_node: str,
        released: Sequence[str],
        is_taken: Callable[[str], bool] = lambda node: False,
    ) -> Location | None:
        """Its last node is preferred, and then its released track. None: it does not say where it is."""
        if position is None:
            return self._by_last_node(last_node, released)
        edge = self._released_edge(kind, position, last_node, released)
        if last_node in self._nodes and self.is_at(kind, last_node, position):
            has_left = edge is not None and edge[0] == last_node and self._is_well_into(edge, position)
            if not has_left:
                return self._on((last_node,), position)
        for node in released:
            if self.distance(node, position) <= EXACTLY:
                return Location((node,))
        # The node that it has will do, where it is near enough. An edge would take one that others may need.
        own = edge or next(((node,) for node in released if self.is_at(kind, node, position)), None)
        return self._on(own, position) if own else self._anywhere(kind, position, last_node, is_taken)

    def _by_last_node(self, last_node: str, released: Sequence[str]) -> Location | None:
        if last_node not in self._nodes:
            return None
        # It may have left its last node for the next.
        start = released.index(last_node) if last_node in released else len(released)
        nodes = tuple(released[start : start + 2]) or (last_node,)
        farthest = self._nodes[nodes[-1]]
        return Location(nodes, self._nodes[last_node].distance_to(farthest.x, farthest.y))

    def _is_well_into(self, edge: tuple[str, str], position: Position) -> bool:
        return self._nodes[edge[0]].distance_to(*self.nearest_on_edge(*edge, position)[1]) > self.centre

    def _released_edge(
        self, kind: VehicleType, position: Position, last_node: str, released: Sequence[str]
    ) -> tuple[str, str] | None:
        gaps = [(self.nearest_on_edge(*edge, position)[0], edge) for edge in pairwise(released)]
        near = [(max(gap, self.centre), edge[0] != last_node, n) for n, (gap, edge) in enumerate(gaps)]
        best = min(near, default=None)
        return gaps[best[2]][1] if best is not None and best[0] <= self.lane_tolerance(kind) else None

    def _anywhere(
        self, kind: VehicleType, position: Position, last_node: str, is_taken: Callable[[str], bool]
    ) -> Location:
        geometry, tolerance = self._geometry, self.lane_tolerance(kind)
        elsewhere = self._floors != position.map_id
        penalty = np.zeros(len(elsewhere)) if elsewhere.all() else elsewhere * 1e9
        to_nodes = np.linalg.norm(geometry.points - (position.x, position.y), axis=1) + penalty
        node = self._names[int(to_nodes.argmin())]
        # One that has come from elsewhere may know only that as its last node, and starts from there.
        comes_from_last = (last_node, node) in self._layout.edges and not is_taken(last_node)
        if self.distance(node, position) <= (self.centre if comes_from_last else tolerance):
            return self._on((node,), position)
        to_lanes = geometry.distances_to_lanes(position.x, position.y) + penalty[geometry.lanes].min(axis=1)
        for number, (one, other) in self._curved.items():
            gaps = (self.nearest_on_edge(*way, position)[0] for way in ((one, other), (other, one)))
            to_lanes[number] = min(gaps)
        for number in sorted(np.flatnonzero(to_lanes <= tolerance).tolist(), key=to_lanes.__getitem__):
            lane = (self._names[geometry.lanes[number, 0]], self._names[geometry.lanes[number, 1]])
            for way in sorted((lane, lane[::-1]), key=lambda edge: edge[0] != last_node):
                edge = self._layout.edges.get(way)
                if number in self._curved and self.nearest_on_edge(*way, position)[0] > tolerance:
                    continue
                if edge is not None and edge.permits(kind.name) and self._is_well_into(way[::-1], position):
                    return self._on(way, position)
        if self.is_at(kind, node, position):
            return self._on((node,), position)
        # It needs some node to its name, and should not take one from a vehicle that it is not near.
        nearest = (self._names[int(number)] for number in np.argsort(to_nodes))
        node = next((name for name in nearest if not is_taken(name)), node)
        return Location((node,), self._nodes[node].distance_to(position.x, position.y), on_track=False)

    def _on(self, nodes: tuple[str, ...], position: Position) -> Location:
        gap = self._nodes[nodes[0]].distance_to(position.x, position.y)
        return Location(nodes, gap if gap > NO_OFFSET else 0.0)
