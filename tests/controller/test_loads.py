"""A load that is not where the record says."""

import pytest

from controller import events
from controller.events import Whereabouts
from simulator.parts import Workpiece
from tests.support.scenes import Scene


def fallen_load(product):
    scene = Scene(product, link=True)
    scene.until_stage("a", "carried")
    scene.wait(2)
    scene.world.vehicles["V1"].unload_by_hand()
    scene.until(lambda: scene.job("a").held)
    return scene


def test_a_fallen_load_holds_its_job_until_a_person_declares_it_gone():
    scene = fallen_load("ONE")
    scene.wait(300)
    assert scene.alarms == [("job_held", "a")] and scene.events("drop") == []
    assert scene.tell(events.ResolveLoad("a", Whereabouts.GONE)) is None
    scene.world.intake.submit("ONE", "b")
    scene.wait(1)
    assert scene.finish() == {"a": "lost", "b": "finished"} and scene.alarms == []


@pytest.mark.parametrize("said_so", [False, True], ids=["the station reports it", "a person says so"])
def test_a_fallen_load_that_a_person_carries_to_the_machine_goes_on_from_there(said_so):
    scene = fallen_load("ONE")
    if said_so:
        assert scene.tell(events.ResolveLoad("a", Whereabouts.AT_STATION)) is None
    scene.world.machines["M1"].add_part("a")
    scene.wait(0)
    assert (scene.job("a").station, scene.job("a").vehicle) == ("M1", None)
    assert scene.finish() == {"a": "finished"} and scene.alarms == []
    assert [line["station"] for line in scene.events("drop")] == ["OUT"]


def test_a_part_that_could_not_be_picked_is_fetched_again_once_it_is_found_at_its_station():
    scene = Scene("MOVE", link=True)
    scene.world.vehicles["V1"].fail_next_handling(3)
    scene.until(lambda: scene.job("a").held)
    scene.wait(300)
    assert scene.events("pick") == []
    assert scene.tell(events.ResolveLoad("a", Whereabouts.AT_STATION)) is None
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_with_a_stray_load_gets_no_job_until_it_is_unloaded():
    scene = Scene(link=True)
    vehicle = scene.world.vehicles["V1"]
    vehicle.deck.load = Workpiece("crate", None, 0.0, "V1")
    scene.wait(20)
    assert scene.alarms == [("unexpected_load", "V1")]
    assert scene.why("V1").text == "carries a load that belongs to no job"
    scene.world.intake.submit("MOVE", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"} and scene.events("pick")[0]["vehicle"] == "V2"
    vehicle.unload_by_hand()
    scene.wait(1)
    assert scene.alarms == []
