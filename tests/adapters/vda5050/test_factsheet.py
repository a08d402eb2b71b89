"""What a factsheet changes in the messages that we send, and when it rules a vehicle out."""

import json
from dataclasses import replace

import pytest

from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.ids import TrackIds
from adapters.vda5050.vehicle import BadOrder
from controller.commands import Ask, Drive, Request
from controller.events import ActionStatus, Mode, VehicleDescribed
from controller.model.layout import Layout, Node
from tests.support.codec_pair import DRIVE, PLACE, REPORT, Pair, parameters
from tests.support.vda5050 import PROTOCOLS, check_schema

BATTERY = {"battery": {"drive_time": "4h", "charge_time": "1h"}}


def sheet(required=(), supported=(), arrays=None, strings=None, loads=(), **actions):
    """Lists pick and drop for nodes, unless an action is given as None."""
    listed = {"pick": {}, "drop": {}} | actions
    return {
        "protocolLimits": {"maxArrayLens": arrays, "maxStringLens": strings},
        "protocolFeatures": {
            "optionalParameters": [
                {"parameter": name, "support": support}
                for support, names in (("REQUIRED", required), ("SUPPORTED", supported))
                for name in names
            ],
            "agvActions": [
                {"actionType": name, "actionScopes": ["NODE"]} | more
                for name, more in listed.items()
                if more is not None
            ],
        },
        "loadSpecification": {"loadSets": [{"loadType": name} for name in loads], "loadPositions": ["fork"]},
    }


def takes(*required, **types):
    """An action's parameters: required texts, and optional ones of these types."""
    listed = [{"key": key, "valueDataType": "STRING", "isOptional": False} for key in required]
    listed += [{"key": key, "valueDataType": kind, "isOptional": True} for key, kind in types.items()]
    return {"actionParameters": listed}


def described(factsheet, protocol="2.1", **profile):
    pair = Pair(protocol, BATTERY, **profile)
    return pair, pair.read(factsheet, "factsheet")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_virtual_vehicles_limits_arrive_with_its_actions(protocol):
    pair = Pair(protocol, BATTERY, docking_action="dock", start_charging_action="plug")
    limits = VehicleDescribed("V1", 12, 0.5, 0.8, 0.6, 9, 16, on_node_only=("start_charging",))
    topic, payload = pair.vehicle.factsheet(limits)
    check_schema(topic, json.loads(payload))
    read = pair.master.decode(topic, payload)
    assert replace(read, instant_actions=()) == limits
    assert {"beep", "stopCharging", "cancelOrder"} <= set(read.instant_actions)
    assert not {"plug", "pick", "dock"} & set(read.instant_actions)


@pytest.mark.parametrize(
    ("allowed", "sent"), [(["SOFT"], "SOFT"), (["NONE", "HARD"], "HARD"), ("none", "NONE")]
)
def test_an_action_has_a_blocking_type_that_the_vehicle_allows(allowed, sent):
    pair, _ = described(sheet(pick={"blockingTypes": allowed}, startPause={"blockingTypes": ["HARD"]}))
    assert pair.send(DRIVE)["nodes"][-1]["actions"][0]["blockingType"] == sent
    assert pair.send(Ask("V1", "1", Request.PAUSE))["actions"][0]["blockingType"] == "HARD"


