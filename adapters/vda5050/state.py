"""Reads `state` and `connection` of any version. This is the daemon's hot path, so it builds no models."""

import math
from collections.abc import Mapping
from typing import Any

from adapters.vda5050.dialect import DIALECTS
from adapters.vda5050.json_values import MalformedMessage, count, entries, flag, number, refuse, section, text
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
_MODES = {"AUTOMATIC": Mode.AUTOMATIC, "SEMIAUTOMATIC": Mode.AUTOMATIC, "INTERVENED": Mode.STEERED}
_SEVERITIES = {"FATAL": Severity.FATAL, "CRITICAL": Severity.ORDER_FAILED}
_ONLINE = {"ONLINE": True, "OFFLINE": False, "CONNECTIONBROKEN": False, "HIBERNATING": False}
_FIELD_VIOLATION = VehicleError("fieldViolation", text="something is in its protective field")


def read_connection(vehicle: str, message: dict[str, Any]) -> VehicleConnection:
    """Read a connection message.

    Its header is ignored, because that of a will or a retained message is always old.
    """
    state = message.get("connectionState")
    online = _ONLINE.get(text(state, "connectionState").upper().replace("_", ""))
    if online is None:
        raise refuse("connectionState", state, "ONLINE, OFFLINE, HIBERNATING or CONNECTIONBROKEN")
    return VehicleConnection(vehicle, online)


def read_state(
    vehicle: str, message: dict[str, Any], nodes: Mapping[str, str], maps: Mapping[str, str]
) -> VehicleReported:
    """Read a state. `nodes` and `maps` translate the vehicle's own names into the layout's."""
    # Without these, a fragment would read as a vehicle that has lost its order.
    for required in ("orderId", "nodeStates", "operatingMode"):
        if required not in message:
            raise MalformedMessage(f"{required} is missing; a state must be a full snapshot")
    get = message.get
    names = _VERSION_3 if "powerSupply" in message or "mobileRobotPosition" in message else _VERSION_2
    battery = section(get(names.battery), names.battery)
    safety = section(get("safetyState"), "safetyState")
    stop = text(safety.get("eStop") or safety.get("activeEmergencyStop"), names.emergency_stop)
    actions = _actions(message)
    errors = _errors(listed, actions) if (listed := get("errors")) else ()
    if flag(safety.get("fieldViolation"), "fieldViolation"):
        errors += (_FIELD_VIOLATION,)
    last_node = text(get("lastNodeId"), "lastNodeId")
    loads, header = get("loads"), get("headerId")
    return VehicleReported(
        vehicle,
        order=text(get("orderId"), "orderId"),
        update=count(get("orderUpdateId"), "orderUpdateId"),
        last_node=nodes.get(last_node, last_node),
        last_index=count(get("lastNodeSequenceId"), "lastNodeSequenceId") // 2,
        next_index=_next_index(get("nodeStates")),
        actions=actions,
        driving=flag(get("driving"), "driving"),
        position=_position(section(get(names.position), names.position), names.localised, maps),
        # A full battery often reads a little over 100.
        charge=min(number(battery.get(names.charge), names.charge, 0, 110), 100.0) if battery else 100.0,
        charging=flag(battery.get("charging"), "charging"),
        loaded=None if loads is None else bool(entries(loads, "loads")),
        paused=flag(get("paused"), "paused"),
        emergency_stop=stop.upper() not in ("NONE", ""),
        # An unknown mode counts as manual, so that the vehicle gets no orders in it.
        mode=_MODES.get(text(get("operatingMode"), "operatingMode").upper(), Mode.MANUAL),
        errors=errors,
        sequence=None if header is None else count(header, "headerId"),
    )


def _next_index(listed: Any) -> int | None:
    if not listed:
        return None
    try:
        # Some vehicles list their nodes in no order.
        first = min([node["sequenceId"] for node in listed])
    except (TypeError, KeyError):
        first = None
    if type(first) is not int or not 0 <= first < 2**53:
        first = min(count(node.get("sequenceId"), "sequenceId") for node in entries(listed, "nodeStates"))
    return first // 2


def _actions(message: dict[str, Any]) -> dict[str, ActionStatus]:
    actions = {}
    for field in ("actionStates", "instantActionStates"):
        if listed := message.get(field):
            for entry in entries(listed, field):
                status = _STATUSES.get(text(entry.get("actionStatus"), "actionStatus").upper())
                if status is None:
                    raise refuse("actionStatus", entry.get("actionStatus"), " or ".join(_STATUSES))
                actions[text(entry.get("actionId"), "actionId")] = status
    return actions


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


def _errors(listed: Any, actions: dict[str, ActionStatus]) -> tuple[VehicleError, ...]:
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
        description = entry.get("errorDescription")
        error = VehicleError(
            text(entry.get("errorType"), "errorType")[:200],
            _SEVERITIES.get(text(entry.get("errorLevel"), "errorLevel").upper(), Severity.WARNING),
            description[:500] if isinstance(description, str) else "",
            order,
        )
        errors[error] = None
    # If there are too many errors, the most severe are kept, and among those the newest.
    graver_last = sorted(errors, key=lambda error: list(Severity).index(error.severity))
    return tuple(errors if len(errors) <= MAX_ERRORS else graver_last[-MAX_ERRORS:])
