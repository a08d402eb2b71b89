import json
import math

import pytest
import yaml

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant, parse_plant_text
from adapters.vda5050.json_values import MalformedMessage
from adapters.vda5050.master import MasterCodec
from adapters.vda5050.profile import Profile
from adapters.vda5050.vehicle import VehicleCodec
from controller.commands import Action, Drive, Handling, Manner
from tests.support.needs import shared_data
from tests.support.track import corner_data, forklift_data
from tests.support.vda5050 import check_schema

WAY = Drive("F1", "5", 0, 0, ("B", "C", "DOCK"), manner=Manner("PALLET", (None, None), "005"))


def sent(master, drive):
    ((topic, payload),) = master.encode(drive)
    check_schema(topic, message := json.loads(payload))
    return message


def master_for(data, protocol="2.1", supported=(), required=(), actions=(), **profile):
    name = next(iter(data["vehicles"]))
    data["vehicles"][name]["protocol"] = protocol
    plant = parse_plant(data).plant
    master = MasterCodec(plant, dict.fromkeys(plant.vehicle_types, Profile(**profile)))
    listed = [
        {"parameter": f"order.edges.{field}", "support": support}
        for support, fields in (("SUPPORTED", supported), ("REQUIRED", required))
        for field in fields
    ]
    features = {"optionalParameters": listed, "agvActions": [{"actionType": each} for each in actions]}
    described = master.decode(
        master.topic(name, "factsheet"), json.dumps({"protocolFeatures": features}).encode()
    )
    return master, described


def brief(actions):
    return [(a["actionType"], a["blockingType"], a.get("actionParameters") or []) for a in actions]


def required_in(properties):
    return brief(a for a in properties.get("actions", ()) if a.get("requirementType") == "REQUIRED")


def loads_admitted(properties):
    rule = properties.get("loadRestriction", {"unloaded": True, "loaded": True})
    return [None] * rule["unloaded"] + (rule.get("loadSetNames") or ["any"]) * rule["loaded"]


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("protocol", ["2.1", "3.0"])
@pytest.mark.parametrize("number", range(1, 20))
def test_what_is_sent_agrees_with_each_official_lif_example(number, protocol, linked):
    path = next(shared_data("lif/official/examples").glob(f"{number:02}-*"))
    imported = import_layout(path, link_from=path.parent if linked else None)
    data = yaml.safe_load(imported.text)
    starts = zip(data["vehicle_types"], imported.plant.layout.nodes, strict=False)
    data["vehicles"] = {
        f"of {kind}": {"type": kind, "start": node, "protocol": protocol} for kind, node in starts
    }
    plant = parse_plant(data, str(path.parent / "plant.yaml"), draft=True).plant
    master = MasterCodec(plant, dict.fromkeys(plant.vehicle_types, Profile(send=("trajectory",))))
    vehicles = {vehicle.type.name: name for name, vehicle in plant.vehicles.items()}
    layouts = json.loads(path.read_text())["layouts"]
    nodes = {node["nodeId"]: node for layout in layouts for node in layout["nodes"]}
    edges = [edge for layout in layouts for edge in layout["edges"]]
    cases = [
        (e, own, load)
        for e in edges
        for own in e["vehicleTypeEdgeProperties"]
        for load in loads_admitted(own)
    ]
    assert cases
    for count, (edge, own, load) in enumerate(cases):
        ends, kind = (edge["startNodeId"], edge["endNodeId"]), own["vehicleTypeId"]
        order = sent(
            master, Drive(vehicles[kind], str(count), 0, 0, ends, manner=Manner(load, (None,), "00"))
        )
        (got,) = order["edges"]
        assert got["edgeId"] in [e["edgeId"] for e in edges if (e["startNodeId"], e["endNodeId"]) == ends]
        assert got.get("orientation") == pytest.approx(own.get("vehicleOrientation"))
        assert got.get("orientationType") == own.get("orientationType")
        rotates = got["rotationAllowed"] if protocol == "2.1" else not got["reachOrientationBeforeEntering"]
        assert rotates is own["rotationAllowed"]
        assert got.get("maxSpeed", got.get("maximumSpeed")) == own.get("maxSpeed")
        assert got.get("trajectory") == own.get("trajectory")
        assert brief(got["actions"]) == required_in(own)
        for node, name in zip(order["nodes"], ends, strict=True):
            (stated,) = (p for p in nodes[name]["vehicleTypeNodeProperties"] if p["vehicleTypeId"] == kind)
            place = {**nodes[name]["nodePosition"], "mapId": nodes[name]["mapId"]}
            theta = {"theta": pytest.approx(stated["theta"], abs=1e-6)} if "theta" in stated else {}
            assert node["nodePosition"] == place | theta
            assert brief(node["actions"]) == required_in(stated)