@pytest.mark.parametrize(
    ("factsheet", "given", "sent"),
    [
        (sheet(), {}, {"stationType": "floor", "loadType": "EPAL", "stationName": "IN", "loadId": "job 1"}),
        (sheet(pick=takes("loadType")), {"height": 1}, {"loadType": "EPAL", "height": 1}),
        (sheet(pick=takes("lhd", loadId="INTEGER")), {}, {"lhd": "fork"}),
        (sheet(pick=takes("side", level="INTEGER")), {"side": 2, "level": "3"}, {"side": "2", "level": 3}),
        (sheet(pick=takes(loadType="STRING"), loads=["KLT"]), {}, {"loadType": "KLT"}),
        (sheet(pick=takes(loadType="STRING"), loads=["KLT", "BOX"]), {}, {}),
        (sheet(arrays={"actions.actionsParameters": 2}), {"height": 1}, {"loadType": "EPAL", "height": 1}),
        (sheet(strings={"enumLen": 10}), {}, {"loadType": "EPAL", "loadId": "job 1"}),
    ],
)
def test_our_own_parameters_give_way_to_the_factsheet(factsheet, given, sent):
    pair, verdict = described(factsheet, pick_parameters=given)
    assert (parameters(pair.send(DRIVE)), verdict.unusable) == (sent, "")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_required_fields_are_sent_in_every_node_and_edge(protocol):
    speed, label = ("maximumSpeed", "Descriptor") if protocol == "3.0" else ("maxSpeed", "Description")
    in_pose, in_edge = ("allowedDeviationXY", "allowedDeviationTheta"), (speed, "length", f"edge{label}")
    required = [f"order.nodes.nodePosition.{name}" for name in in_pose]
    required += [f"order.edges.{name}" for name in in_edge]
    required += [f"order.nodes.node{label}", f"order.nodes.actions.action{label}"]
    pair, verdict = described(sheet(required), protocol)
    for order in (pair.send(DRIVE), pair.send(replace(DRIVE, order="6", start_offset=1.0))):
        assert all(set(in_pose) <= set(node["nodePosition"]) for node in order["nodes"])
        assert [node[f"node{label}"] for node in order["nodes"]] == list(DRIVE.base)
        assert all(set(in_edge) <= set(edge) for edge in order["edges"])
        assert order["edges"][0][speed] == 0.5
        assert order["nodes"][-1]["actions"][0][f"action{label}"] == "job 1"
    assert not verdict.unusable


@pytest.mark.parametrize(
    ("factsheet", "profile", "words"),
    [
        (sheet(["order.edges.corridor"]), {}, "requires corridor"),
        (sheet(["order.edges.direction"]), {}, "requires direction"),
        (sheet(["order.nodes.nodePosition.theta"]), {}, "give each node a theta"),
        (sheet(["order.nodes.nodePosition"]), {"omit": ["nodePosition"]}, "out of vda5050.omit"),
        (sheet(pick=None, lift={}), {}, "vda5050.pick_action to one of drop, lift"),
        (sheet(drop={"actionScopes": ["INSTANT"]}), {}, "no action drop for nodes"),
        (sheet(drop=takes("height")), {}, "requires height for drop (add that to vda5050.drop_parameters)"),
        (sheet(startCharging=takes("amps")), {}, "vda5050.charging_parameters"),
        (sheet(), {"docking_action": "dock"}, "vda5050.docking_action"),
        (sheet(loads=["KLT"]), {"parameters": {"loadType": "EPAL"}}, "load types KLT, and not EPAL"),
        (sheet(pick=takes("loadType"), loads=["KLT", "BOX"]), {}, "requires loadType"),
        (sheet(arrays={"actions.actionsParameters": 1}), {"parameters": {"a": 1, "b": 2}}, "allows 1 param"),
        (sheet(strings={"idLen": 1}), {}, "too few to number"),
    ],
)
def test_a_vehicle_that_requires_what_we_cannot_send_is_unusable(factsheet, profile, words):
    assert words in described(factsheet, **profile)[1].unusable
    assert described(factsheet, **profile, check_factsheet=False)[1].unusable == ""


@pytest.mark.parametrize(
    "factsheet",
    [
        {},
        sheet(pick=None, drop=None),
        sheet(
            ["state.agvPosition.theta", "order.edges.trajectory.degree", "order.nodes.nodePosition.x", "?"]
        ),
        sheet(supported=["order.edges.trajectory"]),
        sheet(pick={"actionParameters": [{"key": "height"}, 7, {"key": "loadId"}], "actionScopes": []}),
        sheet(pick={"actionParameters": "none", "blockingTypes": 3, "actionScopes": "node"}, loads=[""]),
    ],
)
def test_a_sloppy_factsheet_locks_no_vehicle_out(factsheet):
    pair, verdict = described(factsheet)
    order = pair.send(DRIVE)
    assert not verdict.unusable
    assert parameters(order)["loadId"] == "job 1"
    assert "nodePosition" in order["nodes"][0]


def test_a_vehicle_on_a_physical_line_gets_no_positions_unless_it_lists_them():
    guided = {"typeSpecification": {"navigationTypes": ["PHYSICAL_LINE_GUIDED"]}}
    for field, expected in (("order.edges.maxSpeed", False), ("order.nodes.nodePosition.theta", True)):
        pair, _ = described(sheet(supported=[field]) | guided)
        assert ("nodePosition" in pair.send(DRIVE)["nodes"][0]) is expected


