"""What a report adds to a claim besides a position on a known map."""

from dataclasses import replace

import pytest

from controller.events import Mode, Position, RemoveVehicle, SendVehicle
from tests.support.habits import OneVehicle


def say(scene, **fields):
    scene.tell(replace(scene.vehicle.snapshot(), sequence=None, **fields))


def on_its_way_to_b(**habits):
    scene = OneVehicle(**habits)
    scene.tell(SendVehicle("V1", "B"))
    scene.until(lambda: scene.vehicle.last_node == "A")
    scene.wait(1)
    scene.vehicle.fall_silent()
    return scene


@pytest.mark.parametrize("mode", [Mode.AUTOMATIC, Mode.SERVICE])
def test_nodes_that_someone_else_has_added_to_our_order_are_locked(mode):
    scene = on_its_way_to_b()
    say(scene, update=9, base=("B", "C"), mode=mode)
    assert scene.locked() == {"A", "B", "C"}


def test_a_vehicle_with_no_position_locks_a_last_node_that_is_off_its_order():
    scene = on_its_way_to_b(position=False)
    say(scene, position=None, last_node="M2", mode=Mode.STEERED)
    assert scene.locked() == {"A", "B", "M2"}


def test_a_position_on_an_unknown_map_frees_nothing_and_gets_no_work():
    scene = OneVehicle()
    scene.wait(10)
    scene.misreport(lambda report: {"position": Position(8.0, 0.0, 0.0, "dock-7")})
    scene.vehicle.report()
    scene.world.intake.submit("MOVE", "a")
    scene.wait(30)
    assert scene.locked() == {"P1"} and not scene.orders and "dock-7" in scene.alarm_text("vehicle_off_track")
    del scene.vehicle.snapshot
    assert scene.finish() == {"a": "finished"}


@pytest.mark.parametrize(("deviation", "locked"), [(2.5, {"B", "M1"}), (0.5, {"M1"})])
def test_a_vehicle_with_no_position_may_stand_as_far_short_as_its_deviation(deviation, locked):
    scene = OneVehicle(position=False, kind={"vda5050": {"deviation": deviation}})
    scene.tell(SendVehicle("V1", "M1"))
    scene.wait(60)
    assert scene.locked() == locked
    scene.runner.crash(2)
    scene.wait(60)
    assert scene.locked() == locked


@pytest.mark.parametrize(
    "habits", [{"position": False}, {"reports_early": 2.4, "stops_short": True}], ids=str
)
def test_a_vehicle_that_stands_short_of_its_node_and_so_in_the_way_gives_way(habits):
    scene = OneVehicle(both=True, kind={"vda5050": {"deviation": 2.5}}, **habits)
    scene.tell(SendVehicle("V1", "M1"))
    scene.wait(60)
    scene.tell(SendVehicle("V2", "B"))
    scene.until(lambda: scene.world.vehicles["V2"].last_node == "B", within=30)
    scene.wait(60)
    assert scene.vehicle.last_node == "P1" and scene.world.summary().violations == []


def test_a_removed_vehicle_locks_the_track_onto_which_it_is_driven_back_by_hand():
    scene = OneVehicle()
    scene.vehicle.switch_to_manual()
    scene.wait(10)
    scene.vehicle.fall_silent()
    assert scene.tell(RemoveVehicle("V1")) is None
    for towed_through in (Position(0.0, 3.0), Position(0.0, 0.0), Position(0.0, 20.0)):
        say(scene, position=towed_through)
        assert scene.shop.vehicles["V1"].removed
    say(scene, position=Position(8.0, 0.0))
    assert scene.locked() == {"C"}


@pytest.mark.parametrize("metres", [0.015, 0.07])
def test_the_first_order_after_a_slight_nudge_reaches_the_vehicle(metres):
    scene = OneVehicle()
    scene.wait(10)
    say(scene, position=Position(metres, 3.0))
    scene.tell(SendVehicle("V1", "B"))
    assert scene.orders[0].start_offset == pytest.approx(metres)
