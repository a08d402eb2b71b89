"""Which track a vehicle obstructs from where it really stands, beyond what its own nodes account for."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

from controller.model.curve import Mark, Point, nearest_on_any
from controller.model.layout import Layout, Node


def nearest_point(x: float, y: float, start: Node, end: Node) -> Point:
    dx, dy = end.x - start.x, end.y - start.y
    share = ((x - start.x) * dx + (y - start.y) * dy) / (dx * dx + dy * dy) if dx or dy else 0.0
    share = 0.0 if share < 0 else 1.0 if share > 1 else share
    return start.x + share * dx, start.y + share * dy


def distance_to_lane(point: Point, start: Node, end: Node) -> float:
    return math.dist(point, nearest_point(*point, start, end))


class Surroundings:
    def __init__(self, layout: Layout, longest_reach: float) -> None:
        self._nodes = layout.nodes
        lanes = dict.fromkeys((min(ends), max(ends)) for ends in layout.edges)
        courses = layout.courses()
        # For each lane with a curve either way, the lines of both ways.
        self._lines: dict[tuple[str, str], list[tuple[Mark, ...]]] = {}
        for lane in (lane for lane in lanes if lane in courses or lane[::-1] in courses):
            edges = [layout.edges[way] for way in (lane, lane[::-1]) if way in layout.edges]
            self._lines[lane] = [layout.marks(each) for edge in edges for each in edge.variants]
        total = sum(layout.nodes[a].distance_to(layout.nodes[b].x, layout.nodes[b].y) for a, b in lanes)
        # A lane is entered at points half a square apart, so one within reach is in a neighbouring square.
        self._size = max(1.5 * longest_reach, total / max(1, len(lanes)), 0.1)
        self._squares: dict[tuple[int, int], list[tuple[str, str]]] = defaultdict(list)
        for lane in lanes:
            for square in dict.fromkeys(map(self._square, self.points_along(lane, self._size / 2))):
                self._squares[square].append(lane)

    def points_along(self, path: Sequence[str], spacing: float) -> Iterator[Point]:
        first = self._nodes[path[0]]
        yield first.x, first.y
        for ends in pairwise(path):
            straight = tuple(Mark(self._nodes[name].x, self._nodes[name].y, 0.0) for name in ends)
            lines = self._lines.get((min(ends), max(ends))) or [straight]
            for start, end in (piece for marks in lines for piece in pairwise(marks)):
                pieces = math.ceil(math.dist(start[:2], end[:2]) / spacing)
                for share in (piece / pieces for piece in range(1, pieces + 1)):
                    yield start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)

    def obstructed(
        self,
        point: Point,
        floor: str,
        reaches: Sequence[float],
        locked: Collection[str],
        anchor: Point | None,
        is_taken: Callable[[str], bool],
    ) -> list[str]:
        """The fewest nodes to lock, besides `locked`, so that nobody can come within reach of the point.

        `reaches` has the distance at which it touches each size of vehicle. What is within reach of
        `anchor`, the nearest point of its own track, is kept clear already. One locked end shuts a lane,
        so an end that another vehicle has is left to it where possible.
        """

        def newly(distance: Callable[[Point], float]) -> bool:
            here, there = distance(point), math.inf if anchor is None else distance(anchor)
            return any(here < reach <= there for reach in reaches)

        def from_node(name: str) -> Callable[[Point], float]:
            return lambda at: self._nodes[name].distance_to(*at)

        def from_lane(start: str, end: str) -> Callable[[Point], float]:
            if lines := self._lines.get((start, end)):
                return lambda at: math.dist(at, nearest_on_any(lines, *at))
            return lambda at: distance_to_lane(at, self._nodes[start], self._nodes[end])

        lanes = [
            lane for lane in self._lanes_near(point) if any(self._nodes[end].map_id == floor for end in lane)
        ]
        ends = dict.fromkeys(end for lane in lanes for end in lane if self._nodes[end].map_id == floor)
        found = [name for name in ends if name not in locked and newly(from_node(name))]
        for lane in lanes:
            if not any(end in locked or end in found for end in lane) and newly(from_lane(*lane)):
                found.append(min(lane, key=lambda end: (is_taken(end), from_node(end)(point))))
        return found

    def _square(self, point: Point) -> tuple[int, int]:
        return int(point[0] // self._size), int(point[1] // self._size)

    def _lanes_near(self, point: Point) -> dict[tuple[str, str], None]:
        column, row = self._square(point)
        around = ((column + across, row + up) for across in (-1, 0, 1) for up in (-1, 0, 1))
        return dict.fromkeys(lane for square in around for lane in self._squares.get(square, ()))
