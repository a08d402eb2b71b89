"""The master's side of VDA 5050: messages to core events, and core commands to messages."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from adapters.vda5050.channel import QOS, Channel
from adapters.vda5050.dialect import DIALECTS
from adapters.vda5050.factsheet import Factsheet, read_factsheet
from adapters.vda5050.fitness import why_unusable
from adapters.vda5050.json_values import MalformedMessage, parse
from adapters.vda5050.orders import OrderWriter
from adapters.vda5050.profile import Profile
from adapters.vda5050.state import listed_places, read_connection, read_state
from controller.commands import Ask, Drive, Request
from controller.events import Mode, Position, VehicleConnection, VehicleDescribed, VehicleReported
from controller.model.plant import Plant, Vehicle

__all__ = ["MalformedMessage", "MasterCodec", "VehicleEvent"]

VehicleEvent = VehicleReported | VehicleConnection | VehicleDescribed

CLEAR_AT = 8  # a 3.0 vehicle lists its instant actions until it is told to forget them
_MOST_RENAMED = 50  # each walks the layout
_LIST_FULL = "INSTANT_ACTION_STATES_FULL"


class _Appraiser:
    """Says what a factsheet means for the core. That walks the plant, so vehicles of a kind share one."""

    def __init__(self, plant: Plant, vehicle: Vehicle, profile: Profile) -> None:
        self._plant, self._kind, self._profile = plant, vehicle.type, profile
        self._dialect = DIALECTS[vehicle.protocol]
        self._last: tuple[Factsheet, VehicleDescribed] | None = None

    def describe(self, vehicle: str, sheet: Factsheet) -> VehicleDescribed:
        if self._last is None or self._last[0] != sheet:
            self._last = sheet, self._appraise(sheet)
        return replace(self._last[1], vehicle=vehicle)

    def _appraise(self, sheet: Factsheet) -> VehicleDescribed:
        writer = OrderWriter(self._plant, self._kind, self._profile, self._dialect)
        writer.describe(sheet)
        limits = [sheet.max_nodes] if sheet.max_nodes else []
        if sheet.max_message_bytes:
            limits.append(writer.nodes_within(sheet.max_message_bytes))
        checks = self._profile.check_factsheet
        return VehicleDescribed(
            "",
            max(min(limits), 2) if limits else None,
            sheet.min_order_interval,
            sheet.length,
            sheet.width,
            max_id_length=sheet.max_id_length,
            max_actions=sheet.max_actions,
            on_node_only=tuple(
                request.value
                for request, name in writer.actions.types.items()
                if sheet.offer(name).allows("NODE") and not sheet.offer(name).allows("INSTANT")
            ),
            instant_actions=tuple(name for name, offer in sheet.actions.items() if offer.allows("INSTANT")),
            unusable=why_unusable(self._plant, self._kind, self._profile, writer) if checks else "",
            lowest_charge=sheet.lowest_charge,
            highest_charge=sheet.highest_charge,
        )


class _VehicleTranslator:
    """What the master remembers of one vehicle in order to speak to it."""

    def __init__(self, plant: Plant, vehicle: Vehicle, profile: Profile, appraiser: _Appraiser) -> None:
        self.name = vehicle.name
        self._appraiser = appraiser
        self._nodes = plant.layout.nodes
        self.channel = Channel(vehicle, profile)
        self.writer = OrderWriter(plant, vehicle.type, profile, self.channel.dialect)
        self._maps = {theirs: ours for ours, theirs in profile.maps.items()}
        self._report = VehicleReported(vehicle.name)
        self._gave_position = False
        self._instant_actions = 0  # in the list of a 3.0 vehicle, or on their way there

    def state(self, message: dict[str, Any]) -> VehicleReported:
        report = read_state(self.name, message, self.writer.node_names, self._maps, self._gave_position)
        if report.base and report.base[-1] not in self._nodes:
            report = replace(report, base=self._in_our_names(report.base, message))
        self._report = report
        if report.mode is Mode.STARTING:
            return report
        if report.position:
            self._gave_position = True
        self._instant_actions = len(message.get("instantActionStates") or ())
        if (version := message.get("version")) != self.channel.version:
            self._adopt_version(version)
        return report

    def _in_our_names(self, base: tuple[str, ...], message: dict[str, Any]) -> tuple[str, ...]:
        """Someone else's order may have nodes of its own. Our nearest stands in for each that has a place."""
        places, nodes = listed_places(message, self._maps), self._nodes

        def nearest(place: Position) -> str:
            return min(
                nodes,
                key=lambda name: (
                    nodes[name].map_id != place.map_id,
                    nodes[name].distance_to(place.x, place.y),
                ),
            )

        ours = {
            name: nearest(places[name])
            for name in base[:_MOST_RENAMED]
            if name in places and name not in nodes
        }
        return tuple(ours.get(name, name) for name in base)

    def _adopt_version(self, version: object) -> None:
        """Answer in the vehicle's own version, since some refuse any other, down to the last digit."""
        major = self.channel.dialect.version[0]
        if isinstance(version, str) and re.fullmatch(rf"{major}\.[0-9]{{1,3}}\.[0-9]{{1,3}}", version):
            self.channel.version = version

    def connection(self, message: dict[str, Any]) -> VehicleConnection:
        return read_connection(self.name, message)

    def factsheet(self, message: dict[str, Any]) -> VehicleDescribed:
        sheet = read_factsheet(message)
        self.writer.describe(sheet)
        return self._appraiser.describe(self.name, sheet)

    def encode(self, command: Drive | Ask) -> list[tuple[str, bytes]]:
        writer = self.writer
        if isinstance(command, Drive):
            return [self.channel.message("order", writer.order(command, self._report.position))]
        # Any other request is worth a try, since makers forget to list what they support.
        dispensable = command.request in (Request.REPORT, Request.DESCRIBE)
        if dispensable and writer.factsheet.lacks(writer.actions.types[command.request]):
            return []
        actions = [writer.actions.instant(command)]
        if self._must_clear(command):
            self._instant_actions = 0
            actions.insert(0, writer.actions.clearing(command.id, self._report.actions))
        if self.channel.dialect.is_version_3:
            self._instant_actions += len(actions)
        return [self.channel.message("instantActions", writer.instant_action(each)) for each in actions]

    def _must_clear(self, ask: Ask) -> bool:
        report, sheet = self._report, self.writer.factsheet
        if report.mode is not Mode.AUTOMATIC or ask.request is Request.WAKE or not self._instant_actions:
            return False
        room = sheet.max_instant_actions or sheet.max_actions
        # The request to clear the list needs a place in it too.
        most = min(CLEAR_AT, room - 1) if room else CLEAR_AT
        return self._instant_actions >= most or any(error.kind == _LIST_FULL for error in report.errors)


