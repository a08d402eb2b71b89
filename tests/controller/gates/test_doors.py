import json

import pytest

import shopfleet
from controller import events
from controller.errors import InputError
from shopfleet.commissioning.pilot import choose_errand
from tests.support.gated_shop import door_shop
from tests.support.scenes import Scene


def crossing(scene, vehicle="V1"):
    return scene.events("move", vehicle=vehicle, **{"from": "B", "to": "C"})


def in_the_doorway(scene):
    scene.until(lambda: scene.world.vehicles["V1"].last_node == "B")
    scene.wait(2)


@pytest.mark.parametrize("vehicle", [{}, {"acceleration": 0.25}])
def test_a_door_is_open_before_anybody_brakes_and_not_much_sooner(vehicle):
    scene = Scene("MOVE", plant=door_shop(vehicle=vehicle))
    without = Scene("MOVE", plant=door_shop(vehicle=vehicle, doors={}))
    assert scene.finish() == without.finish() == {"a": "finished"}
    assert scene.events("drop")[0]["t"] == pytest.approx(without.events("drop")[0]["t"])
    (span,), (move,) = scene.events("door"), crossing(scene)
    assert move["start"] - 12 < span["start"] < move["start"]
    assert span["end"] == move["end"]


def test_a_run_that_ends_with_the_door_open_still_writes_its_span(tmp_path):
    shopfleet.simulate(door_shop(), jobs=[shopfleet.Arrival("MOVE")], hours=29 / 3600, trace=tmp_path / "t")
    last = json.loads((tmp_path / "t").read_text().splitlines()[-1])
    assert (last["event"], last["name"], last["end"]) == ("door", "GATE", 29)


def test_nobody_enters_a_short_doorway_before_the_node_beyond_it_is_free():
    scene = Scene("MOVE", "MOVE", plant=door_shop(vehicles=2, door_lane=0.6))
    assert scene.shop.traffic.gating.map.no_stopping == {"B", "C"}

    def ends_in_the_doorway():
        return any(route.decision_point.name in "BC" for route in scene.shop.traffic.routes.values())

    scene.until(lambda: ends_in_the_doorway() or not scene.shop.jobs.open)
    assert scene.finish() == {"a": "finished", "b": "finished"}
    assert not ends_in_the_doorway()
    assert "doorway" in scene.tell(events.SendVehicle("V1", "B")).reason


@pytest.mark.parametrize(
    "fault", ["fall_silent", "emergency_stop", "break_down", "reboot", "switch_to_manual"]
)
def test_a_door_is_held_for_a_vehicle_that_fails_in_it(fault):
    scene = Scene("MOVE", plant=door_shop(), link=True)
    in_the_doorway(scene)
    scene.world.vehicles["V1"].stop_for(200)
    getattr(scene.world.vehicles["V1"], fault)(200)
    scene.wait(100)
    scene.runner.crash(20)
    scene.wait(90)
    assert scene.world.gates["GATE"].door == "open"
    assert not scene.events("door")
    assert scene.finish() == {"a": "finished"}


def test_a_daemon_without_its_store_does_not_let_go_of_a_door_with_a_vehicle_in_it():
    scene = Scene("MOVE", plant=door_shop(), link=True)
    in_the_doorway(scene)
    scene.world.vehicles["V1"].stop_for(100)
    scene.runner.crash(1)
    scene.runner.store.clear()
    scene.wait(60)
    assert scene.world.gates["GATE"].door == "open"
    assert not scene.events("door")


def test_a_door_is_let_go_when_its_vehicle_has_been_removed():
    scene = Scene("MOVE", plant=door_shop())
    in_the_doorway(scene)
    scene.world.vehicles["V1"].tow_away()
    scene.wait(30)
    assert scene.world.gates["GATE"].door == "open"
    assert scene.tell(events.RemoveVehicle("V1")) is None
    scene.wait(10)
    assert scene.world.gates["GATE"].door == "closed"


@pytest.mark.parametrize(
    ("fault", "words"),
    [("break_down", "is down"), ("fall_silent", "is silent"), ("withhold_permit", "does not open")],
)
def test_a_dead_door_is_named_and_driven_round_and_used_again_once_it_works(fault, words):
    scene = Scene("MOVE", plant=door_shop(detour=True), link=True)
    getattr(scene.world.gates["GATE"], fault)(300)
    assert scene.finish() == {"a": "finished"}
    assert scene.events("move", to="X")
    assert not crossing(scene)
    assert scene.shop.alarms.active["gate_dead", "GATE"].text == f"GATE {words}"
    scene.wait(320)
    assert scene.alarms == []
    scene.world.intake.submit("MOVE")
    scene.wait(200)
    assert crossing(scene)


def test_with_no_way_round_the_reasons_name_the_door():
    scene = Scene("MOVE", plant=door_shop())
    scene.until_stage("a", "carried")
    scene.world.gates["GATE"].withhold_permit()
    scene.wait(40)
    assert scene.why("V1").text == "waiting for GATE to open"
    scene.wait(200)
    assert scene.why("V1").text.endswith("cuts every way (GATE)")
    assert scene.shop.alarms.active["station_cut_off", "OUT"].text == "OUT is cut off by GATE"
    scene.world.gates["GATE"].grant_permits()
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_that_can_still_stop_is_stopped_before_a_door_that_fails():
    scene = Scene("MOVE", plant=door_shop())
    scene.until(lambda: "C" in scene.shop.traffic.routes["V1"].released_nodes)
    scene.world.vehicles["V1"].report()
    scene.world.gates["GATE"].break_down()
    scene.wait(100)
    assert not crossing(scene)
    scene.world.gates["GATE"].repair()
    assert scene.finish() == {"a": "finished"}


def test_a_door_out_of_service_stays_so_through_a_restart_and_a_closed_lane_outlasts_it():
    scene = Scene(plant=door_shop(detour=True), link=True)
    assert scene.tell(events.SetStationService("GATE", False)) is None
    scene.runner.crash(1)
    scene.wait(10)
    assert scene.shop.traffic.travel_time("cart", "B", "C") > 40
    scene.tell(events.SetLaneClosed("B", "C", True))
    scene.tell(events.SetStationService("GATE", True))
    assert scene.shop.traffic.travel_time("cart", "B", "C") > 40
    scene.tell(events.SetLaneClosed("B", "C", False))
    assert scene.shop.traffic.travel_time("cart", "B", "C") == 4


def test_a_door_close_behind_a_pick_opens_during_the_pick():
    doors = {"GATE": {"lanes": [["A", "B"]], "opening_time": 8}}
    scene = Scene("MOVE", plant=door_shop(vehicle={"handling_time": 30}, doors=doors))
    scene.finish()
    (pick,), (span,), (move,) = scene.events("pick"), scene.events("door"), scene.events("move", to="B")
    assert move["start"] == pick["t"] + 4
    assert pick["t"] - 3 < span["start"] < move["start"]


def test_commission_sends_no_vehicle_through_a_door():
    plant = door_shop().plant
    with pytest.raises(InputError, match="uses no door or lift"):
        choose_errand(plant, plant.vehicles["V1"], None, None)
