"""Finds every touch between two vehicles, in continuous time.

A body's path is a chain of pieces of constant acceleration. When a piece ends, it is compared with the
running piece of each neighbour over the time that they share, so each pair of pieces is judged once and
nothing is predicted. Neighbours come from a spatial hash, so the cost does not grow with the fleet.
"""

import math
from collections import defaultdict
from collections.abc import Callable

from controller.model.layout import Node
from controller.model.plant import Outline
from simulator.outlines import Placing, first_overlap, gap

Cells = tuple[list["Body"], ...]

_OVERLAP_TOLERANCE = 1e-6  # metres of overlap that rounding may explain


class Space:
    def __init__(self, cell_size: float, touched: Callable[["Body", "Body", float], None]) -> None:
        self.touched = touched
        self._size = cell_size
        self._cells: defaultdict[tuple[str, int, int], list[Body]] = defaultdict(list)

    def cover(self, start: Node, end: Node, radius: float) -> Cells:
        """The cells that a circle can reach on its way along a line."""
        size, dx, dy = self._size, end.x - start.x, end.y - start.y
        steps = max(1, math.ceil(math.hypot(dx, dy) / size))
        keys: dict[tuple[str, int, int], None] = {}
        for step in range(steps):
            left, right = sorted((start.x + dx * step / steps, start.x + dx * (step + 1) / steps))
            low, high = sorted((start.y + dy * step / steps, start.y + dy * (step + 1) / steps))
            for column in range(int((left - radius) // size), int((right + radius) // size) + 1):
                for row in range(int((low - radius) // size), int((high + radius) // size) + 1):
                    keys[start.map_id, column, row] = keys[end.map_id, column, row] = None
        return tuple(self._cells[key] for key in keys)


class Body:
    """A vehicle's outline or, if it has none, the circle that it sweeps when it turns on the spot."""

    __slots__ = ("_cells", "_largest", "_space", "name", "outline", "piece", "radius", "swing")

    def __init__(self, space: Space, name: str, radius: float, outline: Outline | None = None) -> None:
        self.outline = outline
        self.swing = (0.0, 0.0, 0.0)  # the running piece's heading, its rate, and the change of that
        self.name = name
        self.radius = self._largest = radius
        self.piece = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # start time, position, velocity, acceleration
        self._space = space
        self._cells: Cells = ()

    def reshape(self, now: float, outline: Outline) -> None:
        self.judge(now)
        _, _, _, vx, vy, ax, ay = self.piece
        t, (_, rate, push) = now - self.piece[0], self.swing
        x, y, heading = self._placing(now)
        self.piece, self.swing = (
            (now, x, y, vx + ax * t, vy + ay * t, ax, ay),
            (heading, rate + push * t, push),
        )
        self.radius, self.outline = outline.radius, self.outline and outline

    def follow(
        self,
        piece: tuple[float, float, float, float, float, float, float],
        cells: Cells,
        swing: tuple[float, float, float] = (0.0, 0.0, 0.0),
    ) -> None:
        self.judge(piece[0])
        self.piece, self.swing = piece, swing
        if cells is not self._cells:
            for cell in self._cells:
                cell.remove(self)
            for cell in cells:
                cell.append(self)
            self._cells = cells

    def put(self, now: float, spot: Node) -> None:
        cells = self._space.cover(spot, spot, self._largest)
        self.follow((now, spot.x, spot.y, 0.0, 0.0, 0.0, 0.0), cells, (spot.theta or 0.0, 0.0, 0.0))
        self.judge(now)

    def lift(self, now: float) -> None:
        self.follow((now, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), ())

    def judge(self, now: float) -> None:
        seen = None
        for cell in self._cells:
            if len(cell) > 1:
                if seen is None:
                    seen = [self]
                for other in cell:
                    if other not in seen:
                        seen.append(other)
                        self._compare(other, now)

    def position(self, when: float) -> tuple[float, float]:
        start, x, y, vx, vy, ax, ay = self.piece
        t = when - start
        return x + (vx + ax * t / 2) * t, y + (vy + ay * t / 2) * t

    def _compare(self, other: "Body", now: float) -> None:
        t1, x1, y1, vx1, vy1, ax1, ay1 = self.piece
        t2, x2, y2, vx2, vy2, ax2, ay2 = other.piece
        start = t1 if t1 > t2 else t2
        d1, d2 = start - t1, start - t2
        when = touch_time(
            x1 + (vx1 + ax1 * d1 / 2) * d1 - x2 - (vx2 + ax2 * d2 / 2) * d2,
            y1 + (vy1 + ay1 * d1 / 2) * d1 - y2 - (vy2 + ay2 * d2 / 2) * d2,
            vx1 + ax1 * d1 - vx2 - ax2 * d2,
            vy1 + ay1 * d1 - vy2 - ay2 * d2,
            ax1 - ax2,
            ay1 - ay2,
            now - start,
            self.radius + other.radius - _OVERLAP_TOLERANCE,
        )
        if when is None:
            return
        touch = self._outlines_touch(other, start, now) if self.outline or other.outline else start + when
        if touch is not None:
            self._space.touched(self, other, touch)

    def _placing(self, when: float) -> Placing:
        t, (heading, rate, push) = when - self.piece[0], self.swing
        return (*self.position(when), heading + (rate + push * t / 2) * t)

    def _rates(self, when: float) -> tuple[float, float, float]:
        """Its velocity, and the speed that turning gives its farthest corner."""
        start, _, _, vx, vy, ax, ay = self.piece
        t = when - start
        return vx + ax * t, vy + ay * t, abs(self.swing[1] + self.swing[2] * t) * self.radius

    def _outlines_touch(self, other: "Body", start: float, end: float) -> float | None:
        def gap_at(when: float) -> float:
            mine, theirs = self.outline or self.radius, other.outline or other.radius
            return gap(mine, self._placing(when), theirs, other._placing(when))

        # Every rate changes evenly, so their sum is greatest at one end of the time.
        rates = [(self._rates(when), other._rates(when)) for when in (start, end)]
        speed = max(math.dist(mine[:2], theirs[:2]) + mine[2] + theirs[2] for mine, theirs in rates)
        return first_overlap(gap_at, start, end, speed)


def touch_time(
    x: float, y: float, vx: float, vy: float, ax: float, ay: float, seconds: float, reach: float
) -> float | None:
    """A time within `seconds` at which a moving point is nearer to the origin than `reach`, or None."""
    # The path strays from its chord by at most `sag`. If that leaves doubt, test each half of the time.
    cx, cy = vx + ax * seconds / 2, vy + ay * seconds / 2
    square = cx * cx + cy * cy
    nearest = -(x * cx + y * cy) / square if square else 0.0
    nearest = 0.0 if nearest < 0 else seconds if nearest > seconds else nearest
    gap = math.hypot(x + cx * nearest, y + cy * nearest) - reach
    sag = math.hypot(ax, ay) * seconds * seconds / 8 if ax or ay else 0.0
    if gap >= sag:
        return None
    if gap < -sag:
        return nearest
    if sag < _OVERLAP_TOLERANCE:
        return None
    half = seconds / 2
    early = touch_time(x, y, vx, vy, ax, ay, half, reach)
    if early is not None:
        return early
    x, y = x + (vx + ax * half / 2) * half, y + (vy + ay * half / 2) * half
    late = touch_time(x, y, vx + ax * half, vy + ay * half, ax, ay, half, reach)
    return None if late is None else half + late
