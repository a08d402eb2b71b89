import json
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema_rs import ValidationError as SchemaError
from pydantic import ValidationError

from adapters.vda5050.master import MalformedMessage
from adapters.vda5050.profile import Profile
from adapters.vda5050.vehicle import BadOrder
from controller.commands import Ask, Drive, Request
from controller.events import (
    ActionStatus,
    Mode,
    Position,
    Severity,
    VehicleConnection,
    VehicleDescribed,
    VehicleError,
    VehicleReported,
)
from tests.support.codec_pair import DRIVE, PICK, PLACE, REPORT, Pair, parameters
from tests.support.needs import shared_data
from tests.support.vda5050 import PROTOCOLS, check_schema, need_schemas


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    "command",
    [
        DRIVE,
        Drive("V1", "5", 3, 4, ("A", "B"), ("C", "D")),
        *(
            Ask("V1", "8", request)
            for request in Request
            if request not in (Request.OTHER, Request.SET_POSITION)
        ),
        Ask("V1", "8", Request.SET_POSITION, parameters=PLACE),
        Ask("V1", "8", Request.OTHER, name="beep", parameters={"times": 2}),
        Drive("V1", "5", 0, 0, ("P1",), request=Ask("V1", "8", Request.START_CHARGING)),
        Drive("V1", "5", 0, 0, ("P1",), request=Ask("V1", "8", Request.STOP_CHARGING)),
    ],
)
def test_a_command_is_valid_and_arrives_as_it_was_meant(protocol, command):
    pair = Pair(protocol, parameters={"loadType": "{product}"}, deviation_theta=0.1)
    [(topic, payload)] = pair.master.encode(command)
    check_schema(topic, json.loads(payload))
    assert topic.startswith("vda5050/v3/shopfleet/V1/" if protocol == "3.0" else "uagv/v2/shopfleet/V1/")
    assert pair.vehicle.decode(topic, payload) == [command]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_what_a_vehicle_says_is_valid_and_arrives_as_it_was_meant(protocol):
    pair = Pair(protocol, topic_prefix="/hall 2/agv/", maps={"default": "floor-1"})
    reports = (
        replace(REPORT, position=None),
        REPORT,
        replace(REPORT, position=None, localised=False, mode=Mode.MANUAL),
        replace(
            REPORT, mode=Mode.SERVICE, loaded=True, load_id="box 4", protective_stop=True, wants_more=True
        ),
    )
    for event, (topic, payload) in (
        *((report, pair.vehicle.state(report, [(2, "IN", True), (3, "A", False)])) for report in reports),
        (VehicleConnection("V1", True), pair.vehicle.connection("ONLINE")),
        (VehicleConnection("V1", False), pair.vehicle.connection("BROKEN")),
    ):
        check_schema(topic, json.loads(payload))
        assert topic.startswith("hall 2/agv/shopfleet/V1/")
        assert pair.master.decode(topic, payload) == event
    assert pair.send(DRIVE)["nodes"][0]["nodePosition"]["mapId"] == "floor-1"


def test_the_schema_check_catches_a_misspelt_optional_field():
    need_schemas()
    order = Pair().send(DRIVE)
    order["edges"][0]["maximumSpeed"] = 1
    with pytest.raises(SchemaError):
        check_schema("order", order)


def test_an_update_is_numbered_on_from_its_first_node():
    order = Pair().send(Drive("V1", "5", 1, 3, ("P1", "A"), ("B",)))
    assert [(n["sequenceId"], n["released"]) for n in order["nodes"]] == [(6, True), (8, True), (10, False)]
    assert [(e["edgeId"], e["sequenceId"], e["released"]) for e in order["edges"]] == [
        ("ramp", 7, True),
        ("A-B", 9, False),
    ]
    assert order["edges"][0]["maxSpeed"] == 0.5
    assert order["nodes"][1]["nodePosition"]["theta"] == pytest.approx(-math.pi / 2)


def test_header_ids_count_for_each_topic_and_the_version_is_the_vehicles():
    pair = Pair()
    assert [pair.send(c)["headerId"] for c in (DRIVE, Ask("V1", "1", Request.REPORT), DRIVE)] == [0, 0, 1]
    for reported, answered in (("2.0.0", "2.0.0"), ("3.0.0", "2.0.0"), (None, "2.0.0"), ("2.1.0", "2.1.0")):
        pair.read(pair.state() | {"version": reported})
        assert pair.send(DRIVE)["version"] == answered