class MasterCodec:
    def __init__(self, plant: Plant, profiles: Mapping[str, Profile]) -> None:
        """`profiles` is by vehicle type; a type without one gets the defaults."""
        self._translators: dict[str, _VehicleTranslator] = {}
        appraisers: dict[tuple[str, str], _Appraiser] = {}
        for name, vehicle in plant.vehicles.items():
            profile = profiles.get(vehicle.type.name) or Profile()
            kind = vehicle.type.name, vehicle.protocol
            appraiser = appraisers.setdefault(kind, _Appraiser(plant, vehicle, profile))
            self._translators[name] = _VehicleTranslator(plant, vehicle, profile, appraiser)
        self._readers: dict[str, Callable[[dict[str, Any]], VehicleEvent]] = {}
        self.subscriptions: dict[str, int] = {}  # topic to QoS
        for translator in self._translators.values():
            readers: dict[str, Callable[[dict[str, Any]], VehicleEvent]] = {
                "factsheet": translator.factsheet,
                "connection": translator.connection,
                "state": translator.state,
            }
            for name, reader in readers.items():
                self._readers[translator.channel.topic(name)] = reader
                self.subscriptions[translator.channel.topic(name)] = QOS[name]

    def decode(self, topic: str, payload: bytes) -> VehicleEvent | None:
        """Read a message.

        Returns None for the empty payload that clears a retained message, and raises only `MalformedMessage`.
        """
        reader = self._readers.get(topic)
        if reader is None:
            raise MalformedMessage("no vehicle of this plant has this topic")
        return reader(parse(payload)) if payload else None

    def encode(self, command: Drive | Ask) -> list[tuple[str, bytes]]:
        """Topics and payloads, to be published in order with QoS 0 and never retained.

        There are none for a request for a state or a factsheet that the vehicle does not take.
        """
        return self._translators[command.vehicle].encode(command)

    def topic(self, vehicle: str, name: str) -> str:
        return self._translators[vehicle].channel.topic(name)

    def factsheet(self, vehicle: str) -> Factsheet:
        return self._translators[vehicle].writer.factsheet
