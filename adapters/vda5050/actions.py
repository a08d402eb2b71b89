"""Writes each action as the vehicle's profile and its factsheet want it."""

import math
from collections.abc import Container, Mapping
from typing import Any

from adapters.vda5050.dialect import CLEAR_INSTANT_ACTIONS, DIALECTS, POSITION_KEYS, Dialect
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.ids import TrackIds
from adapters.vda5050.profile import Profile
from controller.commands import Action, Ask, Drive, Handling, Manner, Request
from controller.model.rules import NO_NODE_RULES, NodeRules, TrackAction, due, track_action_id

# By preference. A blocking instant action would queue behind a running pick on some vehicles. An order ends
# at its action, so the vehicle stands still for that under any type.
_INSTANT_BLOCKING = ("NONE", "SOFT", "HARD")
_NEVER_BLOCKING = ("NONE",)
_NODE_BLOCKING = ("HARD", "SOFT", "SINGLE", "NONE")
_LEAST_NEEDED_FIRST = ("stationName", "stationType", "loadId", "loadType")
_NUMERIC = ("NUMBER", "FLOAT", "INTEGER")

Body = dict[str, Any]


class ActionWriter:
    def __init__(self, profile: Profile, dialect: Dialect, sheet: Factsheet, ids: TrackIds) -> None:
        self._profile, self._dialect, self._sheet, self._ids = profile, dialect, sheet, ids
        self.types = dialect.action_types(profile)
        if sheet.lacks(dialect.set_position):
            listed = (each.set_position for each in DIALECTS.values() if each.set_position in sheet.actions)
            self.types[Request.SET_POSITION] = next(listed, dialect.set_position)
        self._describes = "actionDescription" not in sheet.unsupported.union(profile.omit)

    def on_the_way(self, actions: tuple[TrackAction, ...], manner: Manner, sequence: int) -> list[Body]:
        """The layout's own, for one node or edge."""
        return [
            self._body(
                action.type,
                track_action_id(manner.action_prefix, sequence, number),
                (self._known_blocking(action),),
                self._fitted(action.type, dict(action.parameters), dict(action.parameters)),
            )
            for number, action in enumerate(due(actions, manner.load))
        ]

    def _known_blocking(self, action: TrackAction) -> str:
        """Before 3.0, the only way to run an action alone is to stand still for it."""
        return "HARD" if action.blocking == "SINGLE" and not self._dialect.is_version_3 else action.blocking

    def _as_on_the_node(self, rules: NodeRules, name: str) -> tuple[dict[str, Any], tuple[str, ...]]:
        """The parameters that the layout gives an action there, and its blocking types by preference."""
        own = rules.on_demand(name)
        return (
            (dict(own.parameters), (self._known_blocking(own), *_NODE_BLOCKING))
            if own
            else ({}, _NODE_BLOCKING)
        )

    def on_nodes(self, drive: Drive, rules: NodeRules) -> list[list[Body]]:
        """The actions at the end of an order: one list for each node that they need."""
        if drive.action:
            return [[self.handling(drive.action, rules)]]
        if not drive.request:
            return []
        starts = drive.request.request is Request.START_CHARGING
        parameters, blocking = self._as_on_the_node(rules, "startCharging" if starts else "")
        request = self._request(drive.request, blocking, parameters)
        if drive.request.request is not Request.START_CHARGING or not self._profile.docking_action:
            return [[request]]
        docking = self.docking(drive.request.id)
        in_turn = "HARD" in (docking["blockingType"], request["blockingType"])
        return (
            [[docking, request]] if in_turn and self._sheet.max_node_actions != 1 else [[docking], [request]]
        )

    def instant(self, ask: Ask) -> Body:
        return self._request(ask, _NEVER_BLOCKING if self._dialect.is_version_3 else _INSTANT_BLOCKING)

    def docking(self, before: str) -> Body:
        name, given = self._profile.docking_action or "", self._profile.docking_parameters
        return self._body(name, self._own_id(before), _NODE_BLOCKING, self._fitted(name, given, given))

    def clearing(self, before: str, listed: Container[str]) -> Body:
        """A vehicle would ignore an id that it still lists."""
        ids = [self._own_id(f"{before}{suffix}") for suffix in ("", *"0123456789")]
        fresh = next((each for each in ids if each not in listed), ids[0])
        return self._body(CLEAR_INSTANT_ACTIONS, fresh, _NEVER_BLOCKING, {})

    def handling(self, action: Action, rules: NodeRules = NO_NODE_RULES) -> Body:
        profile, sheet, picks = self._profile, self._sheet, action.kind is Handling.PICK
        name = profile.pick_action if picks else profile.drop_action
        required = sheet.offer(name).required
        given = profile.configured_for(picks, action.product, action.station)
        wanted = profile.parameters_for(picks, action.job, action.product, action.station)
        of_node, blocking = self._as_on_the_node(rules, action.kind.value)
        wanted |= {key: value for key, value in of_node.items() if key not in given}
        given = of_node | given
        if "loadId" in wanted and "loadId" not in required and not self._takes_load_id(str(wanted["loadId"])):
            del wanted["loadId"]  # a shortened one could name another job
        if "loadType" not in given and sheet.load_types and wanted["loadType"] not in sheet.load_types:
            del wanted["loadType"]
            if len(sheet.load_types) == 1:
                wanted["loadType"] = sheet.load_types[0]
        if "lhd" in required and "lhd" not in given and len(sheet.load_positions) == 1:
            wanted["lhd"] = sheet.load_positions[0]
        parameters = self._fitted(name, wanted, given)
        body = self._body(name, action.id, blocking, parameters)
        body.setdefault("actionParameters", [])
        unnamed = action.job not in map(str, parameters.values())
        if self._describes and (unnamed or self._dialect.description in body):
            # Where no parameter names the job, the description does, for readers such as a test rig.
            body[self._dialect.description] = action.job
        return body

    def _takes_load_id(self, name: str) -> bool:
        digits = name.isascii() and name.isdigit()
        return len(name) <= (self._sheet.max_load_id_length or math.inf) and (
            digits or not self._sheet.numeric_ids
        )

    def _request(self, ask: Ask, blocking: tuple[str, ...], of_node: Mapping[str, Any] | None = None) -> Body:
        name = ask.name if ask.request is Request.OTHER else self.types[ask.request]
        wanted: Mapping[str, Any] = {}
        given: Container[str] = ()
        match ask.request:
            case Request.OTHER:
                wanted = given = ask.parameters
            case Request.CANCEL_ORDER if ask.order and self._dialect.is_version_3:
                wanted = {"orderId": ask.order}
            case Request.SET_POSITION:
                wanted = self._place(ask.parameters)
            case Request.START_CHARGING:
                wanted = given = {**(of_node or {}), **self._profile.charging_parameters}
            case Request.STOP_CHARGING:
                # A factsheet that gives parameters for the start alone has said that the stop takes none.
                starting = self._sheet.offer(self.types[Request.START_CHARGING])
                if self._sheet.offer(name).parameters or not starting.parameters:
                    wanted = self._profile.charging_parameters
        return self._body(name, ask.id, blocking, self._fitted(name, wanted, given))

    def _place(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        place = {theirs: parameters.get(ours) for ours, theirs in POSITION_KEYS.items()}
        return place | {
            "theta": math.remainder(place["theta"] or 0.0, math.tau),
            "mapId": self._profile.maps.get(place["mapId"] or "", place["mapId"]),
            "lastNodeId": self._ids.node(place["lastNodeId"] or ""),
        }

    def _fitted(self, name: str, wanted: Mapping[str, Any], given: Container[str]) -> dict[str, Any]:
        """Leave out our own parameters where the vehicle cannot take them. Those `given` by a person stay."""
        sheet, offer = self._sheet, self._sheet.offer(name)
        fitted = {}
        for key, value in wanted.items():
            kind = offer.parameters.get(key, "")
            value = _as_type(value, kind)
            listed = key in offer.parameters or not offer.parameters
            short = len(key) <= (sheet.max_key_length or math.inf)
            mistyped = kind in _NUMERIC and isinstance(value, str)
            if value is not None and (key in given or (listed and short and not mistyped)):
                fitted[key] = value
        for key in _LEAST_NEEDED_FIRST:
            too_many = len(fitted) > (sheet.max_parameters or math.inf)
            if too_many and key not in given and key not in offer.required:
                fitted.pop(key, None)
        return fitted

    def _body(self, name: str, action_id: str, blocking: tuple[str, ...], parameters: dict[str, Any]) -> Body:
        instant = blocking is _INSTANT_BLOCKING or blocking is _NEVER_BLOCKING
        allowed, required = self._sheet.offer(name).blocking, self._sheet.required
        body: Body = {
            "actionType": name,
            "actionId": action_id,
            "blockingType": next((kind for kind in blocking if kind in allowed), blocking[0]),
        }
        if parameters or "actionParameters" in required:
            body["actionParameters"] = [{"key": key, "value": value} for key, value in parameters.items()]
        if "actionDescription" in required and self._describes:
            body[self._dialect.description] = name
        if "retriable" in required and not instant:
            body["retriable"] = False
        return body

    def _own_id(self, beside: str) -> str:
        """An id for an action that the core does not know of. None of the core's begins with 0."""
        spare = (self._sheet.max_id_length or len(beside) + 1) - 1
        return "0" + beside[max(len(beside) - spare, 0) :]


def _as_type(value: Any, kind: str) -> Any:
    """A number and its digits are the same value, so send whichever the factsheet asks for."""
    if kind == "STRING" and type(value) in (int, float):
        return str(value)
    if (
        kind in _NUMERIC
        and isinstance(value, str)
        and value.isascii()
        and value.isdigit()
        and len(value) < 16
    ):
        return int(value)
    return value
