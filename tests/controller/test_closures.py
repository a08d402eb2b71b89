"""Closing a lane: what it will do, whole aisles, and released track."""

import pytest

from adapters.files.plant_loader import load_plant
from controller.events import SetLaneClosed, SetPaused
from controller.operating import closures
from shopfleet.examples import locate
from tests.support.corners import Corner, plant
from tests.support.scenes import Scene

CLOSE = SetLaneClosed("b", "c", True)


def forecast(scene, start, end, aisle=False):
    return closures.forecast(scene.shop, closures.lanes_of(scene.shop.plant.layout, start, end, aisle))


def holding_b_to_c(link=False, **changes):
    scene = Corner("resume", link=link, **changes)
    scene.submit("BOX")
    scene.until(lambda: "c" in scene.shop.traffic.routes["V1"].released_nodes)
    return scene


@pytest.mark.parametrize("link", [False, True])
def test_a_paused_vehicle_does_not_resume_into_a_lane_closed_meanwhile(link):
    scene = holding_b_to_c(link)
    scene.wait(1)
    scene.tell(SetPaused("V1", True))
    scene.wait(5)
    assert forecast(scene, "b", "c").stopped == ["V1"]
    scene.tell(CLOSE)
    scene.wait(30)
    scene.tell(SetPaused("V1", False))
    assert scene.finish() == {"1": "finished"}
    assert scene.drove("b2", "c2") and not scene.drove("b", "c")


@pytest.mark.parametrize("acceleration", [None, 0.2])
@pytest.mark.parametrize("after", range(0, 20, 2))
def test_a_vehicle_is_stopped_if_there_is_time_and_never_inside_the_lane(after, acceleration):
    scene = holding_b_to_c(vehicle_types={"cart": {"acceleration": acceleration}} if acceleration else {})
    scene.wait(after)
    told, closed_at = forecast(scene, "b", "c"), scene.world.now
    scene.tell(CLOSE)
    assert scene.finish() == {"1": "finished"}
    through = [e for e in scene.drove("b", "c") if e["end"] > closed_at]
    assert bool(through) == (told.passing == ["V1"])
    assert all(e["end"] - e["start"] < 6.1 for e in through)
    if after == 0:
        assert told.stopped == ["V1"]


def test_a_lane_that_cuts_many_ways_has_its_alarms_and_is_named_once_in_a_reason():
    scene = Scene("J2", plant=load_plant(locate("reference-shop")), policy="flow")
    scene.wait(2)
    scene.tell(SetLaneClosed("N0_40", "N0_44", True))
    assert scene.alarms == [("station_cut_off", name) for name in ("IN", "M1", "M2")]
    assert scene.why("a").text.count("lane N0_40 to N0_44") == 1


def test_an_aisle_reaches_from_junction_to_junction():
    layout = plant("resume").plant.layout
    assert set(closures.lanes_of(layout, "c2", "b2", aisle=True)) == {("b", "b2"), ("b2", "c2"), ("c", "c2")}
    assert closures.lanes_of(layout, "c", "b", aisle=True) == [("b", "c")]
    scene = Corner("resume")
    scene.tell(SetLaneClosed("b2", "c2", True, aisle=True))
    assert len(scene.shop.closed_lanes) == 3
    scene.tell(SetLaneClosed("c", "c2", False, aisle=True))
    assert not scene.shop.closed_lanes


def test_an_aisle_that_is_a_ring_ends():
    lanes = [{"path": ["P1", "IN", "a", "b", "c", "OUT", "c2", "b2", "P1"]}]
    layout = plant("resume", layout={"lanes": lanes}).plant.layout
    assert len(closures.lanes_of(layout, "a", "b", aisle=True)) == 8


def test_the_forecast_names_what_is_cut_off_and_changes_nothing():
    scene = Corner("charger-zone", simulation={"start_charge": "100%"})
    assert forecast(scene, "b", "OUT").warnings == ["It cuts off OUT."]
    assert forecast(scene, "j", "CH").warnings == ["It cuts off charging at CH."]
    assert forecast(scene, "a", "P1").warnings == ["It shuts in V1."]
    assert not scene.shop.closed_lanes and scene.alarms == []
    scene.tell(SetLaneClosed("b", "OUT", True))
    assert forecast(scene, "j", "CH").stations == []