def test_later_parameters_win_and_null_removes_one():
    pair = Pair(
        pick_action="lift",
        parameters={"loadId": None, "stationName": None, "height": 0},
        pick_parameters={"side": "left"},
        drop_parameters={"side": "right"},
        product_parameters={"ONE": {"loadType": "KLT {product}"}},
        station_parameters={"IN": {"height": 0.55}},
    )
    order = pair.send(DRIVE)
    assert parameters(order) == {
        "stationType": "floor",
        "loadType": "KLT ONE",
        "height": 0.55,
        "side": "left",
    }
    [drive] = pair.vehicle.decode(*pair.master.encode(DRIVE)[0])
    assert drive.action == replace(PICK, product="")


@pytest.mark.parametrize(
    "settings",
    [
        {"topic_prefix": "a/#"},
        {"topic_prefix": "/"},
        {"parameters": {"a": "{jobb}"}},
        {"deviation": math.nan},
        {"prefix": "a"},
    ],
)
def test_a_bad_profile_is_refused(settings):
    with pytest.raises(ValidationError):
        Profile(**settings)


def test_a_twin_node_carries_the_action_for_a_vehicle_that_skips_its_first():
    single = Drive("V1", "5", 0, 0, ("IN",), action=PICK)
    assert len(Pair().send(single)["nodes"]) == 1
    nodes = Pair(first_node_actions=False).send(single)["nodes"]
    assert [(node["nodeId"], len(node["actions"])) for node in nodes] == [("IN", 0), ("IN", 1)]


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("rejoin", ["deviation", "position"])
def test_an_order_from_between_nodes_covers_the_vehicle_and_is_stitched_unchanged(protocol, rejoin):
    pair = Pair(protocol, rejoin=rejoin)
    pair.read(pair.state())
    first = Drive("V1", "6", 0, 0, ("A",), ("IN",), start_offset=1.0)
    node = pair.send(first)["nodes"][0]
    assert node["nodePosition"]["y"] == (-1 if rejoin == "position" else 0)
    assert pair.vehicle.decode(*pair.master.encode(first)[0])[0].start_offset >= 1.0
    pair.read(pair.state(replace(REPORT, position=Position(0, -1.1))))
    assert pair.send(Drive("V1", "6", 1, 0, ("A", "IN")))["nodes"][0] == node


def test_a_version_3_vehicle_is_told_to_forget_its_instant_actions():
    pair, actions = Pair("3.0"), {}
    for number in range(1, 30):
        for topic, payload in pair.master.encode(Ask("V1", str(number), Request.REPORT)):
            check_schema(topic, json.loads(payload))
            actions |= {ask.id: ActionStatus.FINISHED for ask in pair.vehicle.decode(topic, payload)}
        seen = pair.read(pair.state(replace(REPORT, actions=actions))).actions
        assert seen[str(number)] is ActionStatus.FINISHED
        assert len(seen) <= 8


def test_the_smallest_of_a_factsheets_counts_limits_an_order():
    pair = Pair()
    assert pair.limit(maxArrayLens={"order.nodes": 9, "order.edges": 5, "state.nodeStates": 0}).max_nodes == 6
    assert pair.limit(maximumArrayLengths={"state.nodeStates": 1}).max_nodes == 2
    assert pair.limit().max_nodes is None


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_order_fits_the_factsheets_message_length(protocol):
    pair = Pair(protocol, deviation=0.2)
    most = pair.limit(maxStringLens={"msgLen": 3000}).max_nodes
    [(_, payload)] = pair.master.encode(replace(DRIVE, base=(("P1", "A") * most)[:most]))
    assert 1500 < len(payload) <= 3000


def test_ids_that_a_factsheet_rules_out_become_numbers_from_the_next_order_on():
    pair = Pair()
    pair.send(Drive("V1", "4", 0, 0, ("P1",)))
    pair.limit(maxStringLens={"idNumericalOnly": True, "loadIdLen": 3})
    assert pair.send(Drive("V1", "4", 1, 0, ("P1", "A")))["nodes"][0]["nodeId"] == "P1"
    order = pair.send(DRIVE)
    ids = [node["nodeId"] for node in order["nodes"]]
    assert all(name.isdigit() for name in (*ids, *(edge["edgeId"] for edge in order["edges"])))
    assert "loadId" not in parameters(order)
    assert pair.read(pair.state() | {"lastNodeId": ids[2]}).last_node == "IN"


