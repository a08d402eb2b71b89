from pathlib import Path

import pytest

import shopfleet
from adapters.files.plant_loader import load_plant, parse_plant, parse_plant_text
from benchmarks import gates
from controller import events
from shopfleet.checking import check_plant
from tests.support.gated_shop import close_landings, lift_data, lift_shop
from tests.support.scenes import Scene
from tests.support.watched import WatchedFaultyRunner

AS_LANES = Path(__file__).parents[1] / "plants" / "lift-as-lanes.yaml"


def rides(scene):
    moves = scene.events("move")
    return [move for move in moves if (move["from"], move["to"]) in scene.world.plant.layout.rides]


def mid_ride(scene):
    scene.until(
        lambda: scene.world.gates["LIFT"].level is None and scene.world.vehicles["V1"].last_node == "L1"
    )
    scene.wait(10)


@pytest.mark.parametrize("finds_its_floor", [False, True])
@pytest.mark.parametrize("traffic", [True, False])
def test_a_ride_is_one_move_and_ends_on_the_other_map(finds_its_floor, traffic):
    scene = Scene("MOVE", plant=lift_shop(), traffic=traffic)
    scene.world.vehicles["V1"].finds_its_floor = finds_its_floor
    mid_ride(scene)
    assert scene.why("V1").text == "riding LIFT to L3"
    assert scene.finish() == {"a": "finished"}
    (ride,) = rides(scene)
    assert (ride["from"], ride["to"], ride["end"] - ride["start"]) == ("L1", "L3", 40)
    assert scene.shop.vehicles["V1"].report.position.map_id == "F3"
    assert scene.world.gates["LIFT"].request is None


@pytest.mark.parametrize("seed", range(12))
def test_vehicles_of_any_habits_ride(seed):
    scene = Scene("MOVE", "MOVE", plant=lift_shop(vehicles=2, simulation={"habits": "random"}), seed=seed)
    assert scene.finish() == {"a": "finished", "b": "finished"}


def test_nobody_enters_while_the_way_out_is_blocked():
    scene = Scene(plant=lift_shop(vehicles=2))
    scene.tell(events.SendVehicle("V2", "OUT"))
    other = scene.world.vehicles["V2"]
    scene.until(lambda: other.last_node == "C")
    other.stop_for(200)
    scene.world.intake.submit("MOVE")
    scene.wait(190)
    assert not scene.events("move", vehicle="V1", to="L1")
    assert scene.world.gates["LIFT"].request is None
    assert list(scene.finish().values()) == ["finished"]


def test_people_go_first_between_bookings_but_not_during_one():
    scene = Scene("MOVE", plant=lift_shop())
    lift = scene.world.gates["LIFT"]
    lift.call_by_hand(2)
    mid_ride(scene)
    assert scene.events("move", to="L1")[0]["start"] >= 70
    lift.call_by_hand(1)
    assert scene.finish() == {"a": "finished"}
    assert [ride["to"] for ride in rides(scene)] == ["L3"]


def test_a_crash_at_any_moment_of_a_trip_costs_no_ride():
    for moment in range(4, 64, 3):
        scene = Scene("MOVE", plant=lift_shop(), link=True)
        scene.wait(moment)
        scene.runner.crash(7)
        scene.wait(8)
        assert scene.finish() == {"a": "finished"}
        assert len(rides(scene)) == 1


@pytest.mark.parametrize(
    "fault", ["fall_silent", "emergency_stop", "reboot", "switch_to_manual", "lose_position"]
)
def test_a_vehicle_that_fails_in_mid_ride_keeps_the_lift_and_gets_out(fault):
    scene = Scene("MOVE", "MOVE", plant=lift_shop(vehicles=2), link=True)
    mid_ride(scene)
    getattr(scene.world.vehicles["V1"], fault)(100)
    assert scene.finish() == {"a": "finished", "b": "finished"}


def test_nobody_waits_just_outside_the_cabin_or_lets_the_lift_go_there():
    scene = Scene("MOVE", "MOVE", plant=close_landings(lift_data(vehicles=2)))
    scene.until(lambda: scene.events("move", to="NL3"))
    scene.wait(1)
    assert scene.world.gates["LIFT"].door == "open"
    assert scene.finish() == {"a": "finished", "b": "finished"}


def short_of_the_doorway(data):
    scene = Scene("MOVE", plant=close_landings(data), link=True)
    scene.until(lambda: scene.events("move", to="A") and scene.world.vehicles["V1"].drivetrain.moving)
    scene.wait(1.5)
    scene.world.vehicles["V1"].switch_to_manual(20)
    scene.wait(5)
    return scene


