"""What each virtual device hears and says on MQTT. No sockets here, so it also runs on the virtual clock."""

from collections.abc import Callable, Mapping
from typing import Protocol

from adapters.mqtt import protocol
from adapters.mqtt.link import Message
from adapters.mqtt.topics import Topics
from adapters.vda5050.master import MalformedMessage, MasterCodec
from adapters.vda5050.profile import Profile
from adapters.vda5050.vehicle import BadOrder, VehicleCodec
from controller.commands import Action, Drive
from controller.events import (
    GateReported,
    StationOffline,
    StationReported,
    VehicleConnection,
    VehicleDescribed,
    VehicleReported,
)
from simulator.faults import VirtualVehicle
from simulator.gates import VirtualGate
from simulator.habits import TIDY
from simulator.orders import Trouble
from simulator.stations import VirtualStation
from simulator.world import World


class Device(Protocol):
    subscriptions: Mapping[str, int]

    def will(self) -> Message: ...

    def farewell(self) -> Message: ...

    def greet(self) -> None:
        """Send what the device sends when it has just connected."""

    def report(self) -> None: ...

    def hear(self, topic: str, payload: bytes) -> None: ...


class VehicleDevice:
    def __init__(
        self,
        vehicle: VirtualVehicle,
        codec: VehicleCodec,
        on_action: Callable[[Action], None] = lambda action: None,
    ) -> None:
        self._on_action = on_action
        self.subscriptions: Mapping[str, int] = codec.subscriptions
        self._vehicle = vehicle
        self._codec = codec

    def will(self) -> Message:
        return Message(*self._codec.connection("BROKEN"), qos=1, retain=True)

    def farewell(self) -> Message:
        return Message(*self._codec.connection("OFFLINE"), qos=1, retain=True)

    def greet(self) -> None:
        if not self._vehicle.silent:
            self._vehicle.announce()

    def report(self) -> None:
        self._vehicle.report()

    def hear(self, topic: str, payload: bytes) -> None:
        vehicle = self._vehicle
        if (vehicle.silent and not vehicle.asleep) or not payload:
            return
        try:
            commands = self._codec.decode(topic, payload)
        except MalformedMessage as error:
            vehicle.reject(Trouble.INVALID, error.order if isinstance(error, BadOrder) else None, str(error))
            return
        for command in commands:
            if isinstance(command, Drive):
                if command.action and command.action.id not in vehicle.actions:
                    self._on_action(command.action)
                vehicle.drive(command)
            else:
                vehicle.ask(command)

    def say(self, event: VehicleReported | VehicleDescribed | VehicleConnection) -> Message:
        """Encode an event. Call it at once, because it reads the vehicle's present route and load."""
        if isinstance(event, VehicleReported):
            # A tidy vehicle names its load for those who watch the broker. Any other has a habit for it.
            load = self._vehicle.deck.load if self._vehicle.habits == TIDY else None
            return Message(
                *self._codec.state(event, self._vehicle.order.remaining(), load.id if load else "")
            )
        if isinstance(event, VehicleDescribed):
            return Message(*self._codec.factsheet(event), retain=True)
        state = "ONLINE" if event.online else "HIBERNATING" if event.asleep else "BROKEN"
        return Message(*self._codec.connection(state), qos=1, retain=True)


class StationDevice:
    def __init__(self, station: VirtualStation, topics: Topics) -> None:
        self.subscriptions: Mapping[str, int] = {topics.work(station.name): 0}
        self._station = station
        self._topics = topics

    def will(self) -> Message:
        return self.say(StationOffline(self._station.name))

    def report(self) -> None:
        self._station.report()

    farewell = will
    greet = report

    def hear(self, topic: str, payload: bytes) -> None:
        if payload:
            self._station.process(protocol.decode_work(self._station.name, payload))

    def say(self, event: StationReported | StationOffline) -> Message:
        return protocol.encode_state(self._topics, event)


class GateDevice:
    def __init__(self, gate: VirtualGate, topics: Topics) -> None:
        self.subscriptions: Mapping[str, int] = {topics.work(gate.name): 0}
        self._gate = gate
        self._topics = topics

    def will(self) -> Message:
        return protocol.encode_state(self._topics, StationOffline(self._gate.name))

    def report(self) -> None:
        self._gate.report()

    farewell = will
    greet = report

    def hear(self, topic: str, payload: bytes) -> None:
        if payload:
            self._gate.operate(protocol.decode_gate_work(self._gate.name, payload))


class ExternalListener:
    """Overhears real vehicles and gates, so that the virtual devices and the referee can reckon with them."""

    def __init__(self, world: World, profiles: Mapping[str, Profile]) -> None:
        self._world = world
        self._master = MasterCodec(world.plant, profiles)
        self._orders = {
            self._master.topic(name, "order"): vehicle_codec(world, name, profiles)
            for name in world.external_vehicles
        }
        topics = Topics(world.plant.name)
        self._gates = {topics.state(name): gate for name, gate in world.gates.items() if gate.external}
        states = [self._master.topic(name, "state") for name in world.external_vehicles]
        self.subscriptions: Mapping[str, int] = dict.fromkeys([*self._orders, *states, *self._gates], 0)

    def hear(self, topic: str, payload: bytes) -> None:
        if gate := self._gates.get(topic):
            if payload and isinstance(state := protocol.decode_gate_state(gate.name, payload), GateReported):
                gate.observe(state)
        elif codec := self._orders.get(topic):
            for command in codec.decode(topic, payload):
                self._world.deliver(command)
        elif isinstance(report := self._master.decode(topic, payload), VehicleReported):
            self._world.observe(report)


def vehicle_codec(world: World, name: str, profiles: Mapping[str, Profile]) -> VehicleCodec:
    spec = world.plant.vehicles[name]
    return VehicleCodec(world.plant, spec, profiles.get(spec.type.name) or Profile())
