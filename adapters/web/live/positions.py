"""Where to draw a vehicle. Many report only at nodes, so between reports it is reckoned along its lane."""

import math
from collections import deque

from controller.events import VehicleReported
from controller.model.layout import Node
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState

_LONGEST_TRAIL = 64

Pose = tuple[float, float, str, float | None]  # x, y, map and heading


class Positions:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._layout = shop.plant.layout
        self._reported_at: dict[str, float] = {}
        self._last_node: dict[str, str] = {}
        self._trails = {name: deque[str](maxlen=_LONGEST_TRAIL) for name in shop.vehicles}
        self._nearest: dict[str, tuple[Node, float]] = {}  # how close to its next node it has been drawn

    def note(self, report: VehicleReported, now: float) -> None:
        name, node = report.vehicle, report.last_node
        self._reported_at[name] = now
        if node != self._last_node.get(name) and node in self._layout.nodes:
            self._last_node[name] = node
            self._trails[name].append(node)

    def take_trail(self, vehicle: str) -> list[str]:
        """The nodes passed since the last call, so that a fast plant's vehicles do not cut corners."""
        trail = list(self._trails[vehicle])
        self._trails[vehicle].clear()
        return trail

    def pose(self, vehicle: VehicleState, released: list[str], now: float) -> Pose | None:
        report, nodes = vehicle.report, self._layout.nodes
        if report is None or vehicle.removed:
            return None
        last = nodes.get(released[0] if released else report.last_node)
        where = report.position or last
        if where is None:
            return None
        x, y, level = where.x, where.y, last.map_id if last else where.map_id or ""
        if not report.driving or vehicle.trouble is not None or len(released) < 2:
            self._nearest.pop(vehicle.name, None)
            return x, y, level, where.theta
        target, edge = nodes[released[1]], self._layout.edges.get((released[0], released[1]))
        distance = math.hypot(target.x - x, target.y - y)
        if edge is None or distance == 0 or target.map_id != level:
            return x, y, level, where.theta
        if edge.curve:
            along = edge.curve.distance_along(x, y)
            distance = edge.curve.length - along
        driven = edge.speed_for(vehicle.spec.type.speed) * (now - self._reported_at.get(vehicle.name, now))
        left = max(0.0, distance - driven)
        # One that is slower than its type waits for its reports to catch up, and is never drawn backing.
        drawn = self._nearest.get(vehicle.name)
        if drawn is not None and drawn[0] is target:
            left = min(left, drawn[1])
        self._nearest[vehicle.name] = target, left
        if edge.curve:
            reported, ahead = edge.curve.mark_at(along), edge.curve.mark_at(edge.curve.length - left)
            swing = 0.0 if edge.rules.orientation_is_global else ahead.tangent - reported.tangent
            return ahead.x, ahead.y, level, None if where.theta is None else where.theta + swing
        share = 1 - left / distance
        return x + (target.x - x) * share, y + (target.y - y) * share, level, where.theta
