"""A vehicle's side of VDA 5050, the inverse of `master`. The virtual vehicles speak through it."""

import math
from collections.abc import Sequence
from typing import Any

from adapters.vda5050.channel import QOS, Channel
from adapters.vda5050.dialect import CLEAR_INSTANT_ACTIONS
from adapters.vda5050.json_values import MalformedMessage, entries, parse, refuse, text
from adapters.vda5050.profile import Profile
from adapters.vda5050.state import ENDED
from adapters.vda5050.vehicle_factsheet import offered_actions, write_factsheet
from adapters.vda5050.vehicle_orders import OrderReader
from controller.commands import Ask, Drive, Handling
from controller.events import ActionStatus, Mode, Severity, VehicleDescribed, VehicleError, VehicleReported
from controller.model.plant import Plant, Vehicle

_STATUSES = {status: status.name for status in ActionStatus} | {ActionStatus.PENDING: "WAITING"}
_VERSION_3_MODES = {Mode.STEERED: "INTERVENED", Mode.STARTING: "STARTUP"}
_VERSION_2_MODES = {Mode.STEERED: "SERVICE", Mode.STARTING: "MANUAL"}  # only MANUAL wipes a 2.x order
_VERSION_3_LEVELS = {Severity.FATAL: "FATAL", Severity.ORDER_FAILED: "CRITICAL", Severity.URGENT: "URGENT"}
_VERSION_2_LEVELS = {Severity.FATAL: "FATAL"}
_UNKNOWN_CHARGE = -1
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
        self._offered = offered_actions(VehicleDescribed(vehicle.name), profile, channel.dialect)
        self._action_types: dict[str, str] = {}  # by id
        self._on_nodes: set[str] = set()  # the ids of those that came in an order
        self._docking: dict[str, str] = {}  # the docking action's id, by that of the action which follows it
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
            self._remember(action.id, self._profile.pick_action if picks else self._profile.drop_action, True)
        if request := drive.request:
            self._remember(request.id, self._dialect.action_types(self._profile)[request.request], True)
            self._docking = {request.id: self._reader.docking} if self._reader.docking else {}
        return [drive]

    def _ask(self, action: dict[str, Any]) -> Ask:
        ask, name = self._reader.ask(action), text(action.get("actionType"), "actionType")
        self._remember(ask.id, name, False)
        if name == CLEAR_INSTANT_ACTIONS:
            self._cleared.update(self._ended)
        return ask

    def _remember(self, action_id: str, name: str, on_node: bool) -> None:
        self._action_types[action_id] = name
        self._cleared.discard(action_id)
        (self._on_nodes.add if on_node else self._on_nodes.discard)(action_id)
        if len(self._action_types) > _REMEMBERED_ACTIONS:
            oldest = next(iter(self._action_types))
            self._cleared.discard(oldest)
            self._on_nodes.discard(oldest)
            del self._action_types[oldest]

    def connection(self, state: str) -> tuple[str, bytes]:
        """Encode ONLINE, OFFLINE, HIBERNATING or BROKEN. Publish the result retained, with QoS 1."""
        name = self._dialect.broken if state == "BROKEN" else state
        if state == "HIBERNATING" and not self._dialect.is_version_3:
            name = "OFFLINE"
        return self._channel.message("connection", {"connectionState": name})

    def factsheet(self, described: VehicleDescribed) -> tuple[str, bytes]:
        """Encode the factsheet. Publish the result retained."""
        self._reader.limit_ids(described.max_id_length)
        body = write_factsheet(
            described, self._vehicle.type, self._profile, self._dialect, self._reader.manners
        )
        return self._channel.message("factsheet", body)

    def state(
        self, report: VehicleReported, ahead: Sequence[tuple[int, str, bool]], load: str = ""
    ) -> tuple[str, bytes]:
        """`ahead` has the index and name of each node still to come, and whether it is released.

        `load` is the id to show for a load of which the report gives none.
        """
        dialect = self._dialect
        modes = _VERSION_3_MODES if dialect.is_version_3 else _VERSION_2_MODES
        charge = round(report.charge, 4) if report.charge_known else _UNKNOWN_CHARGE
        body: dict[str, Any] = {
            "orderId": report.order,
            "orderUpdateId": report.update,
            "lastNodeId": self._reader.ids.node(report.last_node),
            "lastNodeSequenceId": 2 * report.last_index,
            **self._route(report.last_node, ahead),
            **self._action_states(report),
            "driving": report.driving,
            "paused": report.paused,
            "operatingMode": modes.get(report.mode, report.mode.name),
            dialect.battery: {dialect.charge: charge, "charging": report.charging},
            "errors": [self._error(error) for error in report.errors],
            "safetyState": {
                dialect.emergency_stop: "MANUAL" if report.emergency_stop else "NONE",
                "fieldViolation": report.protective_stop,
            },
        }
        if report.position or not report.localised:
            body[dialect.position] = self._pose(report)
        if report.wants_more:
            body["newBaseRequest"] = True
        if report.loaded is not None:
            body["loads"] = [{"loadId": report.load_id or load}] if report.loaded else []
        if report.sequence is not None:
            body["headerId"] = report.sequence % 2**32
        return self._channel.message("state", body)

    def _route(self, behind: str, ahead: Sequence[tuple[int, str, bool]]) -> dict[str, Any]:
        nodes, edges, ids = [], [], self._reader.ids
        for index, name, released in ahead:
            lane = ids.edge(behind, name)
            edges.append({"edgeId": lane, "sequenceId": 2 * index - 1, "released": released})
            nodes.append({"nodeId": ids.node(name), "sequenceId": 2 * index, "released": released})
            behind = name
        return {"nodeStates": nodes, "edgeStates": edges}

    def _action_states(self, report: VehicleReported) -> dict[str, Any]:
        of_order: list[dict[str, str]] = []
        instant: list[dict[str, str]] = []
        self._ended = []
        for action_id, status in report.actions.items():
            name = self._action_types.get(action_id)
            if action_id in self._cleared:
                continue
            entry = {"actionId": action_id, "actionStatus": _STATUSES[status]}
            if name is not None:
                entry["actionType"] = name
            if docking := self._docking.get(action_id):
                docked = "WAITING" if status is ActionStatus.PENDING else "FINISHED"
                kind = self._profile.docking_action or ""
                of_order.append({"actionId": docking, "actionStatus": docked, "actionType": kind})
            if name is None or action_id in self._on_nodes:
                of_order.append(entry)
                continue
            if "INSTANT" not in self._offered.get(name, ()):
                entry["actionStatus"] = "FAILED"
            if status in ENDED and self._dialect.is_version_3:
                self._ended.append(action_id)
            instant.append(entry)
        if self._dialect.is_version_3:
            return {"actionStates": of_order, "instantActionStates": instant}
        return {"actionStates": of_order + instant}

    def _pose(self, report: VehicleReported) -> dict[str, Any]:
        here = report.position
        if here is None or not report.localised:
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
        levels = _VERSION_3_LEVELS if version_3 else _VERSION_2_LEVELS
        references = {"orderId": error.order, "nodeId": self._reader.ids.node(error.unreachable or "")}
        named = [{"referenceKey": key, "referenceValue": value} for key, value in references.items() if value]
        return {
            "errorType": error.kind if version_3 else _VERSION_2_ERRORS.get(error.kind, error.kind),
            "errorLevel": levels.get(error.severity, "WARNING"),
            "errorDescription": error.text,
            "errorReferences": named,
        }