def test_optional_fields_that_a_factsheet_or_the_profile_rules_out_are_not_sent():
    pair = Pair(deviation=0.2)
    listed = [{"parameter": "order.nodes.nodePosition.allowedDeviationXy", "support": "SUPPORTED"}]
    pair.read({"protocolFeatures": {"optionalParameters": listed}}, "factsheet")
    order = pair.send(DRIVE)
    assert set(order["nodes"][1]["nodePosition"]) == {"x", "y", "mapId", "allowedDeviationXY"}
    assert "maxSpeed" not in order["edges"][0]
    assert "nodePosition" not in Pair(omit=["nodePosition"]).send(DRIVE)["nodes"][0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"orderId": 5, "orderUpdateId": "2", "lastNodeSequenceId": 2.0, "driving": "true"}, {}),
        (
            {"nodeStates": None, "errors": None, "loads": None},
            {"next_index": None, "base": (), "errors": (), "loaded": None},
        ),
        ({"nodeStates": [{"sequenceId": 8}, {"sequenceId": "4"}], "informations": 1}, {"base": ()}),
        (
            {"nodeStates": [{"sequenceId": n, "nodeId": n, "released": str(n < 12)} for n in (10, 12, 4, 4)]},
            {"base": ("4", "10")},
        ),
        *(
            ({"batteryState": {"batteryCharge": odd}}, {"charge": 0, "charge_known": False})
            for odd in (-1, -3, 255, None, "n/a")
        ),
        *(({"operatingMode": mode}, {"mode": Mode.SERVICE}) for mode in ("SERVICE", "TEACHIN", "TEACH_IN")),
        ({"safetyState": {"eStop": "AUTOACK"}}, {"emergency_stop": False, "protective_stop": True}),
        ({"safetyState": {"eStop": "REMOTE", "fieldViolation": True}}, {"protective_stop": True}),
        ({"loads": [{"loadId": ""}]}, {"loaded": True}),
        ({"loads": [{}, {"loadId": 17}]}, {"loaded": True, "load_id": "17"}),
        *(
            (
                {"actionStates": [{"actionId": "7", "actionStatus": status} for status in statuses]},
                {"actions": {"7": ActionStatus.FINISHED}},
            )
            for statuses in (("FINISHED", "WAITING"), ("RUNNING", "FINISHED"), ("FINISHED", "FAILED"))
        ),
        ({"lastNodeId": None, "lastNodeSequenceId": -1}, {"last_node": "", "last_index": 0}),
        ({"batteryState": {"batteryCharge": 100.4}}, {"charge": 100}),
        ({"operatingMode": "SEMIAUTOMATIC"}, {}),
        ({"operatingMode": "INTERVENED"}, {"mode": Mode.STEERED}),
        ({"operatingMode": "DANCING"}, {"mode": Mode.MANUAL}),
        (
            {"actionStates": [{"actionId": 7, "actionStatus": "paused"}]},
            {"actions": {"7": ActionStatus.RUNNING}},
        ),
    ],
)
def test_harmless_deviations_are_read(change, expected):
    pair = Pair()
    assert pair.read(pair.state() | change) == replace(REPORT, **expected)


def test_a_byte_order_mark_and_a_c_strings_end_are_ignored():
    pair = Pair()
    assert pair.read(b"\xef\xbb\xbf" + json.dumps(pair.state()).encode() + b"\0") == REPORT
    assert pair.read(b"", "connection") is None


def test_an_instant_action_refused_by_an_error_alone_counts_as_failed():
    def error(**references):
        listed = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
        return {"errorType": "x", "errorLevel": "WARNING", "errorReferences": listed}

    pair = Pair()
    errors = [error(actionId="8"), error(actionId="7"), error(actionId="9", orderId="6")]
    report = pair.read(pair.state() | {"errors": errors})
    assert report.actions == {"7": ActionStatus.PENDING, "8": ActionStatus.FAILED}


