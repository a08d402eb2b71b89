"""The freedoms that VDA 5050 leaves to a maker, played through the real codecs against the core."""

import json

import pytest

from adapters.vda5050.master import MasterCodec
from controller.events import SetPaused
from simulator.intake import Arrival
from tests.support.small_shop import small_shop
from tests.support.vda5050 import PROTOCOLS, WiredRunner, speaking

JOBS = [Arrival("TWO"), Arrival("MOVE"), Arrival("TWO", at=30), Arrival("MOVE", at=60)]
BATTERY = {"battery": {"drive_time": "10min", "charge_time": "2min"}}


def fleet(protocol="2.1", kind=None, charge=100, jobs=JOBS, **habits):
    simulation = {"habits": dict.fromkeys(("V1", "V2"), habits), "start_charge": charge}
    shop = small_shop(vehicle={"handling_time": 4, **(kind or {})}, simulation=simulation)
    return WiredRunner(speaking(shop, protocol), jobs=jobs)


def until(run, condition):
    run.run(until=run.world.now + 2000, stop=condition)
    assert condition()


def wait(run, seconds):
    run.run(until=run.world.now + seconds)


def finishes(run):
    """Every job is done, and no person is needed."""
    run.run(until=run.world.now + 5000, stop=lambda: run.world.done)
    summary = run.run(until=run.world.now + 100)
    assert (summary.jobs_finished, summary.violations, run.open_alarms) == (len(JOBS), [], set())
    assert not run.controller.shop.jobs.open


def untroubled(run):
    finishes(run)
    assert (run.alarm_codes, run.asked("V1", "cancelOrder")) == (set(), [])


def rewrite(run, wanted, change):
    run.uplink = lambda vehicle, kind, message: change(message) if kind == wanted else None


def in_its_pick(run):
    vehicle = run.world.vehicles["V1"]
    until(run, lambda: vehicle.handling)
    wait(run, 1)
    return vehicle


@pytest.mark.parametrize(
    ("protocol", "habits"),
    [
        ("2.0", {"state_gap": 5}),
        ("3.0", {"state_gap": 30}),
        ("2.1", {"switching_time": 20, "refuses_orders_while_charging": True}),
        ("3.0", {"switching_time": 20, "charges_on_node": True}),
        ("2.1", {"max_id_length": 4, "max_nodes": 2, "max_actions": 4, "min_order_interval": 3}),
    ],
    ids=str,
)
def test_a_slow_or_limited_vehicle_works_and_charges_with_no_setting(protocol, habits):
    run = fleet(protocol, BATTERY, charge=25, **habits)
    untroubled(run)
    assert any(vehicle.battery.charged for vehicle in run.world.vehicles.values())


def test_a_vehicle_on_a_conductor_rail_is_not_held_up_by_requests_to_stop_charging():
    tidy, on_a_rail = fleet(), fleet(always_charging=True)
    for run in (tidy, on_a_rail):
        untroubled(run)
    assert on_a_rail.world.summary().lead_time_mean < tidy.world.summary().lead_time_mean + 15
    assert len(on_a_rail.asked("V1", "stopCharging")) <= 3


@pytest.mark.parametrize("habit", [{"pause_suspends": True}, {"reports_paused": False}], ids=str)
def test_a_long_pause_in_a_pick_cancels_nothing(habit):
    run = fleet(**habit)
    vehicle = in_its_pick(run)
    run.tell(SetPaused(None, True))
    wait(run, 600)
    assert (vehicle.deck.load is None) == ("pause_suspends" in habit)
    run.tell(SetPaused(None, False))
    finishes(run)
    assert not run.asked("V1", "cancelOrder")
    assert len(run.asked("V1", "startPause")) == 1


