import math
from dataclasses import replace
from itertools import pairwise

import pytest

from adapters.files.plant_loader import parse_plant
from benchmarks.random_track import trial
from controller.errors import InputError
from controller.events import SendVehicle
from controller.model.roadmap import roadmaps
from controller.settings import Settings
from controller.traffic.cells import Cells
from controller.traffic.promise import assess
from tests.support.track import Recording, corner_data, forklift_data, parallel_data, plant_data
from tests.support.watched import WatchedFaultyRunner

FORWARDS = {"orientation": "forwards", "rotation_allowed": False}


def finished(runner):
    summary = runner.run(3600)
    assert summary.violations == []
    return runner.world.finished


def alarms(runner):
    return {code: alarm.text for (code, _), alarm in runner.controller.shop.alarms.active.items()}


def test_a_forklift_backs_into_each_spur_and_acts_only_when_loaded():
    runner = Recording(forklift_data(), jobs=2)
    assert finished(runner) == 2
    assert runner.way("F1")[:5] == ["B", "RACK", "B", "C", "DOCK"]
    assert runner.facing("F1") == 90
    assert [(each["action"], each["place"]) for each in runner.events_of("action")] == [
        ("liftFork", "C to DOCK")
    ] * 2


def test_where_turning_is_banned_the_route_backs_out():
    data = corner_data(second={"turn_at_end": "none"})
    runner = Recording(data, jobs=2)
    assert finished(runner) == 2
    told = {
        ends: back
        for drive in runner.drives
        for ends, back in zip(pairwise(drive.base), drive.manner.backwards, strict=False)
    }
    assert told["A", "B"] is None
    assert {told["B", "C"], told["C", "B"]} == {True, False}


@pytest.mark.parametrize(("turning", "quarters"), [("both", 1), ("ccw", 1), ("cw", 3)])
def test_a_turn_takes_its_time_the_way_that_is_allowed(turning, quarters):
    data = corner_data({**FORWARDS, "turn_at_end": turning}, FORWARDS, turn_time=4)
    data["vehicles"]["V1"]["heading"] = 0
    runner = Recording(data, jobs=1)
    assert finished(runner) == 1
    assert runner.events_of("drop")[0]["t"] == pytest.approx(12 + 4 * quarters, abs=0.01)
    roadmap = roadmaps(runner.world.plant)["cart"]
    way = roadmap.poses_to(roadmap.ends_at(0)[0], 2)
    assert roadmap.exits[way[1]][way[2]] == pytest.approx(6 + 4 * quarters)


@pytest.mark.parametrize(
    "data",
    [
        corner_data(turns_on_spot=False),
        corner_data({"turn_at_end": "none"}),
        corner_data({"turn_at_end": "cw"}, {"turn_at_start": "ccw"}),
        corner_data(second={"orientation": "backwards"}, reverses=False),
        corner_data(second={"loads": "empty"}),
        corner_data(second={"loads": ["empty", "EUR"]}),
    ],
)
def test_a_plant_whose_rules_leave_no_way_is_refused(data):
    with pytest.raises(InputError, match="rules let no vehicle take 'P' from IN to OUT"):
        parse_plant(data)


def triangle(direct, **kind):
    data = corner_data(**kind)
    data["layout"]["lanes"].append({"path": ["A", "C"], "two_way": True, **direct})
    return data


@pytest.mark.parametrize(
    ("loads", "sets", "way"),
    [
        ("empty", {}, ["B", "C", "A", "B", "C"]),
        ("loaded", {}, ["C", "B", "A", "C"]),
        ("EUR", {"EUR": ["P"]}, ["C", "B", "A", "C"]),
        ("EUR", {}, ["B", "C", "B", "A", "B", "C"]),
    ],
)
def test_a_lane_is_used_only_with_the_loads_that_it_admits(loads, sets, way):
    runner = Recording(triangle({"loads": loads}, load_sets=sets), jobs=2)
    assert finished(runner) == 2
    assert runner.way("V1") == way


@pytest.mark.parametrize(
    ("rules", "passes"),
    [({"turning": "none"}, True), (FORWARDS, True), ({"orientation": "forwards"}, False), ({}, False)],
)
def test_vehicles_pass_on_lanes_1100_mm_apart_only_where_they_may_not_turn(rules, passes):
    runner = Recording(parallel_data(1.1, **rules), jobs=0)
    runner.run(1, stop=lambda: False)
    runner.tell(SendVehicle("V1", "S5"))
    runner.tell(SendVehicle("V2", "N1"))
    runner.run(14, stop=lambda: False)
    assert runner.world.summary().violations == []
    assert ((runner.way("V1")[-1:], runner.way("V2")[-1:]) == (["S5"], ["N1"])) is passes


