"""A lane's curve: the NURBS that vehicles know, and the chain of short straight pieces that stands for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

Point = tuple[float, float]
Control = tuple[float, float, float]  # x, y and weight

SAG = 0.004  # metres by which the pieces may stray from the true curve
MEETS = 0.05  # a curve that ends this near a node, in metres, ends on it
MAX_DEGREE = 25
_BEND = 0.06  # radians that one piece may turn through
_CORNER = 0.3  # radians between two fine samples that make a corner and not a bend
_SAMPLES_A_SPAN = 96
_MOST_SAMPLES = 20_000


class Mark(NamedTuple):
    """A point on a way, and the direction of travel there. A corner is two marks on one spot."""

    x: float
    y: float
    tangent: float


@dataclass(frozen=True, slots=True)
class Curve:
    controls: tuple[Control, ...]
    degree: int
    knots: tuple[float, ...]  # from 0 to 1
    # From node to node. Tangents run on through a full turn, so neighbours can be interpolated.
    marks: tuple[Mark, ...] = field(compare=False, repr=False)

    @classmethod
    def between(
        cls, start: Point, end: Point, controls: Sequence[Control], degree: int, knots: Sequence[float] = ()
    ) -> "Curve":
        """Without knots they are evenly spaced. Straight pieces join a curve that misses its nodes."""
        count = len(controls)
        if not knots:
            knots = [0.0] * degree + np.linspace(0, 1, count - degree + 1).tolist() + [1.0] * degree
        scaled = tuple((knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots)
        points = _sample(controls, degree, scaled)
        # Shifting the whole curve a little keeps its directions, where moving one end would put a kink in it.
        misses = np.array([start, end]) - points[[0, -1]]
        misses[np.hypot(*misses.T) > MEETS] = 0
        driven = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
        share = (driven / (driven[-1] or 1.0))[:, None]
        points = points + misses[0] * (1 - share) + misses[1] * share
        return cls(tuple(controls), degree, scaled, _thinned(_marks([start, *points.tolist(), end])))

    @property
    def length(self) -> float:
        return sum(math.dist(one[:2], other[:2]) for one, other in pairwise(self.marks))

    @property
    def has_corner(self) -> bool:
        return any(abs(other.tangent - one.tangent) > _CORNER for one, other in pairwise(self.marks))

    def distance_along(self, x: float, y: float) -> float:
        """From its start to the point of it that is nearest."""
        near, driven = nearest_mark(self.marks, x, y), 0.0
        for one, other in pairwise(self.marks):
            piece, behind = math.dist(one[:2], other[:2]), math.dist(one[:2], near[:2])
            if behind + math.dist(near[:2], other[:2]) <= piece + 1e-9:
                return driven + behind
            driven += piece
        return driven

    def mark_at(self, distance: float) -> Mark:
        for one, other in pairwise(self.marks):
            piece = math.dist(one[:2], other[:2])
            if distance < piece:
                return Mark(*(a + (b - a) * distance / piece for a, b in zip(one, other, strict=True)))
            distance -= piece
        return self.marks[-1]

    def reversed(self) -> "Curve":
        marks = tuple(Mark(x, y, tangent + math.pi) for x, y, tangent in self.marks[::-1])
        return Curve(self.controls[::-1], self.degree, tuple(1 - knot for knot in self.knots[::-1]), marks)


def knots_fit(knots: Sequence[float], controls: int, degree: int) -> bool:
    in_order = list(knots) == sorted(knots)
    return len(knots) == controls + degree + 1 and in_order and knots[degree] < knots[controls]


def nearest_mark(marks: Sequence[Mark], x: float, y: float) -> Mark:
    """The point of a way that is nearest, which may lie between two of its marks."""
    best, shortest = marks[0], math.inf
    for one, other in pairwise(marks):
        dx, dy = other.x - one.x, other.y - one.y
        share = ((x - one.x) * dx + (y - one.y) * dy) / (dx * dx + dy * dy) if dx or dy else 0.0
        share = 0.0 if share < 0 else 1.0 if share > 1 else share
        near_x, near_y = one.x + share * dx, one.y + share * dy
        if (gap := math.hypot(near_x - x, near_y - y)) < shortest:
            best, shortest = Mark(near_x, near_y, one.tangent + share * (other.tangent - one.tangent)), gap
    return best


def nearest_on_any(lines: Sequence[Sequence[Mark]], x: float, y: float) -> Point:
    return min((nearest_mark(marks, x, y)[:2] for marks in lines), key=lambda point: math.dist(point, (x, y)))


def _sample(controls: Sequence[Control], degree: int, knots: Sequence[float]) -> np.ndarray:
    from scipy.interpolate import BSpline  # slow to import, and most layouts have no curve

    spans = list(pairwise(sorted(set(knots[degree : len(controls) + 1]))))
    each = 1 if degree == 1 else max(4, min(_SAMPLES_A_SPAN * (1 + degree // 4), _MOST_SAMPLES // len(spans)))
    first, last = spans[0], spans[-1]
    # A sample just inside each end gives the true direction there.
    near_ends = [first[0] + (first[1] - first[0]) * 1e-3, last[1] - (last[1] - last[0]) * 1e-3]
    at = np.unique(np.concatenate([near_ends, *(np.linspace(low, high, each + 1) for low, high in spans)]))
    table = np.array(controls, dtype=float)
    weighted = BSpline(knots, np.column_stack([table[:, :2] * table[:, 2:], table[:, 2]]), degree)(at)
    weighted = weighted[weighted[:, 2] > 0]
    return np.asarray(weighted[:, :2] / weighted[:, 2:])


def _marks(points: Sequence[Sequence[float]]) -> list[Mark]:
    apart = [points[0]]
    for point in points[1:]:
        if math.dist(point, apart[-1]) > 1e-7:
            apart.append(point)
    if len(apart) == 1:
        return [Mark(points[0][0], points[0][1], 0.0)] * 2
    steps = np.diff(apart, axis=0)
    directions = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])).tolist()
    lengths = np.hypot(*steps.T).tolist()
    marks = [Mark(apart[0][0], apart[0][1], directions[0])]
    for (x, y), (before, after), (behind, ahead) in zip(
        apart[1:], pairwise(directions), pairwise(lengths), strict=False
    ):
        if abs(after - before) > _CORNER:
            marks += [Mark(x, y, before), Mark(x, y, after)]
        else:
            marks.append(Mark(x, y, before + (after - before) * behind / (behind + ahead)))
    return [*marks, Mark(points[-1][0], points[-1][1], directions[-1])]


def _thinned(marks: list[Mark]) -> tuple[Mark, ...]:
    kept = [marks[0]]
    low = high = marks[0].tangent
    for before, mark in pairwise(marks):
        low, high = min(low, mark.tangent), max(high, mark.tangent)
        too_far = high - low > _BEND or (high - low) * math.dist(kept[-1][:2], mark[:2]) / 4 > SAG
        if too_far and before is not kept[-1]:
            kept.append(before)
            low, high = sorted((before.tangent, mark.tangent))
    return (*kept, marks[-1])