def test_a_pick_has_the_parameters_of_its_node_and_the_height_of_its_station():
    text = import_layout(next(shared_data("lif/official/examples").glob("06-*"))).text
    plant_file = parse_plant_text(text, draft=True)
    pick = Action("7", Handling.PICK, "j", "P", "S01")
    order = sent(
        MasterCodec(plant_file.plant, plant_file.vda5050), Drive("AGV1", "1", 0, 0, ("N1", "N2"), action=pick)
    )
    (action,) = order["nodes"][1]["actions"]
    parameters = {each["key"]: each["value"] for each in action["actionParameters"]}
    assert (parameters["loadType"], parameters["height"]) == ("Example load type", 0.55)


@pytest.mark.parametrize("protocol", ["2.0", "2.1", "3.0"])
def test_a_virtual_vehicle_reads_the_order_as_it_was_meant_and_refuses_one_without_its_action(protocol):
    data = forklift_data()
    master, _ = master_for(data, protocol)
    plant = parse_plant(data).plant
    vehicle, topic = VehicleCodec(plant, plant.vehicles["F1"], Profile()), master.topic("F1", "order")
    order = sent(master, WAY)
    assert brief(order["edges"][1]["actions"]) == [("liftFork", "SOFT", [{"key": "height", "value": 0.6}])]
    assert vehicle.decode(topic, json.dumps(order).encode())[0].manner == Manner("", (None, None), "005")
    order["edges"][1]["orientation"] = 0
    with pytest.raises(MalformedMessage, match="missing or wrong"):
        vehicle.decode(topic, json.dumps(order).encode())


@pytest.mark.parametrize(
    ("sheet", "straight", "curved"),
    [
        ({}, {"orientation", "orientationType", "rotationAllowed"}, set()),
        ({"supported": ["orientation", "trajectory", "length"]}, {"orientation"}, {"trajectory"}),
        (
            {"required": ["orientation", "trajectory", "length"]},
            {"orientation", "trajectory", "length"},
            set(),
        ),
        ({"supported": ["maxSpeed"], "omit": ("orientation",), "send": ("length",)}, {"length"}, set()),
    ],
)
def test_the_factsheet_says_which_fields_are_sent(sheet, straight, curved):
    master, described = master_for(forklift_data(), **sheet)
    always = {"edgeId", "sequenceId", "released", "actions", "startNodeId", "endNodeId"}
    assert [edge.keys() - always for edge in sent(master, WAY)["edges"]] == [straight, straight | curved]
    assert not described.unusable


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ({"supported": ["maxSpeed"]}, "takes no orientation"),
        ({"actions": ["pick", "drop"]}, "lists no action liftFork for edges, as needed at C to DOCK"),
        ({"required": ["direction", "orientation"]}, "requires direction on every edge, and A to B has none"),
    ],
)
def test_a_vehicle_that_cannot_drive_the_layout_is_unusable(sheet, words):
    assert words in master_for(forklift_data(), **sheet)[1].unusable


def test_limits_directions_deviations_and_a_chosen_orientation():
    limits = {"direction": "left", "max_height": 2.1, "min_height": 0.1, "max_rotation_speed": 0.5}
    data = corner_data({**limits, "turn_at_start": "none"})
    data["layout"]["nodes"]["B"] = {"x": 6, "y": 0, "theta": 0, "deviation": 0.3, "deviation_theta": 0.1}
    master, _ = master_for(data, "3.0", deviation=0.05)
    order = sent(master, Drive("V1", "1", 0, 0, ("A", "B"), manner=Manner(None, (True,))))
    assert (
        order["edges"][0].items()
        >= {
            "orientation": math.pi,
            "direction": "left",
            "length": 6,
            "maximumMobileRobotHeight": 2.1,
            "minimumLoadHandlingDeviceHeight": 0.1,
            "maxRotationSpeed": 0.5,
        }.items()
    )
    assert [node["nodePosition"]["allowedDeviationXY"]["a"] for node in order["nodes"]] == [0.05, 0.3]
    assert order["nodes"][1]["nodePosition"]["allowedDeviationTheta"] == 0.1


def test_an_update_repeats_its_first_node_with_the_same_actions_and_a_drop_comes_after_them():
    data = corner_data()
    for name, (x, y) in (("B", (6, 0)), ("C", (6, 6))):
        data["layout"]["nodes"][name] = {
            "x": x,
            "y": y,
            "actions": ["horn", {"type": "scan", "blocking": "SINGLE"}],
        }
    master, _ = master_for(data)
    manner, drop = Manner(None, (None, None), "009"), Action("10", Handling.DROP, "j", "P", "OUT")
    first = sent(master, Drive("V1", "9", 0, 0, ("A", "B"), ("C",), manner=manner))
    second = sent(master, Drive("V1", "9", 1, 1, ("B", "C"), action=drop, manner=manner))
    assert second["nodes"][0] == first["nodes"][1]
    assert [each[:2] for each in brief(second["nodes"][1]["actions"])] == [
        ("horn", "HARD"),
        ("scan", "HARD"),
        ("drop", "HARD"),
    ]
    assert len({action["actionId"] for node in second["nodes"] for action in node["actions"]}) == 5
