"""Which nodes and lanes lie so close together that two vehicles cannot use them at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from controller.model.layout import Layout

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
_MOST_PIECES = 400_000


@dataclass(frozen=True)
class Encounters:
    """Nodes and lanes by number. A lane is its two nodes, the lower first."""

    close_nodes: list[tuple[int, int, float]]
    node_by_lane: list[
        tuple[int, tuple[int, int], float, float]
    ]  # distance to the lane, and to its nearer end
    crossings: list[tuple[tuple[int, int], tuple[int, int]]]


class Geometry:
    def __init__(self, layout: Layout) -> None:
        index = {name: number for number, name in enumerate(layout.nodes)}
        floors = {
            name: n for n, name in enumerate(dict.fromkeys(node.map_id for node in layout.nodes.values()))
        }
        self.points = np.array([(node.x, node.y) for node in layout.nodes.values()], dtype=float)
        self.floor = np.array([floors[node.map_id] for node in layout.nodes.values()])
        pairs = {(min(index[a], index[b]), max(index[a], index[b])) for a, b in layout.edges if a != b}
        self.lanes = np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2)

    def distances_to_lanes(self, x: float, y: float) -> Floats:
        return point_to_segment(
            np.array([[x, y]]), self.points[self.lanes[:, 0]], self.points[self.lanes[:, 1]]
        )

    def encounters(self, reach: float) -> Encounters:
        count = len(self.points)
        # A node counts as a lane of no length, so that one search finds every kind of pair.
        ends = np.vstack([np.repeat(np.arange(count), 2).reshape(-1, 2), self.lanes])
        pairs = self._nearby(ends, reach)
        first, second = ends[pairs[:, 0]], ends[pairs[:, 1]]
        apart = (first[:, :, None] != second[:, None, :]).all(axis=(1, 2))
        level = (self.floor[first][:, :, None] == self.floor[second][:, None, :]).any(axis=(1, 2))
        is_node = pairs < count
        keep = apart & level
        both, one, none = (keep & (is_node.sum(axis=1) == nodes) for nodes in (2, 1, 0))
        return Encounters(
            self._close_nodes(first[both, 0], second[both, 0], reach),
            self._node_by_lane(first[one, 0], second[one], reach),
            self._crossings(first[none], second[none]),
        )

    def _nearby(self, ends: Ints, reach: float) -> Ints:
        """Pairs of segments, the lower first, that may come within reach. Long ones are cut into pieces."""
        start, span = self.points[ends[:, 0]], self.points[ends[:, 1]] - self.points[ends[:, 0]]
        lengths = np.hypot(span[:, 0], span[:, 1])
        piece = max(reach, float(lengths.sum()) / _MOST_PIECES, 1e-6)
        pieces = np.maximum(1, np.ceil(lengths / piece)).astype(np.intp)
        owner = np.repeat(np.arange(len(ends)), pieces)
        along = (np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces) + 0.5) / pieces[owner]
        tree = cKDTree(start[owner] + span[owner] * along[:, None])
        pairs = owner[tree.query_pairs(reach + piece, output_type="ndarray")]
        codes = np.unique(pairs[:, 0] * len(ends) + pairs[:, 1])
        return np.column_stack(np.divmod(codes, len(ends)))

    def _close_nodes(self, first: Ints, second: Ints, reach: float) -> list[tuple[int, int, float]]:
        gap = np.linalg.norm(self.points[first] - self.points[second], axis=1)
        near = gap < reach
        return list(zip(first[near].tolist(), second[near].tolist(), gap[near].tolist(), strict=True))

    def _node_by_lane(
        self, nodes: Ints, lanes: Ints, reach: float
    ) -> list[tuple[int, tuple[int, int], float, float]]:
        point, start, end = self.points[nodes], self.points[lanes[:, 0]], self.points[lanes[:, 1]]
        gap = point_to_segment(point, start, end)
        to_end = np.minimum(np.linalg.norm(point - start, axis=1), np.linalg.norm(point - end, axis=1))
        return [
            (int(nodes[n]), _lane(lanes[n]), float(gap[n]), float(to_end[n]))
            for n in np.flatnonzero(gap < reach)
        ]

    def _crossings(self, first: Ints, second: Ints) -> list[tuple[tuple[int, int], tuple[int, int]]]:
        """Lanes that do not cross come closest at an end of one, which `node_by_lane` has."""
        a, b, c, d = (self.points[ends] for ends in (first[:, 0], first[:, 1], second[:, 0], second[:, 1]))
        cross = (_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
        return [(_lane(first[n]), _lane(second[n])) for n in np.flatnonzero(cross)]


def nearest_on_segment(point: Floats, start: Floats, end: Floats) -> Floats:
    span = end - start
    along = ((point - start) * span).sum(axis=1) / np.maximum((span * span).sum(axis=1), 1e-18)
    nearest: Floats = start + span * np.clip(along, 0, 1)[:, None]
    return nearest


def point_to_segment(point: Floats, start: Floats, end: Floats) -> Floats:
    gap: Floats = np.linalg.norm(nearest_on_segment(point, start, end) - point, axis=1)
    return gap


def _side(start: Floats, end: Floats, point: Floats) -> Floats:
    span, offset = end - start, point - start
    return span[:, 0] * offset[:, 1] - span[:, 1] * offset[:, 0]


def _lane(ends: Ints) -> tuple[int, int]:
    return int(ends[0]), int(ends[1])
