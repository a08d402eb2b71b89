"""The plant file's keys for a lane's curve and rules, and for a node's."""

import math
from typing import Any

from controller.model.curve import Curve
from controller.model.layout import Node
from controller.model.rules import EVERY_LOAD, LaneRules, Loads, TrackAction, Turning


def node_keys(node: Node) -> dict[str, Any]:
    rules = node.rules
    return stated(
        theta=node.theta,
        deviation=rules.deviation,
        deviation_theta=rules.deviation_theta,
        actions=list(map(_action, rules.actions)) or None,
        envelope=rules.envelope or None,
        for_types={name: node_keys(own) for name, own in node.variants} or None,
    )


def lane_keys(rules: LaneRules) -> dict[str, Any]:
    return stated(
        orientation=_orientation(rules),
        orientation_type="global" if rules.orientation_is_global else None,
        rotation_allowed=rules.rotation_allowed,
        turn_at_start=_turning(rules.turn_at_start),
        turn_at_end=_turning(rules.turn_at_end),
        direction=rules.direction,
        max_rotation_speed=rules.max_rotation_speed,
        min_height=rules.min_height,
        max_height=rules.max_height,
        loads=_loads(rules.loads),
        actions=list(map(_action, rules.actions)) or None,
        envelope=rules.envelope or None,
    )


def curve_value(curve: Curve, start: Node, end: Node) -> Any:
    points = [(x, y) if weight == 1 else (x, y, weight) for x, y, weight in curve.controls]
    is_bezier = len(points) == curve.degree + 1 > 2 and set(curve.knots) == {0, 1}
    if is_bezier and (points[0], points[-1]) == ((start.x, start.y), (end.x, end.y)):
        return points[1:-1]
    return {"degree": curve.degree, "knots": curve.knots, "points": points}


def stated(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _orientation(rules: LaneRules) -> Any:
    if rules.orientation is None:
        return None
    degrees = math.degrees(rules.orientation)
    if abs(degrees - round(degrees)) > 1e-4:
        return rules.orientation
    words = {} if rules.orientation_is_global else {0: "forwards", 180: "backwards"}
    return words.get(round(degrees), f"{round(degrees)}deg")


def _turning(turning: Turning) -> str | None:
    return None if turning is Turning.BOTH else str(turning.name).lower()


def _loads(loads: Loads) -> list[str] | None:
    if loads == EVERY_LOAD:
        return None
    return ["empty"] * loads.empty + ((sorted(loads.sets) or ["loaded"]) if loads.loaded else [])


def _action(action: TrackAction) -> dict[str, Any]:
    return stated(
        type=action.type,
        blocking=action.blocking,
        parameters=dict(action.parameters) or None,
        loads=_loads(action.loads),
        time=action.time or None,
    )
