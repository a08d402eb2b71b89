"""Reads `state` and `connection` of any version. This is the daemon's hot path, so it builds no models."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from adapters.vda5050.dialect import DIALECTS
from adapters.vda5050.json_values import (
    MAX_ID_LENGTH,
    MalformedMessage,
    count,
    entries,
    flag,
    number,
    refuse,
    section,
    text,
)
from controller.events import (
    ActionStatus,
    Mode,
    Position,
    Severity,
    VehicleConnection,
    VehicleError,
    VehicleReported,
)

MAX_COORDINATE = 1e8  # metres; leaves room for survey coordinates
MAX_ERRORS = 100
# Of a long list of ended actions we keep both ends: an order's own come first, and the newest last.
FIRST_ENDED, LAST_ENDED = 50, 200
_VERSION_2, _VERSION_3 = DIALECTS["2.1"], DIALECTS["3.0"]

_STATUSES = {
    "WAITING": ActionStatus.PENDING,
    "INITIALIZING": ActionStatus.RUNNING,
    "RUNNING": ActionStatus.RUNNING,
    "PAUSED": ActionStatus.RUNNING,
    "FINISHED": ActionStatus.FINISHED,
    "FAILED": ActionStatus.FAILED,
    "RETRIABLE": ActionStatus.FAILED,  # we never ask for it, and never send the `retry` that it waits for
}
# An action that is listed twice has run once, whatever became of its copy.
_PROGRESS = (ActionStatus.PENDING, ActionStatus.RUNNING, ActionStatus.FAILED, ActionStatus.FINISHED)
ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)
_MODES = {
    "AUTOMATIC": Mode.AUTOMATIC,
    "SEMIAUTOMATIC": Mode.AUTOMATIC,
    "INTERVENED": Mode.STEERED,
    "SERVICE": Mode.SERVICE,
    "TEACHIN": Mode.SERVICE,
    "TEACH_IN": Mode.SERVICE,
    "STARTUP": Mode.STARTING,
}
_SEVERITIES = {"FATAL": Severity.FATAL, "CRITICAL": Severity.ORDER_FAILED, "URGENT": Severity.URGENT}
_CONNECTION_STATES = ("ONLINE", "OFFLINE", "CONNECTIONBROKEN", "HIBERNATING")


def read_connection(vehicle: str, message: dict[str, Any]) -> VehicleConnection:
    """Read a connection message.

    Its header is ignored, because that of a will or a retained message is always old.
    """
    state = message.get("connectionState")
    word = text(state, "connectionState").upper().replace("_", "")
    if word not in _CONNECTION_STATES:
        raise refuse("connectionState", state, "ONLINE, OFFLINE, HIBERNATING or CONNECTIONBROKEN")
    return VehicleConnection(vehicle, online=word == "ONLINE", asleep=word == "HIBERNATING")


def read_state(
    vehicle: str,
    message: dict[str, Any],
    nodes: Mapping[str, str],
    maps: Mapping[str, str],
    gave_position: bool = False,
) -> VehicleReported:
    """Read a state. `nodes` and `maps` translate the vehicle's own names into the layout's."""
    get = message.get
    # An unknown mode counts as manual, so that the vehicle gets no orders in it.
    mode = _MODES.get(text(get("operatingMode"), "operatingMode").upper(), Mode.MANUAL)
    header = get("headerId")
    if mode is Mode.STARTING:
        sequence = header if type(header) is int and 0 <= header < 2**53 else None
        return VehicleReported(
            vehicle, charge=0.0, mode=mode, sequence=sequence, localised=False, charge_known=False
        )
    # Without these, a fragment would read as a vehicle that has lost its order.
    for required in ("orderId", "nodeStates", "operatingMode"):
        if required not in message:
            raise MalformedMessage(f"{required} is missing; a state must be a full snapshot")
    names = _VERSION_3 if "powerSupply" in message or "mobileRobotPosition" in message else _VERSION_2
    battery = section(get(names.battery), names.battery)
    charge = _charge(battery.get(names.charge))
    safety = section(get("safetyState"), "safetyState")
    stop = text(safety.get("eStop") or safety.get("activeEmergencyStop"), names.emergency_stop).upper()
    actions = _actions(message)
    errors = _errors(listed, actions, nodes) if (listed := get("errors")) else ()
    last_node = text(get("lastNodeId"), "lastNodeId")
    next_index, base = _route(ahead, nodes) if (ahead := get("nodeStates")) else (None, ())
    pose = section(get(names.position), names.position)
    position = _position(pose, names.localised, maps)
    loads = get("loads")
    return VehicleReported(
        vehicle,
        order=text(get("orderId"), "orderId"),
        update=count(get("orderUpdateId"), "orderUpdateId"),
        last_node=nodes.get(last_node, last_node),
        last_index=count(get("lastNodeSequenceId"), "lastNodeSequenceId") // 2,
        next_index=next_index,
        actions=actions if len(actions) <= FIRST_ENDED + LAST_ENDED else _shortened(actions),
        driving=flag(get("driving"), "driving"),
        position=position,
        charge=charge or 0.0,
        charging=flag(battery.get("charging"), "charging"),
        loaded=None if loads is None else bool(entries(loads, "loads")),
        paused=flag(get("paused"), "paused"),
        emergency_stop=stop not in ("NONE", "", "AUTOACK"),
        mode=mode,
        errors=errors,
        sequence=None if header is None else count(header, "headerId"),
        base=base,
        localised=position is not None or not (pose or gave_position),
        load_id=_load_id(loads) if loads else None,
        charge_known=charge is not None,
        protective_stop=flag(safety.get("fieldViolation"), "fieldViolation") or stop == "AUTOACK",
        wants_more=get("newBaseRequest") in (True, "true", "True"),
    )


def listed_places(message: dict[str, Any], maps: Mapping[str, str]) -> dict[str, Position]:
    """Where the listed nodes lie, for those of which a state says so."""
    places = {}
    for node in entries(message.get("nodeStates"), "nodeStates"):
        with suppress(MalformedMessage):
            if place := _position(section(node.get("nodePosition"), "nodePosition"), "", maps):
                places[text(node.get("nodeId"), "nodeId")] = place
    return places


def _charge(value: Any) -> float | None:
    """None for -1, 255 and the like, by which a gauge says that it does not know."""
    try:
        return min(number(value, "the charge", 0, 110), 100.0)  # a full battery often reads a little over 100
    except MalformedMessage:
        return None


def _load_id(loads: list[dict[str, Any]]) -> str | None:
    for load in loads:
        if (name := load.get("loadId")) != "" and type(name) in (str, int):
            return str(name)[:MAX_ID_LENGTH]
    return None


def _route(listed: Any, nodes: Mapping[str, str]) -> tuple[int, tuple[str, ...]]:
    """The index of the first listed node, and the names of the released ones."""
    first, base = _tidy_route(listed) or _any_route(listed)
    return first // 2, tuple([nodes.get(name, name) for name in base] if nodes else base)


def _tidy_route(listed: Any) -> tuple[int, list[str]] | None:
    """The quick way, for a list in driving order whose values have the right types."""
    base, previous = [], -1
    try:
        for node in listed:
            sequence, released = node["sequenceId"], node["released"]
            if type(sequence) is not int or sequence <= previous:
                return None
            previous = sequence
            if released is not False:
                name = node["nodeId"]
                if released is not True or type(name) is not str or len(name) > MAX_ID_LENGTH:
                    return None
                base.append(name)
    except (TypeError, KeyError):
        return None
    return (listed[0]["sequenceId"], base) if previous < 2**53 else None


def _any_route(listed: Any) -> tuple[int, list[str]]:
    steps = sorted(
        (
            count(node.get("sequenceId"), "sequenceId"),
            text(node.get("nodeId"), "nodeId"),
            flag(node.get("released"), "released"),
        )
        for node in entries(listed, "nodeStates")
    )
    return steps[0][0], [name for _, name, released in dict.fromkeys(steps) if released and name]


def _actions(message: dict[str, Any]) -> dict[str, ActionStatus]:
    actions: dict[str, ActionStatus] = {}
    for field in ("actionStates", "instantActionStates"):
        if listed := message.get(field):
            for entry in entries(listed, field):
                status = _STATUSES.get(text(entry.get("actionStatus"), "actionStatus").upper())
                if status is None:
                    raise refuse("actionStatus", entry.get("actionStatus"), " or ".join(_STATUSES))
                action = text(entry.get("actionId"), "actionId")
                if action in actions:
                    status = max(status, actions[action], key=_PROGRESS.index)
                actions[action] = status
    return actions


def _shortened(actions: dict[str, ActionStatus]) -> dict[str, ActionStatus]:
    middle = set([action for action, status in actions.items() if status in ENDED][FIRST_ENDED:-LAST_ENDED])
    return {action: status for action, status in actions.items() if action not in middle}


def _position(pose: dict[str, Any], localised: str, maps: Mapping[str, str]) -> Position | None:
    if not pose or not flag(pose.get(localised, True), localised):
        return None
    theta = number(pose.get("theta") or 0.0, "theta", -1e6, 1e6)
    map_id = text(pose.get("mapId"), "mapId")
    return Position(
        number(pose.get("x"), "x", -MAX_COORDINATE, MAX_COORDINATE),
        number(pose.get("y"), "y", -MAX_COORDINATE, MAX_COORDINATE),
        math.remainder(theta, math.tau),
        maps.get(map_id, map_id) or None,
    )


def _wording(error: dict[str, Any]) -> str:
    description, hint = (
        value[:500] if isinstance(value := error.get(key), str) else ""
        for key in ("errorDescription", "errorHint")
    )
    return f"{description} ({hint})" if description and hint else description or hint


def _errors(
    listed: Any, actions: dict[str, ActionStatus], nodes: Mapping[str, str]
) -> tuple[VehicleError, ...]:
    errors: dict[VehicleError, None] = {}  # some vehicles add the same error at each resend
    for entry in entries(listed, "errors"):
        references = {
            text(reference.get("referenceKey"), "referenceKey"): reference.get("referenceValue")
            for reference in entries(entry.get("errorReferences"), "errorReferences")
        }
        order = text(references.get("orderId"), "orderId") or None
        action = text(references.get("actionId"), "actionId")
        if action and order is None and references.get("topic") != "order":
            # Some vehicles refuse an instant action with an error alone, and never list it.
            actions.setdefault(action, ActionStatus.FAILED)
        kind, unreachable = text(entry.get("errorType"), "errorType")[:200], None
        word = kind.upper().replace("_", "")
        if word == "NODEUNREACHABLE" or (word == "NOROUTETOTARGET" and references.get("nodeId")):
            node = text(references.get("nodeId"), "nodeId")
            unreachable = nodes.get(node, node)
        severity = _SEVERITIES.get(text(entry.get("errorLevel"), "errorLevel").upper(), Severity.WARNING)
        error = VehicleError(kind, severity, _wording(entry), order, unreachable)
        errors[error] = None
    # If there are too many errors, the most severe are kept, and among those the newest.
    graver_last = sorted(errors, key=lambda error: list(Severity).index(error.severity))
    return tuple(errors if len(errors) <= MAX_ERRORS else graver_last[-MAX_ERRORS:])
