import pytest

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
    assert scene.shop.vehicles["V1"].drain == pytest.approx(1.8 * 100 / 400, rel=0.1)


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
