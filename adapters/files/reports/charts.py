"""Line and bar charts as inline SVG, with bands or whiskers for a spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adapters.files.reports.page import Html, join, legend, tag

WIDTH, HEIGHT = 720, 320
LEFT, RIGHT, TOP, BOTTOM = 70, 24, 16, 46
_PALETTE = ("#2f7ed8", "#e07b1a", "#2a9d6f", "#cc4f6e", "#8a68c9", "#1fa3b8", "#a98a2b", "#7b8794")


class Point(NamedTuple):
    x: float
    y: float
    low: float | None = None
    high: float | None = None

    @property
    def spread(self) -> tuple[float, float]:
        return self.y if self.low is None else self.low, self.y if self.high is None else self.high


class Series(NamedTuple):
    name: str
    points: Sequence[Point]


def colour(number: int) -> str:
    """The colour of a series.

    The first eight are easy to tell apart, and later hues lie a golden angle from each other.
    """
    return (
        _PALETTE[number]
        if number < len(_PALETTE)
        else f"hsl({number * 137.5 % 360:.0f} 50% {40 + number % 3 * 6}%)"
    )


def number(value: float) -> str:
    return f"{value:,.{2 if abs(value) >= 1 else 4}f}".rstrip("0").rstrip(".")


def ticks(low: float, high: float, whole: bool = False, count: int = 6) -> list[float]:
    """Round values that enclose the range."""
    if high <= low:
        low, high = (low - 1, high + 1) if low >= 1 else (low, low + 1)
    magnitude = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(
        magnitude * factor for factor in (1, 2, 5, 10) if magnitude * factor * count >= (high - low) * 0.999
    )
    step = max(step, 1) if whole else step
    return [n * step for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


@dataclass(frozen=True)
class _Frame:
    x_range: tuple[float, float]
    y_ticks: Sequence[float]

    def x(self, value: float) -> float:
        return LEFT + (value - self.x_range[0]) / (self.x_range[1] - self.x_range[0]) * (WIDTH - LEFT - RIGHT)

    def y(self, value: float) -> float:
        low, high = self.y_ticks[0], self.y_ticks[-1]
        return TOP + (high - value) / (high - low) * (HEIGHT - TOP - BOTTOM)

    def path(self, pairs: Sequence[tuple[float, float]]) -> str:
        return " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in pairs)

    def draw(
        self, marks: list[Html], x_ticks: Sequence[tuple[float, str]], x_label: str, y_label: str
    ) -> Html:
        axes = []
        for value in self.y_ticks:
            y = self.y(value)
            axes.append(tag("line", x1=LEFT, x2=WIDTH - RIGHT, y1=y, y2=y, class_="rule"))
            axes.append(tag("text", number(value), x=LEFT - 8, y=y + 4, text_anchor="end"))
        axes += [
            tag("text", name, x=self.x(x), y=HEIGHT - BOTTOM + 18, text_anchor="middle")
            for x, name in x_ticks
        ]
        axes.append(tag("text", x_label, x=(WIDTH + LEFT - RIGHT) / 2, y=HEIGHT - 6, text_anchor="middle"))
        turned = f"translate(13 {(HEIGHT + TOP - BOTTOM) / 2}) rotate(-90)"
        axes.append(tag("text", y_label, transform=turned, text_anchor="middle"))
        label = f"{y_label} against {x_label}"
        return tag(
            "svg",
            *axes,
            *marks,
            viewBox=f"0 0 {WIDTH} {HEIGHT}",
            role="img",
            aria_label=label,
            class_="chart",
        )

    def level(self, name: str, value: float) -> Html:
        y = self.y(value)
        line = tag(
            "line", x1=LEFT, x2=WIDTH - RIGHT, y1=y, y2=y, stroke="var(--soft)", stroke_dasharray="5 4"
        )
        return join([line, tag("text", name, x=LEFT + 6, y=y - 5)])


def line_chart(
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    *,
    from_zero: bool = False,
    steps: bool = False,
    levels: Sequence[tuple[str, float]] = (),
    marker: tuple[str, float] | None = None,
) -> Html:
    """Draw a line chart.

    `levels` are named horizontal lines, and `marker` is a vertical one. With `steps`, the series are drawn as
    stairs.
    """
    points = [point for line in series for point in line.points]
    if not points:
        return tag("p", "Nothing to show.")
    xs = [point.x for point in points]
    x_ticks = ticks(min(xs), max(xs), whole=all(x == int(x) for x in xs), count=10)
    ys = [y for point in points for y in point.spread] + [value for _, value in levels]
    if from_zero:
        ys.append(0)
    frame = _Frame((x_ticks[0], x_ticks[-1]), ticks(min(ys), max(ys)))
    marks = [frame.level(*level) for level in levels]
    if marker is not None:
        x = frame.x(marker[1])
        side, anchor = (6, "start") if x < WIDTH * 0.7 else (-6, "end")
        marks.append(
            tag("line", x1=x, x2=x, y1=TOP, y2=HEIGHT - BOTTOM, stroke="var(--soft)", stroke_dasharray="2 3")
        )
        marks.append(tag("text", marker[0], x=x + side, y=TOP + 14, text_anchor=anchor))
    marks += [_line(frame, line, colour(index), steps) for index, line in enumerate(series)]
    return join([_legend(series), frame.draw(marks, [(x, number(x)) for x in x_ticks], x_label, y_label)])


def _line(frame: _Frame, line: Series, paint: str, steps: bool) -> Html:
    points = sorted(line.points, key=lambda point: point.x)
    band = [(p.x, p.spread[0]) for p in points] + [(p.x, p.spread[1]) for p in reversed(points)]
    corners: list[tuple[float, float]] = []
    for point in points:
        corners += [(point.x, corners[-1][1])] if steps and corners else []
        corners.append((point.x, point.y))
    dots = [
        tag(
            "circle",
            _tip(f"{line.name} at {number(p.x)}", p),
            cx=frame.x(p.x),
            cy=frame.y(p.y),
            r=3.5,
            fill=paint,
        )
        for p in (points[-1:] if steps else points)
    ]
    shade = tag("polygon", points=frame.path(band), fill=paint, opacity=0.2)
    return join(
        [shade, tag("polyline", points=frame.path(corners), fill="none", stroke=paint, stroke_width=2), *dots]
    )


def bar_chart(
    series: Sequence[Series],
    categories: Sequence[str],
    x_label: str,
    y_label: str,
    *,
    levels: Sequence[tuple[str, float]] = (),
) -> Html:
    """A point's `x` is the number of its category."""
    ys = [0, *(y for bars in series for point in bars.points for y in point.spread), *(y for _, y in levels)]
    frame = _Frame((-0.5, max(1, len(categories)) - 0.5), ticks(min(ys), max(ys)))
    width, marks = 0.8 / max(1, len(series)), []
    for index, bars in enumerate(series):
        for point in bars.points:
            left = point.x - 0.4 + index * width
            right, middle = left + 0.92 * width, left + 0.46 * width
            corners = frame.path([(left, 0), (left, point.y), (right, point.y), (right, 0)])
            tip = _tip(f"{bars.name}, {categories[int(point.x)]}", point)
            marks.append(tag("polygon", tip, points=corners, fill=colour(index)))
            marks.append(
                tag("polyline", points=frame.path([(middle, y) for y in point.spread]), stroke="var(--ink)")
            )
    marks += [frame.level(*level) for level in levels]
    return join([_legend(series), frame.draw(marks, list(enumerate(categories)), x_label, y_label)])


def _tip(name: str, point: Point) -> Html:
    low, high = point.spread
    return tag(
        "title", f"{name}: {number(point.y)}" + (f" ({number(low)} to {number(high)})" if high > low else "")
    )


def _legend(series: Sequence[Series]) -> Html:
    return (
        legend((each.name, colour(index)) for index, each in enumerate(series)) if len(series) > 1 else Html()
    )
