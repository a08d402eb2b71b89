from dataclasses import replace

import pytest

from controller.commands import Request
from controller.events import SetVehicleService
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop


def shop(**simulation):
    battery = {"drive_time": 400, "charge_time": 100}
    return small_shop(vehicle={"battery": battery}, simulation=simulation)


def test_two_vehicles_share_one_charger_that_is_also_a_bay():
    scene = Scene(*["MOVE"] * 40, plant=shop())
    scene.finish()
    for vehicle in ("V1", "V2"):
        moves = scene.events("move", vehicle=vehicle)
        assert sum(line["end"] - line["start"] for line in moves) > 400
        assert min(line["battery"] for line in moves) > 15


def test_the_drain_is_learnt_from_reports():
    scene = Scene(*["MOVE"] * 30, plant=shop(drain_error=0.8))
    scene.finish()
    assert scene.shop.vehicles["V1"].power.drain == pytest.approx(1.8 * 100 / 400, rel=0.1)


def test_a_vehicle_without_charge_for_a_task_charges_first():
    scene = Scene("MOVE", plant=shop(start_charge=20))
    assert scene.job("a").vehicle is None
    assert {scene.why("V1").text, scene.why("V2").text} == {
        "charging at P1",
        "low on charge, waiting for a free charger",
    }
    assert scene.finish() == {"a": "finished"}


def test_idle_vehicles_top_up_in_turn():
    scene = Scene(plant=shop(start_charge=60))
    scene.wait(600)
    assert all(vehicle.snapshot().charge > 85 for vehicle in scene.world.vehicles.values())


def test_charge_lost_while_standing_is_not_taken_for_the_drain_of_driving():
    scene = Scene(plant=shop())
    scene.tell(SetVehicleService("V1", False))
    vehicle = scene.world.vehicles["V2"]
    for _ in range(3):
        vehicle.battery.level -= 5
        vehicle.report()
        scene.world.intake.submit("MOVE")
        scene.wait(1)
        scene.finish()
    assert scene.shop.vehicles["V2"].power.drain == pytest.approx(100 / 400, rel=0.05)


def test_a_vehicle_that_must_charge_is_not_pushed_off_a_charger_in_the_lane():
    plant = shop()
    plant = replace(plant, plant=replace(plant.plant, layout=replace(plant.plant.layout, chargers=("C",))))
    scene = Scene(*["MOVE"] * 30, plant=plant)
    scene.finish()
    assert min(line["battery"] for line in scene.events("move")) > 15


def test_a_charger_that_does_not_work_raises_an_alarm_and_drains_nobody():
    scene = Scene("MOVE", plant=shop(start_charge=25))
    for vehicle in scene.world.vehicles.values():
        vehicle.battery.unplug()
        vehicle.ask = lambda ask, real=vehicle.ask: real(replace(ask, request=Request.REPORT))
    scene.wait(1500)
    assert ("battery_low", "V1") in scene.alarms
    assert all(vehicle.snapshot().charge > 5 for vehicle in scene.world.vehicles.values())
