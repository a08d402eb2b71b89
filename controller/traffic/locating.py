"""Where on the track a vehicle is, judged from its reported position."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from controller.events import Position
from controller.model.layout import Layout
from controller.model.plant import VehicleType
from controller.traffic.geometry import Geometry, nearest_on_segment, point_to_segment

# Closer to a node than this, in metres, is on it beyond doubt.
_EXACTLY = 0.01


@dataclass(frozen=True, slots=True)
class Location:
    nodes: tuple[str, ...]  # the node that it stands on, or the edge that it must finish
    offset: float = 0.0  # from the first of them
    on_track: bool = True
    nearby: tuple[str, ...] = ()  # the nodes of other lanes that it may obstruct


class Locator:
    def __init__(self, layout: Layout, tolerance: float) -> None:
        self._layout = layout
        self._names = list(layout.nodes)
        self._geometry = Geometry(layout)
        self._floors = np.array([node.map_id for node in layout.nodes.values()])
        self._tolerance = tolerance

    def locate(
        self, kind: VehicleType, position: Position | None, last_node: str, held: Sequence[str], reach: float
    ) -> Location | None:
        """`held` is the track released to it, which is preferred. None: it does not say where it is."""
        if position is None:
            if last_node not in self._layout.nodes:
                return None
            # It may have left its last node for the next.
            start = held.index(last_node) if last_node in held else len(held)
            nodes = tuple(held[start : start + 2]) or (last_node,)
            farthest = self._layout.nodes[nodes[-1]]
            return Location(nodes, self._layout.nodes[last_node].distance_to(farthest.x, farthest.y))
        location = self._on_held_track(position, last_node, held) or self._anywhere(
            kind, position, last_node, reach
        )
        return self._with_overhang(location, position, reach) if location.on_track else location

    def _with_overhang(self, location: Location, position: Position, reach: float) -> Location:
        """Well off its lane's centre, it also obstructs lanes that it would not from the centre."""
        first, last = (self._layout.nodes[name] for name in (location.nodes[0], location.nodes[-1]))
        here, start, end = (np.array([[point.x, point.y]]) for point in (position, first, last))
        centre = nearest_on_segment(here, start, end)[0]
        if np.linalg.norm(centre - here) <= self._tolerance / 3:
            return location
        geometry = self._geometry
        touched = geometry.distances_to_lanes(position.x, position.y) < reach
        touched &= geometry.distances_to_lanes(*centre) >= reach
        touched &= (self._floors[geometry.lanes] == first.map_id).any(axis=1)
        return replace(
            location, nearby=tuple(self._names[node] for node in np.unique(geometry.lanes[touched]))
        )

    def is_near(self, node: str, position: Position) -> bool:
        return self._distance(node, position) <= self._tolerance

    def is_along(self, nodes: Sequence[str], position: Position) -> bool:
        return self.is_near(nodes[0], position) or self._on_held_track(position, "", nodes) is not None

    def _distance(self, node: str, position: Position) -> float:
        return self._layout.nodes[node].distance_to(position.x, position.y)

    def _on_held_track(self, position: Position, last_node: str, held: Sequence[str]) -> Location | None:
        for node in sorted(held, key=lambda name: name != last_node):
            if self._distance(node, position) <= _EXACTLY:
                return Location((node,))
        edges = list(pairwise(held))
        if not edges:
            return None
        points = np.array([(self._layout.nodes[name].x, self._layout.nodes[name].y) for name in held])
        gaps = point_to_segment(np.array([[position.x, position.y]]), points[:-1], points[1:]).tolist()
        best = min(range(len(edges)), key=lambda n: (round(gaps[n], 3), edges[n][0] != last_node))
        return self._on(edges[best], position) if gaps[best] <= self._tolerance else None

    def _anywhere(self, kind: VehicleType, position: Position, last_node: str, reach: float) -> Location:
        geometry = self._geometry
        # A map name that the layout does not use says nothing about the floor.
        elsewhere = self._floors != position.map_id
        penalty = np.zeros(len(elsewhere)) if elsewhere.all() else elsewhere * 1e9
        to_nodes = np.linalg.norm(geometry.points - (position.x, position.y), axis=1) + penalty
        node = self._names[int(to_nodes.argmin())]
        if (
            last_node in self._layout.nodes
            and self._distance(last_node, position) <= to_nodes.min() + _EXACTLY
        ):
            node = last_node
        gap = self._distance(node, position)
        if gap <= self._tolerance / 3:
            return self._on((node,), position)
        to_lanes = geometry.distances_to_lanes(position.x, position.y) + penalty[geometry.lanes].min(axis=1)
        close = sorted(np.flatnonzero(to_lanes <= max(reach, self._tolerance)), key=to_lanes.__getitem__)
        lanes = [(self._names[geometry.lanes[n, 0]], self._names[geometry.lanes[n, 1]]) for n in close]
        for number, lane in zip(close, lanes, strict=True):
            for way in sorted((lane, lane[::-1]), key=lambda edge: edge[0] != last_node):
                edge = self._layout.edges.get(way)
                if to_lanes[number] <= self._tolerance and edge is not None and edge.permits(kind.name):
                    return self._on(way, position)
        if gap <= self._tolerance:
            return self._on((node,), position)
        return Location(
            (node,), gap, on_track=False, nearby=tuple(dict.fromkeys(n for lane in lanes for n in lane))
        )

    def _on(self, nodes: tuple[str, ...], position: Position) -> Location:
        gap = self._distance(nodes[0], position)
        return Location(nodes, gap if gap > _EXACTLY else 0.0)
