from dataclasses import replace

import pytest

from controller.events import Mode, Position, ResolveLoad, Whereabouts
from controller.traffic.surroundings import Surroundings
from tests.support.floors import floor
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
    assert not scene.shop.traffic.can_reach("cart", "A", "D") and scene.alarms == [
        ("vehicle_off_track", "V2")
    ]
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


def test_a_restart_does_not_send_a_vehicle_through_one_that_stands_on_its_lane():
    scene = Scene("MOVE", link=True)
    first, second = scene.world.vehicles.values()
    scene.until(lambda: first.last_node == "B")
    scene.wait(0.3)
    first.switch_to_manual()
    second.move_by_hand((7.0, 0.0))
    first.switch_to_automatic()
    scene.wait(10)
    scene.runner.crash(1)
    scene.wait(60)
    assert ("vehicle_too_close", "V1") in scene.alarms and scene.world.summary().violations == []


def test_a_vehicle_stopped_short_of_a_node_that_it_has_reported_keeps_the_edge_behind():
    scene = Scene("MOVE", link=True)
    vehicle = scene.world.vehicles["V1"]
    scene.until(lambda: vehicle.last_node == "B")
    scene.wait(3.6)
    vehicle.fall_silent()
    vehicle.emergency_stop()
    state = vehicle.snapshot()
    scene.tell(
        replace(state, last_node="C", last_index=state.last_index + 1, next_index=state.next_index + 1)
    )
    assert {"B", "C"} <= locked(scene, "V1")


@pytest.mark.parametrize(("y", "taken", "expected"), [(0.05, "", []), (0.45, "", ["C"]), (0.45, "C", ["D"])])
def test_a_vehicle_well_off_its_lanes_centre_also_shuts_the_lane_beside_it(y, taken, expected):
    nodes = {"A": (0, 0), "B": (5, 0), "C": (0, 1.2), "D": (5, 1.2)}
    around = Surroundings(floor(nodes, "A", one_way=["AB", "CD"]).layout, 1.0)
    assert (
        around.obstructed((2.4, y), "default", [1.0], "AB", (2.4, 0), lambda node: node == taken) == expected
    )


def test_a_pick_that_a_vehicle_without_a_load_sensor_may_have_made_is_not_repeated():
    scene = Scene(link=True)
    vehicle = scene.world.vehicles["V1"]
    vehicle.snapshot = lambda real=vehicle.snapshot: replace(real(), loaded=None)
    scene.wait(10)
    scene.world.intake.submit("ONE", "a")
    scene.until(lambda: scene.shop.vehicles["V1"].link.action and scene.shop.vehicles["V1"].link.order.echoed)
    vehicle.fall_silent(60)
    scene.wait(50)
    vehicle.move_by_hand("P1")
    scene.wait(120)
    assert ("job_held", "a") in scene.alarms
    vehicle.switch_to_automatic()
    scene.tell(ResolveLoad("a", Whereabouts.ON_VEHICLE))
    assert scene.finish() == {"a": "finished"}
