"""What a LIF file says for one vehicle type on a node or an edge: rules, actions and trajectory."""

import math

from adapters.files.entry import Entry
from adapters.files.layouts.drawing import Drawing
from adapters.files.quantities import ANGLE, DISTANCE, Quantity
from controller.model.curve import MAX_DEGREE, MEETS, Control, Curve, knots_fit
from controller.model.layout import Node
from controller.model.rules import (
    BLOCKING_TYPES,
    MOST_ACTIONS,
    ON_DEMAND,
    LaneRules,
    Loads,
    TrackAction,
    Turning,
)


def is_stated(entry: Entry) -> bool:
    return entry.value is not None and str(entry.value).strip().lower() not in ("", "none", "null", "nan")


def required(entry: Entry, key: str) -> Entry:
    if entry[key].value is None:
        raise entry.error(f"{key!r} is missing; add it, or export the layout again")
    return entry[key]


class Angles:
    """The standard has radians, and some exporters write degrees."""

    def __init__(self, drawing: Drawing, what: str, entries: list[tuple[str, Entry]]) -> None:
        too_large = [place for place, e in entries if is_stated(e) and abs(e.signed(ANGLE)) > math.tau + 0.01]
        if too_large:
            drawing.warn(f"all {what} are read as degrees, since some exceed a full turn", *too_large)
        self._unit = math.pi / 180 if too_large else 1.0

    def read(self, entry: Entry) -> float | None:
        if not is_stated(entry):
            return None
        angle = entry.signed(ANGLE) * self._unit
        # A rounded pi must not come out as minus pi.
        return (
            math.copysign(math.pi, angle)
            if 0 < abs(angle) - math.pi < 0.01
            else math.remainder(angle, math.tau)
        )


def read_lane_rules(drawing: Drawing, entry: Entry, orientations: Angles, label: str) -> LaneRules:
    if not entry["reentryAllowed"].flag(default=True):
        drawing.warn("bans on rejoining automatic control on an edge are not kept", label)
    if max_height := _limit(entry["maxHeight"], DISTANCE):
        drawing.warn(
            "height limits on edges are sent, but routes do not heed them; "
            "keep tall vehicles and loads off with `vehicle_types` and `loads`",
            label,
        )
    orientation, load = orientations.read(entry["vehicleOrientation"]), entry["loadRestriction"]
    reckoned = _word(entry["orientationType"], ("TANGENTIAL", "GLOBAL"), "orientation type")
    loaded = load["loaded"].flag(default=True)
    sets = frozenset(name.name() for name in load["loadSetNames"].items() if loaded)
    return LaneRules(
        orientation,
        orientation is not None and reckoned == "GLOBAL",
        entry["rotationAllowed"].flag() if is_stated(entry["rotationAllowed"]) else None,
        _turning(entry["rotationAtStartNodeAllowed"]),
        _turning(entry["rotationAtEndNodeAllowed"]),
        Loads(load["unloaded"].flag(default=True), loaded, sets),
        read_actions(drawing, entry, label, on_node=False),
        max_rotation_speed=_limit(entry["maxRotationSpeed"], ANGLE),
        min_height=_limit(entry["minHeight"], DISTANCE),
        max_height=max_height,
    )


def _limit(entry: Entry, quantity: Quantity) -> float | None:
    """Exporters write 0 where there is none."""
    return (entry.amount(quantity) or None) if is_stated(entry) else None


def _word(entry: Entry, words: tuple[str, ...], what: str) -> str:
    """The first of the words is the default."""
    word = str(entry.value or "").strip().upper()
    if word in words:
        return word
    return entry.one_of(words, what) if is_stated(entry) else words[0]


def _turning(entry: Entry) -> Turning:
    return Turning[_word(entry, ("BOTH", "NONE", "CW", "CCW"), "way of turning")]


def read_actions(drawing: Drawing, entry: Entry, place: str, on_node: bool) -> tuple[TrackAction, ...]:
    """Those that are required, and on a node those that a job or the battery calls for."""
    kept = []
    for action in entry["actions"].items("[{...}]"):
        kind = required(action, "actionType").name()
        is_required = str(action["requirementType"].value).strip().upper() == "REQUIRED"
        if kind in ON_DEMAND and not on_node:
            drawing.warn(f"the action {kind!r} is not sent on an edge, only on a node", place)
        elif kind not in ON_DEMAND and not is_required:
            drawing.warn(
                f"the action {kind!r} is not required, so it is not sent; list it to have it sent", place
            )
        else:
            if kind in ON_DEMAND and is_required:
                drawing.warn(f"the REQUIRED action {kind!r} is sent only when there is a call for it", place)
            blocking = _word(action["blockingType"], BLOCKING_TYPES[::-1], "blocking type")
            listed = action["actionParameters"].items("[{...}]")
            parameters = {required(each, "key").name(): each["value"].value for each in listed}
            kept.append(
                TrackAction(kind, blocking, tuple(item for item in parameters.items() if item[1] is not None))
            )
    if len(kept) > MOST_ACTIONS:
        raise entry["actions"].error(f"{len(kept)} actions are over the limit of {MOST_ACTIONS}; use fewer")
    return tuple(kept)


def read_trajectory(drawing: Drawing, entry: Entry, start: Node, end: Node, label: str) -> Curve | None:
    controls = [_control(each) for each in entry["controlPoints"].items("[{...}]")] if entry.value else []
    if len(controls) < 2:
        return None
    degree = min(entry["degree"].whole(1, MAX_DEGREE) if entry["degree"].value else 1, len(controls) - 1)
    knots = [knot.signed() for knot in entry["knotVector"].items("[0, 0, 1, 1]")]
    if not knots_fit(knots, len(controls), degree):
        drawing.warn("a knot vector that does not fit its trajectory is replaced by an even one", label)
        knots = []
    first, last = controls[0][:2], controls[-1][:2]
    if start.distance_to(*first) > MEETS >= max(start.distance_to(*last), end.distance_to(*first)):
        drawing.warn("a trajectory that runs from the edge's end to its start is turned round", label)
        return Curve.between((end.x, end.y), (start.x, start.y), controls, degree, knots).reversed()
    if (miss := max(start.distance_to(*first), end.distance_to(*last))) > MEETS:
        drawing.warn(
            "a trajectory that misses its nodes is taken to be joined to them by straight lines",
            f"{label} by {miss:.1f} m",
        )
    return Curve.between((start.x, start.y), (end.x, end.y), controls, degree, knots)


def _control(entry: Entry) -> Control:
    x, y = (required(entry, axis).signed(DISTANCE) for axis in "xy")
    return x, y, entry["weight"].positive() if entry["weight"].value else 1.0
