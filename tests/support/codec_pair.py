"""The master's and a virtual vehicle's codec, face to face."""

import json
import math
from dataclasses import replace

from adapters.vda5050.master import MasterCodec
from adapters.vda5050.profile import Profile
from adapters.vda5050.vehicle import VehicleCodec
from controller.commands import Action, Drive, Handling
from controller.events import ActionStatus, Position, Severity, VehicleError, VehicleReported
from tests.support.vda5050 import check_schema, small_fleet

PICK = Action("7", Handling.PICK, "job 1", "ONE", "IN")
DRIVE = Drive("V1", "5", 0, 0, ("P1", "A", "IN"), action=PICK)
REPORT = VehicleReported(
    "V1",
    order="5",
    update=2,
    last_node="A",
    last_index=1,
    next_index=2,
    actions={"7": ActionStatus.PENDING},
    driving=True,
    position=Position(0.0, -1.0, 1.5, "default"),
    charge=55.5,
    loaded=False,
    paused=True,
    emergency_stop=True,
    errors=(VehicleError("BREAKDOWN", Severity.FATAL, "wheel", "5"),),
    sequence=9,
    base=("IN",),
)
PLACE = {"x": 1.0, "y": 2.0, "theta": 0.5, "map": "default", "node": "A"}


class Pair:
    """Both ends of V1's link, on a layout where A has a heading and the lane from P1 a speed limit."""

    def __init__(self, protocol="2.1", vehicle=None, **profile):
        plant = small_fleet(protocol, vehicle=vehicle).plant
        nodes, edges = dict(plant.layout.nodes), dict(plant.layout.edges)
        nodes["A"] = replace(nodes["A"], theta=1.5 * math.pi)
        edges["P1", "A"] = replace(edges["P1", "A"], max_speed=0.5, name="ramp")
        plant = replace(plant, layout=replace(plant.layout, nodes=nodes, edges=edges))
        self.master = MasterCodec(plant, {"cart": Profile(**profile)})
        self.vehicle = VehicleCodec(plant, plant.vehicles["V1"], Profile(**profile))

    def send(self, command):
        topic, payload = self.master.encode(command)[-1]
        check_schema(topic, message := json.loads(payload))
        return message

    def state(self, report=REPORT):
        return json.loads(self.vehicle.state(report, [(2, "IN", True)])[1])

    def read(self, message, kind="state"):
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        return self.master.decode(self.master.topic("V1", kind), payload)

    def limit(self, **limits):
        return self.read({"protocolLimits": limits}, "factsheet")


def parameters(order):
    return {item["key"]: item["value"] for item in order["nodes"][-1]["actions"][0]["actionParameters"]}
