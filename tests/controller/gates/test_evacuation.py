import pytest

from adapters.files.plant_loader import load_plant
from controller import events
from controller.errors import InputError
from shopfleet.examples import locate
from tests.support.gated_shop import door_shop, lift_shop
from tests.support.scenes import Scene

START, END = events.SetEvacuation(True), events.SetEvacuation(False)


def standing(scene):
    assert not any(vehicle.drivetrain.moving for vehicle in scene.world.vehicles.values())
    return {name: vehicle.last_node for name, vehicle in scene.world.vehicles.items()}


def alarm(scene):
    return scene.shop.alarms.active["evacuation", ""].text


def test_a_vehicle_clears_the_door_keeps_its_load_and_goes_on_afterwards():
    scene = Scene("MOVE", "MOVE", plant=door_shop(evacuation={"safe_places": ["P1", "D"]}, door_lane=30))
    scene.until(lambda: "C" in scene.shop.traffic.routes["V1"].released_nodes)
    assert scene.tell(START) is None
    assert alarm(scene) == "Evacuation. Not yet clear: V1"
    scene.wait(1000)
    assert standing(scene) == {"V1": "D"}
    assert scene.world.gates["GATE"].door == "closed"
    assert (scene.job("a").stage, scene.job("b").stage) == ("carried", "waiting")
    assert (scene.alarms, alarm(scene)) == (
        [("evacuation", "")],
        "Evacuation. Every vehicle is in a safe place",
    )
    assert scene.why("V1").text == "evacuation: staying at D"
    scene.tell(END)
    assert scene.finish() == {"a": "finished", "b": "finished"}
    assert scene.alarms == []


def test_with_too_few_safe_places_the_rest_stay_off_the_marked_ways():
    marked = {"safe_places": ["P1"], "keep_clear": ["A", "B", "C", "D"]}
    scene = Scene("MOVE", "MOVE", plant=door_shop(vehicles=2, evacuation=marked))
    scene.until(lambda: scene.world.vehicles["V1"].last_node == "A")
    scene.tell(START)
    scene.wait(300)
    assert "P1" in standing(scene).values()
    assert not set(standing(scene).values()) & set("ABCD")
    assert "in no safe place" in alarm(scene)


@pytest.mark.parametrize("moment", (2, 8, 10, 14, 30, 50, 54))
def test_no_ride_begins_and_nobody_stays_in_the_lift_even_through_a_crash(moment):
    scene = Scene("MOVE", plant=lift_shop(), link=True)
    scene.wait(moment)
    request = scene.world.gates["LIFT"].request
    under_way = request is not None and request.use == "ride"
    scene.tell(START)
    scene.wait(3)
    scene.runner.crash(2)
    scene.wait(200)
    assert standing(scene)["V1"] in (("C", "OUT") if under_way or moment > 55 else ("P1",))
    assert scene.world.gates["LIFT"].request is None
    scene.tell(END)
    assert scene.finish() == {"a": "finished"}


def test_an_input_starts_it_and_only_a_person_ends_it():
    scene = Scene("MOVE", plant=door_shop())
    scene.world.gates["GATE"].signal_fire(100)
    scene.wait(50)
    assert "input of GATE is still set" in scene.tell(END).reason
    scene.wait(100)
    assert scene.shop.evacuating
    assert scene.tell(END) is None
    assert scene.finish() == {"a": "finished"}


def test_the_input_of_a_station_that_has_fallen_silent_does_not_hold_the_plant():
    scene = Scene(plant=door_shop())
    scene.tell(events.StationReported("IN", evacuate=True))
    assert scene.tell(END) is not None
    scene.tell(events.StationOffline("IN"))
    assert scene.tell(END) is None


def test_a_paused_vehicle_stays_and_is_named():
    scene = Scene("MOVE", plant=door_shop())
    scene.until(lambda: scene.world.vehicles["V1"].last_node == "B")
    scene.tell(events.SetPaused("V1", True))
    scene.tell(START)
    scene.wait(100)
    assert (standing(scene), alarm(scene)) == ({"V1": "B"}, "Evacuation. Not yet clear: V1")


@pytest.mark.parametrize("moment", [40, 95, 170])
def test_the_forklifts_of_the_example_all_reach_a_bay(moment):
    scene = Scene("FRAME", "PANEL", "PANEL", plant=load_plant(locate("two-floors")))
    scene.wait(moment)
    scene.tell(START)
    scene.wait(300)
    nodes = scene.world.plant.layout.nodes
    places = list(standing(scene).values())
    for floor in ("ground", "upper"):
        here = [node for node in places if nodes[node].map_id == floor]
        assert sum(node.startswith("BAY") for node in here) == min(2, len(here))
    scene.tell(END)
    assert set(scene.finish().values()) == {"finished"}


def test_a_safe_place_in_a_lift_is_refused():
    with pytest.raises(InputError, match="'L1' is to be kept clear, or is in a doorway or a lift"):
        lift_shop(evacuation={"safe_places": ["L1"]})
