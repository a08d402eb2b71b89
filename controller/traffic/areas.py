"""The floor that a vehicle covers while it stands, turns or drives. This is worked out once, at load time."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from controller.model.curve import SAG, Mark, Point
from controller.model.headings import Turn
from controller.model.plant import Outline

Placing = tuple[float, float, float]

_STEP = 0.05  # radians between two outlines of a sweep
_SIMPLER = 0.002  # metres by which an area's border may be moved, to have fewer corners


class Area(NamedTuple):
    """All that is within `margin` of `core`. So a circle is exact, and costs no more than a point."""

    core: Any
    margin: float = 0.0


def circle_along(points: Sequence[Point], radius: float) -> Area:
    is_spot = all(point == points[0] for point in points)
    return Area(shapely.points(points[0]) if is_spot else shapely.linestrings(points), radius)


def circle_on_lane(marks: Sequence[Mark], radius: float) -> Area:
    return circle_along([mark[:2] for mark in marks], radius + (SAG if len(marks) > 2 else 0.0))


def polygon(corners: Sequence[Point]) -> Area:
    return Area(shapely.make_valid(shapely.Polygon(corners)))


def swept(outline: Outline, placings: Sequence[Placing]) -> Area:
    """By an outline that goes evenly from each placing (x, y and heading) to the next."""
    if len(placings) <= 2 and placings[0][2] == placings[-1][2]:
        return _shifted(outline, placings)
    return _swung(outline, tuple(placings))


@lru_cache(maxsize=4096)
def _swung(outline: Outline, placings: tuple[Placing, ...]) -> Area:
    """These take most of the time, and both the promise and traffic control ask for each."""
    dense = [placings[0]]
    for one, other in pairwise(placings):
        steps = max(1, math.ceil(abs(other[2] - one[2]) / _STEP))
        dense += np.linspace(one, other, steps + 1)[1:].tolist() if steps > 1 else [other]
    x, y, heading = np.array(dense).T[:, :, None]
    ahead = np.array([outline.front, outline.front, -outline.back, -outline.back])
    aside = np.array([outline.left, -outline.right, -outline.right, outline.left])
    cos, sin = np.cos(heading), np.sin(heading)
    corners = np.stack([x + ahead * cos - aside * sin, y + ahead * sin + aside * cos], axis=2)
    hulls = shapely.convex_hull(shapely.linestrings(np.concatenate([corners[:-1], corners[1:]], axis=1)))
    # Between two outlines a corner moves on an arc, which bulges out of their hull.
    bulge = outline.radius * _STEP**2 / 8 + 2 * SAG
    return Area(shapely.simplify(shapely.union_all(hulls), _SIMPLER), bulge + _SIMPLER)


def _shifted(outline: Outline, placings: Sequence[Placing]) -> Area:
    """Along a straight line, without turning. Most areas are of this kind, and it is exact."""
    cos, sin = math.cos(placings[0][2]), math.sin(placings[0][2])
    corners = [
        (x + ahead * cos - aside * sin, y + ahead * sin + aside * cos)
        for x, y, _ in placings
        for ahead in (outline.front, -outline.back)
        for aside in (outline.left, -outline.right)
    ]
    return Area(shapely.convex_hull(shapely.linestrings(corners)))


def turned(outline: Outline, spot: Point, turn: Turn) -> Area:
    if turn.either_way:
        return circle_along([spot], outline.radius)
    start, angle = round(turn.start, 4), round(turn.angle, 4)
    core, margin = swept(outline, [(0.0, 0.0, start), (0.0, 0.0, start + angle)])
    return Area(shapely.transform(core, lambda corners: corners + spot), margin)


def touching(
    areas: Sequence[Area], homes: Sequence[tuple[int, int]], clearance: float
) -> list[tuple[int, int]]:
    """The pairs of areas, by number, that come within the clearance and have no node in common.

    `homes` has the two nodes of each area's lane, or its one node twice.
    """
    cores = np.array([area.core for area in areas], dtype=object)
    margins, ends = np.array([area.margin for area in areas]), np.array(homes)
    reaches = (margins + clearance / 2 + 1e-6)[:, None] * (-1, -1, 1, 1)
    boxes = shapely.box(*(shapely.bounds(cores) + reaches).T)
    one, other = shapely.STRtree(boxes).query(boxes)
    wanted = (one < other) & (ends[one][:, :, None] != ends[other][:, None, :]).all(axis=(1, 2))
    one, other = one[wanted], other[wanted]
    reach = np.maximum(margins[one] + margins[other] + clearance - 1e-9, 1e-9)
    near = shapely.distance(cores[one], cores[other]) < reach
    return sorted(zip(one[near].tolist(), other[near].tolist(), strict=True))