def standing_cells(data, load, *nodes):
    plant = parse_plant(data).plant
    maps = roadmaps(plant)
    roadmap = maps["cart"].for_load(load)
    at_node = Cells(plant, maps, 0.0).footprints[roadmap.key].at_node
    return [set(at_node[roadmap.index[node]]) for node in nodes]


@pytest.mark.parametrize(
    ("kind", "load", "touch"),
    [
        ({"width": 1.09}, "P", False),
        ({"width": 1.11}, "P", True),
        ({"width": 1.2, "empty": {"width": 0.8}}, "P", True),
        ({"width": 1.2, "empty": {"width": 0.8}}, None, False),
        ({"reference": [0, -0.2]}, None, True),
        ({"reference": [0, 0.2]}, None, False),
    ],
)
def test_the_outline_counts_by_load_and_about_the_reference_point(kind, load, touch):
    data = parallel_data(1.1, turning="none", orientation="forwards")
    data["vehicle_types"]["cart"] |= kind
    one, other = standing_cells(data, load, "S3", "N3")
    assert bool(one & other) is touch


@pytest.mark.parametrize(("room", "touch"), [(0.1, True), (0.2, False)])
def test_a_vehicle_in_a_spur_has_room_to_stop_a_little_short(room, touch):
    data = parallel_data(6, turning="none", orientation="forwards")
    data["layout"]["nodes"] |= {"TIP": [9, 0.4 + room + 0.6], "FOOT": [9, 0.2]}
    data["layout"]["lanes"].append({"path": ["FOOT", "TIP"], "turning": "none", "orientation": "backwards"})
    assert bool(set.intersection(*standing_cells(data, None, "S3", "TIP"))) is touch


def test_an_envelope_is_kept_clear():
    data = parallel_data(3, turning="none")
    assert not set.intersection(*standing_cells(data, None, "S3", "N3"))
    data["layout"]["nodes"]["S3"] = {"x": 9, "y": 0, "envelope": [[8, 0], [10, 0], [9, 2.8]]}
    assert set.intersection(*standing_cells(data, None, "S3", "N3"))


def test_a_curve_waits_for_a_vehicle_that_its_chord_would_miss():
    nodes = {"A": [0, 0], "B": [10, 0], "BAY": [5, 5], "FAR": [5, 12]}
    lanes = [
        {"path": ["A", "B"], "curve": [[5, 9]], "two_way": True},
        {"path": ["BAY", "FAR", "B"], "two_way": True},
    ]
    runner = Recording(plant_data(nodes, lanes, ["A", "BAY"], "A", "B"), jobs=1)
    assert finished(runner) == 1
    assert runner.way("V2")[0] == "FAR"


def test_a_vehicle_that_reboots_on_a_curve_is_found_there():
    runner = Recording(forklift_data(), jobs=1)
    truck = runner.world.vehicles["F1"]
    runner.run(10.5)
    assert truck.drivetrain.stretch.end == "RACK"
    truck.reboot(5)
    assert finished(runner) == 1


@pytest.mark.parametrize("after", [6.5, 8, 9.9])
def test_a_turn_that_was_broken_off_is_finished(after):
    data = corner_data({**FORWARDS, "turn_at_end": "ccw"}, FORWARDS, turn_time=4)
    data["vehicles"]["V1"]["heading"] = 0
    runner = Recording(data, jobs=1)
    runner.run(after)
    assert 0 < runner.facing("V1") < 90
    runner.world.vehicles["V1"].reboot(5)
    assert finished(runner) == 1


def test_a_vehicle_put_down_crosswise_waits_for_a_person():
    runner = Recording(forklift_data(), jobs=0)
    truck = runner.world.vehicles["F1"]
    for heading, trouble in (
        (math.pi / 2, "F1 faces a way in which it may not drive on from B"),
        (0.03, None),
    ):
        truck.move_by_hand("B", heading)
        truck.switch_to_automatic()
        runner.run(runner.world.now + 30, stop=lambda: False)
        assert alarms(runner).get("vehicle_off_track") == trouble
    runner.world.intake.submit("PALLET")
    assert finished(runner) == 1