def test_a_vehicle_is_not_asked_for_a_state_that_it_does_not_offer_but_is_told_to_cancel():
    pair, _ = described(sheet(factsheetRequest={"actionScopes": ["INSTANT"]}))
    requests = (Request.REPORT, Request.DESCRIBE, Request.CANCEL_ORDER)
    assert [len(pair.master.encode(Ask("V1", "1", request))) for request in requests] == [0, 1, 1]


def test_docking_gets_its_own_node_where_one_action_is_the_limit():
    factsheet = sheet(
        arrays={"node.actions": 1}, dock={}, startCharging={}, stopCharging={"actionScopes": ["INSTANT"]}
    )
    pair, verdict = described(factsheet, docking_action="dock")
    order = pair.send(Drive("V1", "5", 0, 0, ("P1",), request=Ask("V1", "8", Request.START_CHARGING)))
    assert [[a["actionType"] for a in node["actions"]] for node in order["nodes"]] == [
        ["dock"],
        ["startCharging"],
    ]
    assert verdict.on_node_only == ("start_charging",)


def test_only_the_node_ids_that_break_the_limit_become_numbers_that_no_node_has():
    layout = Layout(dict.fromkeys(["long one", "1", "A", "long two", "2"], Node(0, 0)), {})
    assert TrackIds(layout, Factsheet(max_id_length=2)).node_names == {"3": "long one", "4": "long two"}


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_virtual_vehicle_with_short_ids_refuses_long_ones_and_knows_the_numbers(protocol):
    pair = Pair(protocol, maps={"default": "f1"})
    factsheet = pair.vehicle.factsheet(VehicleDescribed("V1", max_id_length=2))
    drive = Drive("V1", "6", 0, 0, ("OUT",))
    with pytest.raises(BadOrder, match="at most 2 characters"):
        pair.vehicle.decode(*pair.master.encode(replace(drive, order="5"))[0])
    assert pair.master.decode(*factsheet).max_id_length == 2
    report = replace(REPORT, last_node="OUT", base=("OUT",))
    state = json.loads(pair.vehicle.state(report, [(2, "OUT", True)])[1])
    assert state["lastNodeId"].isdigit()
    assert pair.read(state) == report
    place = Ask("V1", "7", Request.SET_POSITION, parameters=PLACE | {"node": "OUT"})
    for command in (drive, place):
        assert pair.vehicle.decode(*pair.master.encode(command)[0]) == [command]
    sent = {each["key"]: each["value"] for each in pair.send(place)["actions"][0]["actionParameters"]}
    assert (sent["mapId"], sent["lastNodeId"]) == ("f1", state["lastNodeId"])


@pytest.mark.parametrize("room", [3, 4, 6])
def test_a_version_3_list_is_cleared_before_it_is_full_under_ids_that_fit(room):
    pair, listed = Pair("3.0"), []
    pair.limit(
        maximumArrayLengths={"state.instantActionStates": room}, maximumStringLengths={"maximumIdLength": 2}
    )
    for number in range(10, 60):
        for _, payload in pair.master.encode(Ask("V1", str(number), Request.REPORT)):
            [action] = json.loads(payload)["actions"]
            assert len(action["actionId"]) == 2
            assert action["actionId"] not in listed
            assert len(listed) < room
            listed = [*([] if action["actionType"] == "clearInstantActions" else listed), action["actionId"]]
        states = [{"actionId": each, "actionStatus": "FINISHED"} for each in listed]
        pair.read(pair.state() | {"instantActionStates": states})


def test_a_steered_vehicle_is_sent_nothing_beside_its_cancel():
    pair = Pair("3.0")
    states = [{"actionId": str(n), "actionStatus": ActionStatus.FINISHED.name} for n in range(20)]
    for mode, messages in ((Mode.STEERED, 1), (Mode.AUTOMATIC, 2)):
        pair.read(pair.state(replace(REPORT, mode=mode)) | {"instantActionStates": states})
        assert len(pair.master.encode(Ask("V1", "30", Request.CANCEL_ORDER))) == messages