def test_one_that_has_lost_its_order_enters_the_doorway_only_with_its_way_out():
    data = lift_data(vehicles=2)
    data["layout"]["nodes"]["P3"] = {"x": -4, "y": 4, "map": "F3"}
    data["layout"]["lanes"].append({"path": ["C", "P3"], "two_way": True})
    data["layout"]["parking"].append("P3")
    scene = short_of_the_doorway(data)
    other = scene.world.vehicles["V2"]
    other.switch_to_manual(10)
    other.move_by_hand("C")
    other.stop_for(30)
    assert scene.finish() == {"a": "finished"}


def test_one_that_has_lost_its_order_stays_out_of_the_door_of_a_dead_lift():
    scene = short_of_the_doorway(lift_data())
    scene.world.gates["LIFT"].break_down(100)
    scene.wait(90)
    assert (scene.why("V1").text, scene.events("move", to="NL1")) == ("held by LIFT, which is down", [])
    assert scene.finish() == {"a": "finished"}


def test_check_warns_of_a_station_just_outside_the_cabin():
    data = lift_data()
    data["stations"]["OUT"]["drop"] = "NL3"
    warnings = check_plant(close_landings(data), "plant.yaml")["warnings"]
    assert any("NL3 may reach into the door of LIFT" in warning for warning in warnings)


def test_a_vehicle_that_stays_on_its_old_map_is_named_until_it_has_found_its_floor():
    scene = Scene("MOVE", plant=lift_shop())
    vehicle = scene.world.vehicles["V1"]
    vehicle._take_position = lambda ask: True
    scene.wait(180)
    text = scene.shop.alarms.active["floor_not_found", "V1"].text
    assert text == "V1 holds LIFT at L3, because it does not report being on map F3"
    assert scene.why("V1").text == "in LIFT at L3, but has yet to report that floor"
    del vehicle._take_position
    assert scene.finish() == {"a": "finished"}
    scene.wait(30)
    assert scene.alarms == []


def test_a_vehicle_that_must_make_way_through_a_cabin_with_two_doors_is_in_no_jam():
    nodes, paths = {}, []
    for n in "123":
        places = {"A": (0, 0), "B": (5, 0), "P": (5, 4), "L": (9, 0), "Z": (5, -4), "C": (13, 0)}
        nodes |= {name + n: {"x": x, "y": y, "map": n} for name, (x, y) in places.items()}
        paths += [[name + n for name in path] for path in ("ABLC", "BP", "BZ")]
    lanes = [{"path": path, "two_way": True} for path in paths]
    machine = {"kind": "machine", "drop": "C1", "pick": "C1", "input_buffer": 2, "output_buffer": 2}
    data = lift_data(
        vehicles=3,
        vehicle={"length": 1.2, "width": 0.8, "handling_time": 5},
        layout={"nodes": nodes, "lanes": lanes, "parking": ["P1", "P2", "P3"]},
        stations={
            "IN": {"kind": "source", "pick": "A1"},
            "M": machine,
            "OUT": {"kind": "sink", "drop": "C3"},
        },
        products={"P": {"operations": [{"M": 20}]}},
    )
    scene = Scene(*"P" * 8, plant=parse_plant(data), policy="flow")
    assert set(scene.finish().values()) == {"finished"}
    assert scene.runner.alarms == []


def test_a_dead_lift_is_named_with_its_vehicle_and_the_other_is_used():
    scene = Scene("MOVE", plant=lift_shop(second_lift=True))
    mid_ride(scene)
    scene.world.gates["LIFT"].break_down()
    scene.wait(100)
    assert scene.why("V1").text == "held by LIFT, which is down"
    scene.world.gates["LIFT"].repair()
    assert scene.finish() == {"a": "finished"}
    scene.world.gates["LIFT"].break_down()
    scene.world.intake.submit("MOVE")
    scene.wait(1)
    assert set(scene.finish().values()) == {"finished"}
    assert [ride["to"] for ride in rides(scene)] == ["L3", "K1", "K3"]


def test_a_lift_written_as_lanes_admits_one_vehicle_and_check_says_what_it_lacks():
    plant = load_plant(AS_LANES)
    summary = shopfleet.simulate(plant, hours=1)
    assert summary.violations == []
    assert summary.jobs_finished > 10
    assert "no lift is called" in check_plant(plant, "plant")["warnings"][0]


def test_lanes_between_a_lifts_nodes_give_way_to_its_rides():
    plant = parse_plant_text(AS_LANES.read_text() + "lifts: {LIFT: {nodes: [L1, L2, L3]}}\n")
    assert ("L1", "L2") not in plant.plant.layout.edges
    assert check_plant(plant, "plant")["warnings"] == []
    summary = shopfleet.simulate(plant, hours=1)
    assert summary.violations == []
    assert summary.jobs_finished > 5


@pytest.mark.parametrize("seed", [2, 4, 22])
def test_random_plants_with_gates_under_faults(seed):
    outcome = gates.trial(seed, WatchedFaultyRunner)
    assert outcome.problems == []
    assert outcome.counts["jobs"] == gates.JOBS