def test_a_failed_action_is_tried_again_and_named():
    runner = Recording(forklift_data(), jobs=1)
    runner.world.vehicles["F1"].fail_next_track_action()
    assert finished(runner) == 1
    assert len(runner.events_of("action")) == 1
    assert [alarm.text for alarm in runner.alarms] == ["F1: its action liftFork from C to DOCK failed"]
    assert not alarms(runner)


def test_a_failed_action_is_tried_again_though_its_only_report_was_lost():
    data = {**forklift_data(), "simulation": {"habits": {"F1": {"ended_actions": "vanish"}}}}
    runner = WatchedFaultyRunner(parse_plant(data), jobs=1)
    runner.world.vehicles["F1"].fail_next_track_action()
    send, lost = runner._up.send, []

    def lose_the_failure(channel, event, **options):
        if not lost and "failed" in getattr(event, "actions", {}).values():
            lost.append(event)
        else:
            send(channel, event, **options)

    runner._up.send = lose_the_failure
    summary = runner.run()
    assert (len(lost), summary.jobs_finished, summary.violations) == (1, 1, [])


def test_an_action_that_always_fails_ends_in_an_alarm_and_the_lane_is_not_driven():
    runner = Recording(forklift_data(), jobs=1)
    runner.world.vehicles["F1"].fail_next_track_action(1000)
    runner.run(90)
    assert "liftFork from C to DOCK failed" in alarms(runner)["order_refused"]
    assert "DOCK" not in runner.way("F1")


def test_the_heading_of_a_vehicle_without_a_position_survives_any_crash():
    data = corner_data(second={"turn_at_end": "none"})
    data["simulation"] = {"habits": {"V1": {"position": False, "starts_at_last_node": True}}}
    for moment in range(2, 40, 4):
        runner = WatchedFaultyRunner(parse_plant(data), policy="nearest", jobs=2)
        runner.run(moment)
        runner.crash(3)
        assert finished(runner) == 2


def two_way_aisle(**kind):
    """Loops at both ends let a vehicle come round without reversing. Each has a siding to park on."""
    nodes = {"W": [0, 0], "M": [6, 0], "E": [12, 0]}
    lanes = [{"path": ["W", "M", "E"], "two_way": True}]
    for end, x, out in (("W", 0, -1), ("E", 12, 1)):
        for name, far in ((f"{end}_DOCK", 8), (f"{end}_BAY", 16)):
            tip = x + out * far
            nodes[name] = [tip, 0]
            lanes.append({"path": [end, name], "curve": [[x + out * 3, 0], [tip, -far], [tip, -2]]})
            lanes.append({"path": [name, end], "curve": [[tip, 2], [tip, far], [x + out * 3, 0]]})
    bays = ["W_BAY", "E_BAY"]
    return parse_plant(plant_data(nodes, lanes, bays, "W_DOCK", "E_DOCK", bays, **kind)).plant


def test_the_promise_is_refused_where_two_could_meet_head_on_and_neither_can_back():
    promise = assess(two_way_aisle(turns_on_spot=False, reverses=False), Settings())
    assert not promise.holds
    assert "has no way to the parking place" in promise.problems[0]
    assert assess(two_way_aisle(reverses=False), Settings()).holds


def test_one_zone_over_the_aisle_brings_the_promise_back():
    plant = two_way_aisle(turns_on_spot=False, reverses=False)
    zoned = replace(plant, layout=replace(plant.layout, zones={"aisle": ("W_DOCK", "W", "M", "E", "E_DOCK")}))
    assert assess(zoned, Settings()).holds


def test_the_promise_needs_bays_for_loaded_vehicles_too():
    data = corner_data()
    data["layout"]["nodes"] |= {"P1": [10, 0], "P2": [6, -4]}
    data["layout"]["lanes"] += [{"path": ["B", bay], "two_way": True} for bay in ("P1", "P2")]
    data["layout"]["parking"] = ["P1", "P2"]
    data["vehicles"] = {"V1": {"start": "P1"}, "V2": {"start": "P2"}}
    assert assess(parse_plant(data).plant, Settings()).holds
    data["layout"]["lanes"][-1]["loads"] = "empty"
    (problem,) = assess(parse_plant(data).plant, Settings()).problems
    assert problem.startswith("A loaded vehicle of type cart can use only 1 of the parking places")


@pytest.mark.parametrize("seed", [12000, 12001, 12004])
def test_random_track_under_faults(seed):
    outcome = trial(seed, WatchedFaultyRunner)
    assert outcome.counts["promised"]
    assert outcome.problems == []