@pytest.mark.parametrize("loads", ["presence", "none"])
def test_a_pick_that_a_cancel_breaks_off_is_made_again(loads):
    run = fleet("3.0", cancel_breaks_off=True, loads=loads)
    vehicle = in_its_pick(run)
    error = {"errorType": "FORK_BLOCKED", "errorLevel": "CRITICAL"}
    order = vehicle.order.id
    rewrite(run, "state", lambda state: state["errors"].extend([error] if state["orderId"] == order else []))
    vehicle.report()
    until(run, lambda: run.asked("V1", "cancelOrder") and vehicle.order.id != order)
    assert vehicle.deck.load is None
    finishes(run)


@pytest.mark.parametrize("loads", ["presence", "none"])
def test_a_pick_that_manual_mode_lists_as_failed_is_made_again(loads):
    run = fleet("3.0", cleared_actions="fail", loads=loads)
    in_its_pick(run).switch_to_manual(20)
    finishes(run)


@pytest.mark.parametrize("protocol", ["2.1", "3.0"])
def test_an_order_goes_on_after_a_person_has_intervened(protocol):
    run = fleet(protocol)
    vehicle = run.world.vehicles["V1"]
    until(run, lambda: vehicle.drivetrain.moving and vehicle.deck.load)
    vehicle.intervene(100)
    wait(run, 1)
    sent = len([each for each in run.sent if each[1] == "V1"])
    wait(run, 98)
    assert len([each for each in run.sent if each[1] == "V1"]) == sent
    finishes(run)
    assert not run.asked("V1", "cancelOrder")


def test_a_refusal_that_names_no_order_is_still_quoted_in_the_alarm():
    run = fleet(names_refused_order=False)
    run.world.vehicles["V1"].reject_next_order(10_000)
    until(run, lambda: "order_refused" in run.alarm_codes)
    assert "rejected on demand" in next(alarm.text for alarm in run.alarms if alarm.code == "order_refused")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_orders_first_node_may_be_listed_until_the_vehicle_moves_off(protocol):
    run, seen = fleet(protocol), set()

    def not_yet_passed(vehicle, kind, state):
        if kind == "state" and state["orderId"] and state["orderId"] not in seen:
            seen.add(state["orderId"])
            state["nodeStates"].insert(0, {"nodeId": state["lastNodeId"], "sequenceId": 0, "released": True})
            state.update(lastNodeId="", lastNodeSequenceId=4_000_000_000)

    run.uplink = not_yet_passed
    untroubled(run)


@pytest.mark.parametrize("status", ["INITIALIZING", "PAUSED"])
def test_an_action_may_pass_through_other_states(status):
    def rename(state):
        for action in state["actionStates"]:
            action["actionStatus"] = action["actionStatus"].replace("RUNNING", status)

    rewrite(run := fleet("3.0"), "state", rename)
    untroubled(run)


@pytest.mark.parametrize("copy_first", [False, True])
def test_an_action_listed_twice_has_run_once(copy_first):
    def double(state):
        copies = [action | {"actionStatus": "WAITING"} for action in state["actionStates"]]
        state["actionStates"] = (
            copies + state["actionStates"] if copy_first else state["actionStates"] + copies
        )

    rewrite(run := fleet(), "state", double)
    untroubled(run)


def test_a_vehicle_with_days_of_ended_requests_in_its_state_gets_work_and_forgets_them():
    run = fleet()
    old = [
        {"actionId": f"2797000000{n}", "actionType": "stateRequest", "actionStatus": "FINISHED"}
        for n in range(15_000)
    ]
    assert len(json.dumps(old, separators=",:")) > 2**20

    def swell(vehicle, kind, state):
        if (vehicle, kind) == ("V1", "state") and not state["orderId"]:
            state["actionStates"] += old

    run.uplink = swell
    untroubled(run)
    assert run.world.summary().utilisation_by_vehicle["V1"] > 0


@pytest.mark.parametrize("level", ["URGENT", "CRITICAL"])
def test_a_version_3_error_that_needs_attention_is_an_alarm_in_the_vehicles_words(level):
    run = fleet("3.0", jobs=[])
    error = {
        "errorType": "HOT",
        "errorLevel": level,
        "errorDescription": "cell 4",
        "errorHint": "let it cool",
    }
    rewrite(run, "state", lambda state: state["errors"].append(error))
    until(run, lambda: run.alarms)
    assert "HOT cell 4 (let it cool)" in run.alarms[0].text
    rewrite(run, "state", id)
    until(run, lambda: not run.open_alarms)


