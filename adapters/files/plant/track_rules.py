"""The keys of a lane or a node that say how it is driven: curves, headings, loads and actions."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from adapters.files.entry import Entry
from adapters.files.quantities import ANGLE, DISTANCE, DURATION
from controller.model.curve import MAX_DEGREE, Control, Curve, Point, knots_fit
from controller.model.layout import Node
from controller.model.rules import (
    BLOCKING_TYPES,
    EVERY_LOAD,
    MOST_ACTIONS,
    NO_LANE_RULES,
    ON_DEMAND,
    LaneRules,
    Loads,
    NodeRules,
    TrackAction,
    Turning,
)

# These may differ between the two directions of a lane.
ONE_WAY_KEYS = ("orientation", "orientation_type", "direction", "loads", "actions")
LANE_KEYS = (
    *ONE_WAY_KEYS,
    *("turning", "turn_at_start", "turn_at_end", "rotation_allowed", "max_rotation_speed"),
    *("min_height", "max_height", "envelope"),
)
NODE_KEYS = ("theta", "deviation", "deviation_theta", "actions", "envelope")
ORIENTATIONS = {"forwards": 0.0, "backwards": math.pi}
_MOST_CONTROL_POINTS = 1000
_WIDEST_DEVIATION = 100.0


def read_angle(entry: Entry) -> float | None:
    if not entry.given:
        return None
    theta = entry.signed(ANGLE)
    if abs(theta) > math.tau + 0.01:
        raise entry.error(f"{entry.shown} is more than a full turn; use radians, or write degrees as 90deg")
    return math.remainder(theta, math.tau)


def with_node_keys(node: Node, entry: Entry, vehicle_types: Collection[str]) -> Node:
    node = _as_stated(node, entry)
    variants = []
    for name, own in entry["for_types"].allow(*vehicle_types).named():
        variants.append((name, _as_stated(node, own.allow(*NODE_KEYS))))
    return replace(node, variants=tuple(variants))


def _as_stated(node: Node, entry: Entry) -> Node:
    stated: dict[str, Any] = {}
    if (deviation := entry["deviation"]).given:
        stated["deviation"] = deviation.positive(DISTANCE)
        if stated["deviation"] > _WIDEST_DEVIATION:
            raise deviation.error(f"{deviation.shown} metres is too far from a node; write it as 100mm")
    if entry["deviation_theta"].given:
        stated["deviation_theta"] = abs(read_angle(entry["deviation_theta"]) or 0.0)
    if entry["actions"].given:
        stated["actions"] = _actions(entry["actions"], on_node=True)
    if entry["envelope"].given:
        stated["envelope"] = _envelope(entry["envelope"])
    rules: NodeRules = replace(node.rules, **stated) if stated else node.rules
    return replace(
        node, theta=read_angle(entry["theta"]) if entry["theta"].given else node.theta, rules=rules
    )


def lane_rules(lane: Entry, edges: int) -> list[LaneRules]:
    """For each edge of its path, in the path's direction."""
    if not any(key in lane.value for key in LANE_KEYS):
        return [NO_LANE_RULES] * edges
    turning = _turning(lane["turning"], Turning.BOTH)
    stated: dict[str, Any] = {"turn_at_start": turning, "turn_at_end": turning}
    if lane["rotation_allowed"].given or turning is Turning.NONE:
        stated["rotation_allowed"] = lane["rotation_allowed"].flag()
    for key, quantity in (("max_rotation_speed", ANGLE), ("min_height", DISTANCE), ("max_height", DISTANCE)):
        if lane[key].given:
            stated[key] = lane[key].amount(quantity)
    if lane["envelope"].given:
        stated["envelope"] = _envelope(lane["envelope"])
    rules = [with_one_way_keys(LaneRules(**stated), lane)] * edges
    rules[0] = replace(rules[0], turn_at_start=_turning(lane["turn_at_start"], turning))
    rules[-1] = replace(rules[-1], turn_at_end=_turning(lane["turn_at_end"], turning))
    return rules


def with_one_way_keys(rules: LaneRules, entry: Entry) -> LaneRules:
    stated: dict[str, Any] = {}
    if (orientation := entry["orientation"]).given:
        stated["orientation"] = _orientation(orientation)
    if (reckoned := entry["orientation_type"]).given:
        stated["orientation_is_global"] = (
            _word(reckoned, ("tangential", "global"), "orientation type") == "global"
        )
        if stated.get("orientation", rules.orientation) is None:
            raise reckoned.error("the lane has no orientation; add `orientation: 90deg`, or remove this")
    if entry["direction"].given:
        stated["direction"] = entry["direction"].name()
    if entry["loads"].given:
        stated["loads"] = _loads(entry["loads"])
    if entry["actions"].given:
        stated["actions"] = _actions(entry["actions"], on_node=False)
    return replace(rules, **stated)


def _orientation(entry: Entry) -> float | None:
    if ANGLE.parse(entry.value) is not None:
        return read_angle(entry)
    words = {**ORIENTATIONS, "forward": 0.0, "backward": math.pi}
    if (word := entry.name().lower()) not in words:
        raise entry.error(
            f"{entry.shown} is no orientation; write forwards, backwards, or an angle such as 90deg"
        )
    return words[word]