def test_a_fatal_error_survives_a_flood_of_warnings():
    pair = Pair()
    state = pair.state()
    state["errors"] += [{"errorType": str(number), "errorLevel": "WARNING"} for number in range(500)]
    errors = pair.read(state).errors
    assert len(errors) == 100
    assert REPORT.errors[0] in errors


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('"x": 0.0', '"x": NaN', "not JSON"),
        ('"x": 0.0', '"x": 1e999', "not JSON"),
        ('"x": 0.0', '"x": "inf"', "x is 'inf'"),
        ('"x": 0.0', '"x": 1e30', "x is 1e"),
        ('"x": 0.0', '"x": true', "x is True"),
        ('"orderUpdateId": 2', '"orderUpdateId": 2.5', "whole number"),
        ('"orderId": "5"', '"orderId": []', "orderId is list"),
        ('"orderId"', '"order"', "orderId is missing"),
        ("WAITING", "SLEEPING", "actionStatus"),
        pytest.param("wheel", "w" * 1_000_000, "over the limit", id="oversized"),
        pytest.param('"wheel"', "[" * 5000 + "]" * 5000, "not JSON", id="deep"),
    ],
)
def test_an_absurd_state_is_refused_with_the_reason(old, new, problem):
    pair = Pair()
    with pytest.raises(MalformedMessage, match=problem):
        pair.read(json.dumps(pair.state()).replace(old, new).encode())


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [place for key in keys for place in [(value, key), *places(value[key])]]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(PROTOCOLS), st.integers(0, 4), st.integers(0, 10_000), VALUES)
def test_any_value_in_any_place_is_read_or_refused_but_never_crashes(protocol, kind, place, value):
    pair = PAIRS[protocol]
    topic, payload = [
        pair.vehicle.state(REPORT, [(2, "IN", True)]),
        pair.vehicle.factsheet(VehicleDescribed("V1", 5)),
        pair.vehicle.connection("ONLINE"),
        *pair.master.encode(DRIVE),
        *pair.master.encode(Ask("V1", "1", Request.PAUSE))[-1:],
    ][kind]
    message = json.loads(payload)
    holder, key = (spots := places(message))[place % len(spots)]
    holder[key] = value
    try:
        result = (pair.master if kind < 3 else pair.vehicle).decode(topic, json.dumps(message).encode())
    except MalformedMessage as error:
        assert str(error)
    else:
        assert isinstance(result, [VehicleReported, VehicleDescribed, VehicleConnection, list, list][kind])


PAIRS = {protocol: Pair(protocol) for protocol in PROTOCOLS}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda order: order["edges"].pop(),
        lambda order: order["nodes"][1].update(sequenceId=4),
        lambda order: order["edges"][0].update(released=False),
        lambda order: order["nodes"][0].update(actions=order["nodes"][2]["actions"]),
        lambda order: order["nodes"][2]["actions"][0].update(actionType="dance"),
    ],
)
def test_a_virtual_vehicle_refuses_a_faulty_order_by_its_id(spoil):
    pair = Pair()
    spoil(order := pair.send(DRIVE))
    with pytest.raises(BadOrder) as refusal:
        pair.vehicle.decode(pair.master.topic("V1", "order"), json.dumps(order).encode())
    assert refusal.value.order == "5"


def test_a_virtual_vehicle_fails_an_instant_action_that_it_does_not_know():
    pair = Pair()
    message = {"actions": [{"actionId": "3", "actionType": "dance", "blockingType": "NONE"}]}
    [ask] = pair.vehicle.decode(pair.master.topic("V1", "instantActions"), json.dumps(message).encode())
    state = pair.state(replace(REPORT, actions={ask.id: ActionStatus.FINISHED}))
    assert pair.read(state).actions == {"3": ActionStatus.FAILED}


@pytest.mark.parametrize(("peer", "protocol"), [("vda-5050-lib", "2.0"), ("vda5050-sdk", "2.1")])
def test_the_recorded_messages_of_other_makers_vehicles_parse(peer, protocol):
    pair, events = Pair(protocol), []
    for line in shared_data(f"vda5050/recorded/{peer}.jsonl").read_text().splitlines():
        record = json.loads(line)
        if (kind := record["topic"].rpartition("/")[2]) in ("state", "connection", "factsheet"):
            events.append(pair.read(record["payload"], kind))
    reports = [event for event in events if isinstance(event, VehicleReported)]
    assert VehicleConnection("V1", True) in events
    assert reports[0].position == Position(0, 0, 0, "m")
    assert any(report.actions.get("pick") is ActionStatus.FINISHED for report in reports)
    assert max(report.last_index for report in reports) >= 2