def test_a_version_3_vehicle_that_is_lost_lists_a_fatal_error_and_drives_on_once_it_is_not():
    def complain(state):
        if not state["mobileRobotPosition"]["localized"]:
            state["errors"].append({"errorType": "LOCALIZATION_ERROR", "errorLevel": "FATAL"})

    rewrite(run := fleet("3.0"), "state", complain)
    vehicle = run.world.vehicles["V1"]
    until(run, lambda: vehicle.drivetrain.moving and vehicle.deck.load)
    vehicle.lose_position(60)
    finishes(run)
    assert any("LOCALIZATION_ERROR" in alarm.text for alarm in run.alarms)


def test_picks_and_drops_go_out_in_the_only_blocking_type_that_the_factsheet_allows():
    def only_soft(sheet):
        for action in sheet["protocolFeatures"]["agvActions"]:
            action["blockingTypes"] = ["SOFT"]

    rewrite(run := fleet(), "factsheet", only_soft)
    untroubled(run)
    sent = [action for _, order in run.orders("V1") for node in order["nodes"] for action in node["actions"]]
    assert {action["blockingType"] for action in sent} == {"SOFT"}


def charging_levels(**levels):
    return lambda sheet: sheet.update(mobileRobotConfiguration={"batteryCharging": levels})


def test_charging_stops_at_the_highest_level_that_a_version_3_factsheet_desires():
    run = fleet("3.0", BATTERY, charge=30, jobs=[])
    rewrite(run, "factsheet", charging_levels(maximumDesiredChargingLevel=70))
    levels = []
    for _ in range(60):
        wait(run, 10)
        levels += [vehicle.battery.read() for vehicle in run.world.vehicles.values()]
    assert max(levels) == pytest.approx(70, abs=1)


@pytest.mark.parametrize("level", ["criticalLowChargingLevel", "minimumDesiredChargingLevel"])
def test_a_vehicle_gets_no_job_at_the_lowest_level_of_its_version_3_factsheet(level):
    run = fleet("3.0", BATTERY, charge=60)
    rewrite(run, "factsheet", charging_levels(**{level: 60}))
    until(run, lambda: any(vehicle.handling for vehicle in run.world.vehicles.values()))
    assert all(vehicle.battery.charged for vehicle in run.world.vehicles.values() if vehicle.handling)
    finishes(run)


def decoded(**fields):
    shop = small_shop()
    codec = MasterCodec(shop.plant, shop.vda5050)
    state = {"orderId": "theirs", "nodeStates": [], "operatingMode": "SERVICE", **fields}
    return codec.decode(codec.topic("V1", "state"), json.dumps(state).encode())


def test_our_nearest_node_stands_in_for_a_released_node_that_the_layout_does_not_have():
    places = {
        "B": {"x": 12, "y": 0},
        "p1": None,
        "p2": {"x": "?"},
        "p3": {"x": 8.3, "y": 0.2, "mapId": "hall"},
    }
    listed = [
        {"nodeId": name, "sequenceId": 2 * n, "released": True, "nodePosition": place}
        for n, (name, place) in enumerate(places.items())
    ]
    assert decoded(nodeStates=listed).base == ("B", "p1", "p2", "C")


@pytest.mark.parametrize(("key", "node"), [("nodeId", "C"), ("orderId", None)])
def test_a_refusal_for_want_of_a_route_makes_a_node_unreachable_only_if_it_names_one(key, node):
    error = {
        "errorType": "NO_ROUTE_TO_TARGET",
        "errorReferences": [{"referenceKey": key, "referenceValue": "C"}],
    }
    assert decoded(errors=[error]).errors[0].unreachable == node
