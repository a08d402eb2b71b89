from itertools import pairwise

from controller import events
from tests.support.scenes import Scene


def order_gaps(interval):
    scene, times = Scene(link=True), []
    vehicle = scene.world.vehicles["V1"]
    drive = vehicle.drive
    vehicle.drive = lambda order: (times.append(scene.world.now), drive(order))
    scene.tell(events.SetVehicleService("V2", False))
    scene.tell(events.VehicleDescribed("V1", max_nodes=2, min_order_interval=interval))
    scene.world.intake.submit("TWO", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"}
    return [later - earlier for earlier, later in pairwise(times)]


def test_orders_keep_the_interval_that_the_factsheet_asks_for():
    assert min(order_gaps(0.0)) < 7.0 <= min(order_gaps(7.0)) + 1e-9


def test_a_vehicle_that_stands_on_free_track_raises_an_alarm_and_keeps_its_track():
    scene = Scene("MOVE", link=True)
    scene.until_stage("a", "carried")
    scene.wait(2)
    released = scene.shop.traffic.routes["V1"].released_nodes
    scene.world.vehicles["V1"].stop_for(500)
    scene.wait(290)
    assert scene.alarms == []
    scene.wait(30)
    assert scene.alarms == [("vehicle_stalled", "V1")]
    assert scene.shop.traffic.routes["V1"].released_nodes == released
    assert scene.finish() == {"a": "finished"} and scene.alarms == []
