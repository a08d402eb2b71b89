"""The master's side of VDA 5050: messages to core events, and core commands to messages."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from adapters.vda5050.channel import QOS, Channel
from adapters.vda5050.dialect import ACTION_TYPES, CLEAR_INSTANT_ACTIONS, DIALECTS
from adapters.vda5050.factsheet import Factsheet, read_factsheet
from adapters.vda5050.json_values import MalformedMessage, parse
from adapters.vda5050.orders import OrderWriter
from adapters.vda5050.profile import Profile
from adapters.vda5050.state import read_connection, read_state
from controller.commands import Ask, Drive
from controller.events import Position, VehicleConnection, VehicleDescribed, VehicleReported
from controller.model.plant import Plant, Vehicle

__all__ = ["MalformedMessage", "MasterCodec", "VehicleEvent"]

VehicleEvent = VehicleReported | VehicleConnection | VehicleDescribed

CLEAR_AT = 8  # a 3.0 vehicle lists its instant actions until it is told to forget them


class _VehicleTranslator:
    """What the master remembers of one vehicle in order to speak to it."""

    def __init__(self, plant: Plant, vehicle: Vehicle, profile: Profile, measurer: OrderWriter) -> None:
        self.name = vehicle.name
        self._measurer = measurer
        self.channel = Channel(vehicle, profile)
        self.writer = OrderWriter(plant, profile, self.channel.dialect)
        self._maps = {theirs: ours for ours, theirs in profile.maps.items()}
        self._position: Position | None = None
        self._instant_actions = 0

    def state(self, message: dict[str, Any]) -> VehicleReported:
        report = read_state(self.name, message, self.writer.node_names, self._maps)
        self._position = report.position
        self._instant_actions = len(message.get("instantActionStates") or ())
        if (version := message.get("version")) != self.channel.version:
            self._adopt_version(version)
        return report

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
        limits = [sheet.max_nodes] if sheet.max_nodes else []
        if sheet.max_message_bytes:
            limits.append(self._measurer.nodes_within(sheet.max_message_bytes))
        most = max(min(limits), 2) if limits else None
        return VehicleDescribed(self.name, most, sheet.min_order_interval, sheet.length, sheet.width)

    def encode(self, command: Drive | Ask) -> list[tuple[str, bytes]]:
        if isinstance(command, Drive):
            return [self.channel.message("order", self.writer.order(command, self._position))]
        actions = [(command.id, ACTION_TYPES[command.request])]
        if self._instant_actions >= CLEAR_AT:
            self._instant_actions = 0
            actions.insert(0, (f"0{command.id}", CLEAR_INSTANT_ACTIONS))  # no id of the core begins with 0
        return [self.channel.message("instantActions", self.writer.instant_action(*a)) for a in actions]


class MasterCodec:
    def __init__(self, plant: Plant, profiles: Mapping[str, Profile]) -> None:
        """`profiles` is by vehicle type; a type without one gets the defaults."""
        self._translators: dict[str, _VehicleTranslator] = {}
        # Measuring messages walks the whole layout, so vehicles of one kind share a writer for that.
        measurers: dict[tuple[str, str], OrderWriter] = {}
        for name, vehicle in plant.vehicles.items():
            profile = profiles.get(vehicle.type.name) or Profile()
            measurer = measurers.setdefault(
                (vehicle.type.name, vehicle.protocol), OrderWriter(plant, profile, DIALECTS[vehicle.protocol])
            )
            self._translators[name] = _VehicleTranslator(plant, vehicle, profile, measurer)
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
        """Topics and payloads, to be published in order with QoS 0 and never retained."""
        return self._translators[command.vehicle].encode(command)

    def topic(self, vehicle: str, name: str) -> str:
        return self._translators[vehicle].channel.topic(name)

    def factsheet(self, vehicle: str) -> Factsheet:
        return self._translators[vehicle].writer.factsheet
