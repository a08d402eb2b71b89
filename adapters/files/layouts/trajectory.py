"""The length of an edge's NURBS curve, and how far it strays from the straight line."""

import numpy as np
from numpy.typing import NDArray

from adapters.files.entry import Entry
from adapters.files.quantities import DISTANCE
from controller.model.layout import Node

_SAMPLES = 200
_MAX_DEGREE = 25


def measure(trajectory: Entry, start: Node, end: Node) -> tuple[float, float]:
    controls = trajectory["controlPoints"].items("[{...}]")
    if len(controls) < 2:
        return 0.0, 0.0
    points = np.array([[control[axis].signed(DISTANCE) for axis in "xy"] for control in controls])
    weights = np.array([c["weight"].positive() if c["weight"].value else 1.0 for c in controls])
    degree = trajectory["degree"].whole(1, _MAX_DEGREE) if trajectory["degree"].value else 1
    knots = [knot.signed() for knot in trajectory["knotVector"].items("[0, 0, 1, 1]")]
    curve = _sample(points, weights, min(degree, len(points) - 1), knots)

    origin, line = np.array([start.x, start.y]), np.array([end.x - start.x, end.y - start.y])
    along = np.clip((curve - origin) @ line / max(float(line @ line), 1e-12), 0, 1)
    swing = np.linalg.norm(curve - origin - np.outer(along, line), axis=1).max()
    return float(np.linalg.norm(np.diff(curve, axis=0), axis=1).sum()), float(swing)


def _sample(
    points: NDArray[np.float64], weights: NDArray[np.float64], degree: int, knots: list[float]
) -> NDArray[np.float64]:
    from scipy.interpolate import BSpline  # slow to import, and most layouts have no curve

    count = len(points)
    if len(knots) != count + degree + 1 or knots != sorted(knots) or knots[degree] >= knots[count]:
        # Exporters often get the knots wrong. Evenly spaced ones give nearly the same length.
        knots = [0.0] * degree + np.linspace(0, 1, count - degree + 1).tolist() + [1.0] * degree
    spline = BSpline(knots, np.column_stack([points * weights[:, None], weights]), degree)
    weighted = spline(np.linspace(knots[degree], knots[count], _SAMPLES))
    weighted = weighted[weighted[:, 2] > 0]
    return np.asarray(weighted[:, :2] / weighted[:, 2:])