def test_a_starting_vehicle_gives_a_sign_of_life_whatever_else_it_says():
    pair = Pair("3.0")
    absurd = {"operatingMode": "STARTUP", "headerId": 3, "orderId": [], "mobileRobotPosition": {"x": "?"}}
    topic, payload = pair.vehicle.state(replace(REPORT, mode=Mode.STARTING, sequence=3), [])
    check_schema(topic, json.loads(payload))
    for message in (absurd, payload):
        report = pair.read(message)
        assert (report.mode, report.sequence, report.position, report.order) == (Mode.STARTING, 3, None, "")


def test_only_a_vehicle_that_gave_a_position_is_lost_without_one():
    pair = Pair()
    blind, lost = (pair.state(replace(REPORT, position=None, localised=sure)) for sure in (True, False))
    seen = [pair.read(state).localised for state in (blind, lost, blind, pair.state(), blind)]
    assert seen == [True, False, True, True, False]


def test_a_version_3_vehicle_can_sleep_be_steered_and_name_the_node_that_it_cannot_reach():
    pair = Pair("3.0")
    errors = (
        VehicleError("NODE_UNREACHABLE", Severity.ORDER_FAILED, "a pallet", unreachable="IN"),
        VehicleError("NODE_UNREACHABLE", Severity.ORDER_FAILED, unreachable=""),
        VehicleError("HOT", Severity.URGENT, "cell 4"),
    )
    report = replace(REPORT, errors=errors, mode=Mode.STEERED)
    for event, (topic, payload) in (
        (report, pair.vehicle.state(report, [(2, "IN", True)])),
        (VehicleConnection("V1", False, asleep=True), pair.vehicle.connection("HIBERNATING")),
    ):
        check_schema(topic, json.loads(payload))
        assert pair.master.decode(topic, payload) == event


def test_an_errors_hint_is_part_of_its_text():
    pair = Pair()
    state = pair.state()
    state["errors"][0]["errorHint"] = "call the fitter"
    assert pair.read(state).errors[0].text == "wheel (call the fitter)"


def test_a_state_swollen_by_ended_actions_is_read_and_cut():
    pair = Pair()
    listed = [
        {"actionId": str(n), "actionType": "stateRequest", "actionStatus": "FINISHED"} for n in range(20_000)
    ]
    listed[9_000]["actionStatus"] = "RUNNING"
    payload = json.dumps(pair.state() | {"actionStates": listed}).encode()
    assert len(payload) > 1_500_000
    assert list(map(int, pair.read(payload).actions)) == [*range(50), 9_000, *range(19_800, 20_000)]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_only_a_version_3_cancel_names_its_order(protocol):
    pair = Pair(protocol)
    [ask] = pair.vehicle.decode(*pair.master.encode(Ask("V1", "8", Request.CANCEL_ORDER, order="5"))[0])
    assert ask.order == ("5" if protocol == "3.0" else "")


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("first_node_actions", [True, False])
def test_a_vehicle_docks_and_then_charges_under_its_makers_names(protocol, first_node_actions):
    pair = Pair(
        protocol,
        start_charging_action="plug",
        charging_parameters={"amps": 40},
        docking_action="dock",
        docking_parameters={"side": "rear"},
        first_node_actions=first_node_actions,
    )
    start = Drive("V1", "5", 0, 0, ("P1",), request=Ask("V1", "8", Request.START_CHARGING))
    nodes = pair.send(start)["nodes"]
    assert len(nodes) == (1 if first_node_actions else 2)
    assert [(a["actionType"], a["actionId"], a["actionParameters"]) for a in nodes[-1]["actions"]] == [
        ("dock", "08", [{"key": "side", "value": "rear"}]),
        ("plug", "8", [{"key": "amps", "value": 40}]),
    ]
    assert pair.vehicle.decode(*pair.master.encode(start)[0])[0].request == start.request
    state = pair.state(replace(REPORT, actions={"8": ActionStatus.FINISHED}))
    assert [action["actionType"] for action in state["actionStates"]] == ["dock", "plug"]
    stop = replace(start, order="6", request=Ask("V1", "9", Request.STOP_CHARGING))
    assert [action["actionType"] for action in pair.send(stop)["nodes"][-1]["actions"]] == ["stopCharging"]
