"""A vehicle's side of VDA 5050, the inverse of `master`. The virtual vehicles speak through it."""

import math
from collections.abc import Sequence
from typing import Any

from adapters.vda5050.channel import QOS, Channel
from adapters.vda5050.dialect import ACTION_TYPES, CLEAR_INSTANT_ACTIONS
from adapters.vda5050.factsheet import write_factsheet
from adapters.vda5050.json_values import MalformedMessage, entries, parse, refuse, text
from adapters.vda5050.orders import edge_id
from adapters.vda5050.profile import Profile
from adapters.vda5050.vehicle_orders import OrderReader
from controller.commands import Ask, Drive, Handling, Request
from controller.events import ActionStatus, Mode, Severity, VehicleDescribed, VehicleError, VehicleReported
from controller.model.plant import Plant, Vehicle

_REQUESTS = {name: request for request, name in ACTION_TYPES.items()}
_STATUSES = {status: status.name for status in ActionStatus} | {ActionStatus.PENDING: "WAITING"}
_ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)
_VERSION_2_ERRORS = {
    "VALIDATION_FAILURE": "validationError",
    "OTHER_ORDER_ACTIVE": "orderUpdateError",
    "OUTDATED_ORDER_UPDATE": "orderUpdateError",
    "UPDATE_NOT_AT_DECISION_POINT": "orderUpdateError",
    "ORDER_UPDATE_FOLLOWING_CANCEL": "orderUpdateError",
    "START_NODE_OUT_OF_RANGE": "noRouteError",
    "NO_ROUTE_TO_TARGET": "noRouteError",
    "MOBILE_ROBOT_NOT_AVAILABLE": "orderError",
    "NO_ORDER_TO_CANCEL": "noOrderToCancel",
}
_REMEMBERED_ACTIONS = 256


class BadOrder(MalformedMessage):
    def __init__(self, problem: str, order: str | None) -> None:
        super().__init__(problem)
        self.order = order


