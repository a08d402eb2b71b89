from dataclasses import replace

from controller.events import Mode, Position
from tests.support.scenes import Scene


def locked(scene, vehicle):
    route = scene.shop.traffic.routes[vehicle]
    return {*route.released_nodes, *route.also_locks}


def test_a_vehicle_that_does_not_know_where_it_is_does_not_hold_up_the_others():
    scene = Scene(link=True)
    scene.world.vehicles["V2"].reboot(1)
    scene.world.vehicles["V2"].localised = False
    scene.wait(10)
    scene.runner.store.clear()
    scene.runner.crash(1)
    scene.wait(30)
    scene.world.intake.submit("MOVE", "a")
    assert scene.finish() == {"a": "finished"}
    assert scene.alarms == [("vehicle_off_track", "V2")]


def test_a_vehicle_left_beside_a_lane_locks_that_lane():
    scene = Scene()
    scene.world.vehicles["V2"].move_by_hand((6.0, 0.8))
    scene.world.vehicles["V2"].switch_to_automatic()
    scene.world.intake.submit("MOVE", "a")
    scene.wait(500)
    assert locked(scene, "V2") == {"B", "C"} and scene.alarms == [("vehicle_off_track", "V2")]
    assert scene.job("a").stage == "waiting"
    scene.world.vehicles["V2"].move_by_hand((6.0, 0.0))
    scene.world.vehicles["V2"].switch_to_automatic()
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_put_on_anothers_released_track_stops_the_other():
    scene = Scene("MOVE")
    scene.until_stage("a", "carried")
    scene.wait(1)
    assert "C" in locked(scene, "V1")
    scene.world.vehicles["V2"].move_by_hand("C")
    scene.wait(100)
    assert "C" not in locked(scene, "V1") and scene.world.summary().violations == []
    scene.world.vehicles["V2"].switch_to_automatic()
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_steered_off_its_order_locks_both_its_order_and_its_place():
    scene = Scene("MOVE", link=True)
    scene.until_stage("a", "carried")
    scene.wait(1)
    released, vehicle = locked(scene, "V1"), scene.world.vehicles["V1"]
    vehicle.fall_silent()
    scene.tell(replace(vehicle.snapshot(), mode=Mode.STEERED, position=Position(4.0, -3.0), sequence=None))
    assert locked(scene, "V1") == released | {"M1"}
