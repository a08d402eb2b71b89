"""The space into which a pick, a drop or a charger moves a vehicle, where the plant file declares it.

A vehicle docks in line with the edge that it came by, or with the node's heading, forwards or backwards.
"""

import math
from collections import defaultdict

import numpy as np

from controller.model.plant import Plant
from controller.traffic.geometry import Floats, Geometry, point_to_segment

_SPACING = 0.1


class Docks:
    def __init__(self, plant: Plant) -> None:
        layout = plant.layout
        self._geometry = Geometry(layout)
        index = {name: number for number, name in enumerate(layout.nodes)}
        ends = (node for station in plant.stations.values() for node in (station.pick, station.drop) if node)
        docks = dict.fromkeys((*ends, *layout.chargers))
        self._headings: dict[int, list[float]] = defaultdict(list)
        for start, end in layout.edges:
            if end in docks:
                before, dock = layout.nodes[start], layout.nodes[end]
                arrival = math.atan2(dock.y - before.y, dock.x - before.x)
                self._headings[index[end]].append(arrival if dock.theta is None else dock.theta)
        self.nodes = list(self._headings)

    def swept(self, dock: int, depth: float) -> Floats:
        """Points all along the ways that it may move."""
        offsets = np.linspace(-depth, depth, 2 * math.ceil(depth / _SPACING) + 1)
        ways = [np.outer(offsets, (math.cos(heading), math.sin(heading))) for heading in self._headings[dock]]
        points: Floats = self._geometry.points[dock] + np.vstack(ways)
        return points

    def nodes_within(self, dock: int, depth: float, their_depth: float, reach: float) -> list[int]:
        """Those on which another vehicle, docked or not, could touch one that is docked here."""
        geometry, mine = self._geometry, self.swept(dock, depth)
        near = np.linalg.norm(geometry.points - geometry.points[dock], axis=1) < reach + depth + their_depth
        found = []
        for node in np.flatnonzero(near & (geometry.floor == geometry.floor[dock])).tolist():
            theirs = self.swept(node, their_depth) if node in self._headings else geometry.points[[node]]
            if np.linalg.norm(mine[:, None] - theirs[None], axis=2).min() < reach:
                found.append(node)
        return found

    def lanes_within(self, dock: int, depth: float, reach: float) -> list[tuple[int, int]]:
        geometry = self._geometry
        level = (geometry.floor[geometry.lanes] == geometry.floor[dock]).any(axis=1)
        lanes = geometry.lanes[level & (geometry.distances_to_lanes(*geometry.points[dock]) < reach + depth)]
        starts, ends = geometry.points[lanes[:, 0]], geometry.points[lanes[:, 1]]
        gaps = np.min(
            [point_to_segment(point[None], starts, ends) for point in self.swept(dock, depth)], axis=0
        )
        return [(start, end) for start, end in lanes[gaps < reach].tolist()]
