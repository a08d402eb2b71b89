"""Judges VDA 5050 traffic by the official schemas, and runs the core through the real codecs."""

import functools
import json
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import jsonschema_rs

from adapters.vda5050.master import MasterCodec
from adapters.vda5050.profile import Profile
from controller.commands import Ask, Drive
from controller.events import Mode, VehicleConnection, VehicleDescribed, VehicleReported
from simulator.network.devices import VehicleDevice, vehicle_codec
from simulator.runner import FaultyRunner
from tests.support.needs import can_do_without, shared_data
from tests.support.small_shop import small_shop

PROTOCOLS = ("2.0", "2.1", "3.0")


@functools.cache
def _validator(folder, name, closed):
    if can_do_without("vda5050"):
        return None
    schema = json.loads(shared_data(f"vda5050/{folder}/{name}.schema").read_text())
    if closed:
        _close(schema)
    return jsonschema_rs.Draft202012Validator(schema, validate_formats=True)


def _close(schema):
    """The schemas allow unknown keys, and so would pass a misspelt optional field."""
    if isinstance(schema, dict):
        if "properties" in schema:
            schema["additionalProperties"] = False
        for inner in list(schema.values()):
            _close(inner)


def need_schemas():
    """For a test that is about the schemas. Its skip shows that `check_schema` checks nothing in this run."""
    shared_data("vda5050")


def check_schema(topic, message):
    """2.0 is held to the schemas of 2.1, and may use its old spellings besides.

    A plain clone has no schemas. The check is then left out, so that the rest of the test still runs.
    """
    version = message["version"]
    validator = _validator(
        "3.0.0" if version == "3.0.0" else "2.1.0", topic.rpartition("/")[2], version != "2.0.0"
    )
    if validator is not None:
        validator.validate(message)


def speaking(plant_file, *protocols, **profile):
    """The plant with its vehicles speaking these versions in turn, and this profile for every type."""
    vehicles = {
        name: replace(vehicle, protocol=protocols[n % len(protocols)])
        for n, (name, vehicle) in enumerate(plant_file.plant.vehicles.items())
    }
    profiles = (
        {name: Profile(**profile) for name in plant_file.plant.vehicle_types}
        if profile
        else plant_file.vda5050
    )
    return replace(plant_file, plant=replace(plant_file.plant, vehicles=vehicles), vda5050=profiles)


def small_fleet(*protocols, vehicle=None, **profile):
    return speaking(small_shop(vehicle={"handling_time": 4, **(vehicle or {})}), *protocols, **profile)


class WiredRunner(FaultyRunner):
    """Every vehicle message is encoded, checked against its schema, open to tampering, and decoded.

    `uplink` and `downlink` take the vehicle, the topic's last level and the message. They may change the
    message, and lose it by returning False. After every event, each vehicle that nobody has taken by hand
    must stand on track that the core holds for it.
    """

    def __init__(self, plant_file, **options):
        super().__init__(plant_file, **options)
        self.uplink = self.downlink = lambda vehicle, kind, message: None
        self.sent = []  # time, vehicle, kind, message
        self.traffic = Counter()
        self.master = MasterCodec(plant_file.plant, plant_file.vda5050)
        self.devices = {
            name: VehicleDevice(vehicle, vehicle_codec(self.world, name, plant_file.vda5050))
            for name, vehicle in self.world.vehicles.items()
        }
        self.unseen = set()  # vehicles that move without the core's leave, for now
        self._downlink._receive = self._deliver

    @property
    def alarm_codes(self):
        return {alarm.code for alarm in self.alarms}

    @property
    def open_alarms(self):
        return set(self.controller.shop.alarms.active)

    def orders(self, vehicle):
        return [(time, body) for time, to, kind, body in self.sent if (to, kind) == (vehicle, "order")]

    def asked(self, vehicle, action_type):
        return [
            (time, action["actionId"])
            for time, to, _, body in self.sent
            for action in body.get("actions", ())
            if (to, action["actionType"]) == (vehicle, action_type)
        ]

    def _hear(self, event):
        if isinstance(event, VehicleReported | VehicleDescribed | VehicleConnection):
            topic, payload, *_ = self.devices[event.vehicle].say(event)
            payload = self._tamper(self.uplink, event.vehicle, topic, payload)
            event = payload and self.master.decode(topic, payload)
        if event:
            super()._hear(event)

    def _send(self, command):
        if not isinstance(command, Drive | Ask):
            super()._send(command)
            return
        for topic, payload in self.master.encode(command):
            self.sent.append((self.world.now, command.vehicle, topic.rpartition("/")[2], json.loads(payload)))
            if payload := self._tamper(self.downlink, command.vehicle, topic, payload):
                self._downlink.send(f"vehicle {command.vehicle}", (command.vehicle, topic, payload))

    def _deliver(self, item):
        if isinstance(item, tuple):
            self.devices[item[0]].hear(*item[1:])
        else:
            self.world.deliver(item)

    def _tamper(self, change, vehicle, topic, payload):
        message, kind = json.loads(payload), topic.rpartition("/")[2]
        check_schema(topic, message)
        self.traffic[message["version"], kind] += 1
        return None if change(vehicle, kind, message) is False else json.dumps(message).encode()

    def _handle(self, event, now):
        super()._handle(event, now)
        for name, vehicle in self.world.vehicles.items():
            route = self.controller.shop.traffic.routes.get(name)
            if route and vehicle.mode is Mode.AUTOMATIC and name not in self.unseen and not self.down:
                gap = self._gap(vehicle.drivetrain.position(), route.released_nodes)
                assert gap < 0.51, (
                    f"at {now:.1f} s {name} is {gap:.1f} m from its track {route.released_nodes}"
                )

    def _gap(self, position, names):
        nodes = self.world.plant.layout.nodes
        points = [complex(nodes[name].x - position.x, nodes[name].y - position.y) for name in names]
        return min(distance_from_origin(*ends) for ends in pairwise([points[0], *points]))


def distance_from_origin(start, end):
    """Of a segment between two points, given as complex numbers."""
    along = min(max((-start / (end - start)).real, 0), 1) if end != start else 0
    return abs(start + along * (end - start))