class VehicleCodec:
    def __init__(self, plant: Plant, vehicle: Vehicle, profile: Profile) -> None:
        self._layout = plant.layout
        self._vehicle = vehicle
        self._profile = profile
        self._channel = channel = Channel(vehicle, profile)
        self._dialect = channel.dialect
        self._reader = OrderReader(plant, vehicle.name, profile, channel.dialect)
        self._order_topic = channel.topic("order")
        self.subscriptions = {channel.topic(name): QOS[name] for name in ("order", "instantActions")}
        self._action_types: dict[str, str] = {}  # by id
        self._ended: list[str] = []  # the instant actions that the last state listed as over
        self._cleared: set[str] = set()

    def decode(self, topic: str, payload: bytes) -> list[Drive | Ask]:
        """Raises only `MalformedMessage`: a `BadOrder` where it can tell which order is meant."""
        message = parse(payload)
        if topic != self._order_topic:
            listed = message.get("actions", message.get("instantActions"))
            if listed is None:
                raise refuse("actions", None, "a list")
            return [self._ask(action) for action in entries(listed, "actions")]
        try:
            drive = self._reader.read(message)
        except MalformedMessage as error:
            raise BadOrder(str(error), text(message.get("orderId"), "orderId") or None) from None
        if action := drive.action:
            picks = action.kind is Handling.PICK
            self._remember(action.id, self._profile.pick_action if picks else self._profile.drop_action)
        return [drive]

    def _ask(self, action: dict[str, Any]) -> Ask:
        action_id, name = (
            text(action.get("actionId"), "actionId"),
            text(action.get("actionType"), "actionType"),
        )
        self._remember(action_id, name)
        if name == CLEAR_INSTANT_ACTIONS:
            self._cleared.update(self._ended)
        # Any other action only needs its outcome reported, and `state` does that.
        return Ask(self._vehicle.name, action_id, _REQUESTS.get(name, Request.REPORT))

    def _remember(self, action_id: str, name: str) -> None:
        self._action_types[action_id] = name
        self._cleared.discard(action_id)
        if len(self._action_types) > _REMEMBERED_ACTIONS:
            self._cleared.discard(oldest := next(iter(self._action_types)))
            del self._action_types[oldest]

    def connection(self, state: str) -> tuple[str, bytes]:
        """Encode ONLINE, OFFLINE or BROKEN. Publish the result retained, with QoS 1."""
        name = self._dialect.broken if state == "BROKEN" else state
        return self._channel.message("connection", {"connectionState": name})

    def factsheet(self, described: VehicleDescribed) -> tuple[str, bytes]:
        """Encode the factsheet. Publish the result retained."""
        body = write_factsheet(described, self._vehicle.type, self._profile, self._dialect)
        return self._channel.message("factsheet", body)

    def state(
        self, report: VehicleReported, ahead: Sequence[tuple[int, str, bool]], load: str = ""
    ) -> tuple[str, bytes]:
        """`ahead` has the index and name of each node still to come, and whether it is released."""
        dialect = self._dialect
        steered = "INTERVENED" if dialect.is_version_3 else "MANUAL"
        body: dict[str, Any] = {
            "orderId": report.order,
            "orderUpdateId": report.update,
            "lastNodeId": report.last_node,
            "lastNodeSequenceId": 2 * report.last_index,
            **self._route(report.last_node, ahead),
            **self._action_states(report),
            "driving": report.driving,
            "paused": report.paused,
            "operatingMode": steered if report.mode is Mode.STEERED else report.mode.name,
            dialect.position: self._pose(report),
            dialect.battery: {dialect.charge: round(report.charge, 4), "charging": report.charging},
            "errors": [self._error(error) for error in report.errors],
            "safetyState": {
                dialect.emergency_stop: "MANUAL" if report.emergency_stop else "NONE",
                "fieldViolation": False,
            },
        }
        if report.loaded is not None:
            body["loads"] = [{"loadId": load}] if report.loaded else []
        if report.sequence is not None:
            body["headerId"] = report.sequence % 2**32
        return self._channel.message("state", body)

    def _route(self, behind: str, ahead: Sequence[tuple[int, str, bool]]) -> dict[str, Any]:
        nodes, edges = [], []
        for index, name, released in ahead:
            lane = edge_id(self._layout, behind, name)
            edges.append({"edgeId": lane, "sequenceId": 2 * index - 1, "released": released})
            nodes.append({"nodeId": name, "sequenceId": 2 * index, "released": released})
            behind = name
        return {"nodeStates": nodes, "edgeStates": edges}

    def _action_states(self, report: VehicleReported) -> dict[str, Any]:
        of_order: list[dict[str, str]] = []
        instant: list[dict[str, str]] = []
        handling = (self._profile.pick_action, self._profile.drop_action)
        self._ended = []
        for action_id, status in report.actions.items():
            name = self._action_types.get(action_id)
            if action_id in self._cleared:
                continue
            entry = {"actionId": action_id, "actionStatus": _STATUSES[status]}
            if name is not None:
                entry["actionType"] = name
            if name is None or name in handling:
                of_order.append(entry)
                continue
            if name not in _REQUESTS and not (name == CLEAR_INSTANT_ACTIONS and self._dialect.is_version_3):
                entry["actionStatus"] = "FAILED"
            if status in _ENDED and self._dialect.is_version_3:
                self._ended.append(action_id)
            instant.append(entry)
        if self._dialect.is_version_3:
            return {"actionStates": of_order, "instantActionStates": instant}
        return {"actionStates": of_order + instant}

    def _pose(self, report: VehicleReported) -> dict[str, Any]:
        here = report.position
        if here is None:
            return {"x": 0, "y": 0, "theta": 0, "mapId": "", self._dialect.localised: False}
        map_id = here.map_id or self._layout.nodes[self._vehicle.start].map_id
        return {
            "x": here.x,
            "y": here.y,
            "theta": math.remainder(here.theta, math.tau),
            "mapId": self._profile.maps.get(map_id, map_id),
            self._dialect.localised: True,
        }

    def _error(self, error: VehicleError) -> dict[str, Any]:
        version_3 = self._dialect.is_version_3
        levels = {Severity.FATAL: "FATAL", Severity.ORDER_FAILED: "CRITICAL" if version_3 else "WARNING"}
        named = [{"referenceKey": "orderId", "referenceValue": error.order}] if error.order else []
        return {
            "errorType": error.kind if version_3 else _VERSION_2_ERRORS.get(error.kind, error.kind),
            "errorLevel": levels.get(error.severity, "WARNING"),
            "errorDescription": error.text,
            "errorReferences": named,
        }
