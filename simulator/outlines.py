"""The referee's own geometry of rectangles. It shares no code with the areas that the controller reserves."""

import math
from collections.abc import Callable

from controller.model.plant import Outline

Placing = tuple[float, float, float]  # x, y and heading

_OVERLAP_TOLERANCE = 1e-6
_FINEST = 0.002  # metres that two bodies may move against each other between two looks


def gap(one: Outline | float, here: Placing, other: Outline | float, there: Placing) -> float:
    """At most the distance between two bodies; negative if they overlap. A number is a circle's radius."""
    if isinstance(one, Outline) and isinstance(other, Outline):
        return max(_beyond(one, here, other, there), _beyond(other, there, one, here))
    if isinstance(one, Outline):
        return gap(other, there, one, here)
    if not isinstance(other, Outline):
        return math.dist(here[:2], there[:2]) - one - other
    ahead, aside = _seen_from(there, here[0], here[1])
    outside = (
        max(ahead - other.front, -other.back - ahead, 0),
        max(aside - other.left, -other.right - aside, 0),
    )
    return math.hypot(*outside) - one


def first_overlap(gap_at: Callable[[float], float], start: float, end: float, speed: float) -> float | None:
    """No point of one body moves faster than `speed` against the other, so a gap takes time to close."""
    when = start
    while (room := gap_at(when)) >= -_OVERLAP_TOLERANCE:
        if when >= end or not speed:
            return None
        when = min(end, when + max(room, _FINEST) / speed)
    return when


def _seen_from(placing: Placing, x: float, y: float) -> tuple[float, float]:
    cos, sin, dx, dy = math.cos(placing[2]), math.sin(placing[2]), x - placing[0], y - placing[1]
    return dx * cos + dy * sin, dy * cos - dx * sin


def _beyond(one: Outline, here: Placing, other: Outline, there: Placing) -> float:
    """How far all of the other lies outside one of this one's four sides."""
    x, y = _seen_from(here, there[0], there[1])
    cos, sin = math.cos(there[2] - here[2]), math.sin(there[2] - here[2])
    corners = [(ahead, aside) for ahead in (other.front, -other.back) for aside in (other.left, -other.right)]
    along = [x + ahead * cos - aside * sin for ahead, aside in corners]
    across = [y + ahead * sin + aside * cos for ahead, aside in corners]
    return max(
        min(along) - one.front, -one.back - max(along), min(across) - one.left, -one.right - max(across)
    )