def _word(entry: Entry, words: Collection[str], what: str) -> str:
    word = entry.name().lower()
    return word if word in words else entry.one_of(words, what)


def _turning(entry: Entry, otherwise: Turning) -> Turning:
    if not entry.given:
        return otherwise
    return Turning[_word(entry, ("none", "cw", "ccw", "both"), "way of turning").upper()]


def _loads(entry: Entry) -> Loads:
    names = {
        item.name() for item in ([entry] if isinstance(entry.value, str) else entry.items("[empty, EUR]"))
    }
    if not names:
        raise entry.error("that admits no vehicle; write empty, loaded, or the names of load sets")
    sets = frozenset(() if "loaded" in names else names - {"empty"})
    return Loads("empty" in names, names != {"empty"}, sets)


def _actions(entry: Entry, on_node: bool) -> tuple[TrackAction, ...]:
    items = [entry] if isinstance(entry.value, str | dict) else entry.items("[{type: beep, blocking: NONE}]")
    if len(items) > MOST_ACTIONS:
        raise entry.error(f"{len(items)} actions are over the limit of {MOST_ACTIONS}; use fewer")
    actions = tuple(map(_action, items))
    for item, action in zip(items, actions, strict=True):
        if action.type in ON_DEMAND and (not on_node or action.loads != EVERY_LOAD or action.time):
            raise item.error(
                f"{action.type} is sent only when a job or the battery calls for it; list it on a node, with "
                "no more than its `parameters` and `blocking`"
            )
    return actions


def _action(entry: Entry) -> TrackAction:
    if not isinstance(entry.value, dict):
        return TrackAction(entry.name())
    entry.allow("type", "blocking", "parameters", "loads", "time")
    blocking = entry["blocking"]
    action = TrackAction(
        entry.require("type", "beep").name(),
        _word(blocking, [each.lower() for each in BLOCKING_TYPES], "blocking type").upper()
        if blocking.given
        else "HARD",
        tuple((key, value.as_json()) for key, value in entry["parameters"].named() if value.given),
        _loads(entry["loads"]) if entry["loads"].given else EVERY_LOAD,
        entry["time"].amount(DURATION) if entry["time"].given else 0.0,
    )
    if action.time and not action.stops_the_vehicle:
        raise entry["time"].error(f"a {action.blocking} action keeps no vehicle standing; remove its time")
    return action


def read_point(entry: Entry) -> Point:
    position = entry.items("[x, y]")
    if len(position) != 2:
        raise entry.error(f"{entry.shown} is not a position; write [x, y] in metres, decimals with a point")
    return position[0].signed(DISTANCE), position[1].signed(DISTANCE)


def _envelope(entry: Entry) -> tuple[Point, ...]:
    corners = tuple(map(read_point, entry.items("[[x, y], ...]")))
    if len(set(corners)) < 3:
        raise entry.error(f"{entry.shown} is no area; list three corners or more, each as [x, y]")
    return corners


def read_curve(entry: Entry, path: list[str], nodes: Mapping[str, Node]) -> Curve | None:
    if not entry.given:
        return None
    if len(path) != 2:
        raise entry.error("a curve joins two nodes; give this stretch a lane of its own")
    start, end = ((nodes[name].x, nodes[name].y) for name in path)
    if isinstance(entry.value, dict):
        return _nurbs(entry, start, end)
    inner = [_control(item) for item in entry.items("[[x, y], ...]")]
    if not 1 <= len(inner) < MAX_DEGREE:
        raise entry.error(f"give 1 to {MAX_DEGREE - 1} control points between the nodes, each as [x, y]")
    return Curve.between(start, end, [(*start, 1.0), *inner, (*end, 1.0)], len(inner) + 1)


def _nurbs(entry: Entry, start: Point, end: Point) -> Curve:
    entry.allow("points", "degree", "knots")
    controls = [_control(item) for item in entry.require("points", "[[x, y], ...]").items("[[x, y], ...]")]
    if not 2 <= len(controls) <= _MOST_CONTROL_POINTS:
        raise entry["points"].error(f"give 2 to {_MOST_CONTROL_POINTS:,} control points, both ends included")
    degree = entry["degree"].whole(1, min(MAX_DEGREE, len(controls) - 1)) if entry["degree"].given else 1
    knots = [knot.signed() for knot in entry["knots"].items("[0, 0, 1, 1]")]
    if knots and not knots_fit(knots, len(controls), degree):
        raise entry["knots"].error(
            f"these do not fit the curve; give {len(controls) + degree + 1} rising values, or leave them out"
        )
    return Curve.between(start, end, controls, degree, knots)


def _control(entry: Entry) -> Control:
    values = entry.items("[x, y], inside the list of points")
    if len(values) not in (2, 3):
        raise entry.error(f"{entry.shown} is not a control point; write [x, y] or [x, y, weight]")
    x, y = (value.signed(DISTANCE) for value in values[:2])
    return x, y, values[2].positive() if len(values) == 3 else 1.0
