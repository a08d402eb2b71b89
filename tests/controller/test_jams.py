"""Nothing spins at one instant, and a jam that cannot be undone is named."""

import pytest

from benchmarks import jams
from benchmarks.trials import policy_for
from controller.commands import Compute
from controller.events import RemoveVehicle
from controller.vehicles.steering import Steering
from shopfleet.checking import check_plant
from simulator.runner import Runner
from tests.support.corners import Corner, plant
from tests.support.scenes import Scene


def test_a_jam_ends_the_run_and_is_named():
    runner = Runner(plant("no-bays"), jobs=1)
    summary = runner.run()
    assert [violation.kind for violation in summary.violations] == ["standstill"] and runner.events < 2000
    assert "Jammed: AGV1 at A and AGV2 at C. Move AGV2 off the lanes by hand, to clear the way to D" in [
        alarm.text for alarm in summary.alarms
    ]


def test_with_more_jobs_the_vehicle_to_move_is_still_the_empty_one():
    (jam,) = (alarm for alarm in Runner(plant("no-bays")).run(3600).alarms if alarm.code == "traffic_jam")
    assert "Move AGV2 off the lanes" in jam.text


def test_moving_the_vehicle_that_is_named_ends_the_jam():
    scene = Corner("no-bays")
    jobs = scene.submit("P")
    scene.until(lambda: ("traffic_jam", "AGV1") in scene.alarms, within=120)
    scene.world.vehicles["AGV2"].tow_away()
    scene.wait(1)
    scene.tell(RemoveVehicle("AGV2"))
    scene.until(lambda: scene.finished(jobs) == 1)
    assert scene.alarms == []


def test_a_circle_of_decisions_cannot_stop_the_clock(monkeypatch):
    scene, steer, turns = Scene("MOVE"), Steering.steer, []

    def restless(steering, vehicle):
        turns.append(vehicle.name)
        assert len(turns) < 5000
        steer(steering, vehicle)
        scene.shop.steer(vehicle)

    monkeypatch.setattr(Steering, "steer", restless)
    scene.wait(100)
    assert scene.job("a").stage == "finished" and len(turns) > 1000


def test_a_policy_that_asks_for_work_with_every_result_cannot_stop_the_clock():
    class Insatiable:
        def decide(self, shop):
            yield Compute("more", int)

    runner = Runner(plant("two-cells"), policy=Insatiable(), jobs=1)
    assert runner.run(60).hours == pytest.approx(1 / 60) and 100 < runner.events < 5000


def test_a_tiny_stall_alarm_does_not_keep_the_core_busy():
    runner = Runner(plant("two-cells", control={"stall_alarm": 0.001}), jobs=1)
    runner.run(20)
    assert runner.events < 500


def test_a_vehicle_that_two_jammed_ones_push_to_and_fro_keeps_a_short_route():
    runner = Runner(jams.cramped(10784), seed=10784, policy=policy_for(10784)[1], jobs=jams.JOBS)
    runner.run(900)
    assert "traffic_jam" in {alarm.code for alarm in runner.alarms}
    assert max(len(route.steps) for route in runner.controller.shop.traffic.routes.values()) < 100


@pytest.mark.parametrize("seed", range(12))
def test_with_too_few_bays_a_run_ends_and_a_jam_has_an_alarm(seed):
    assert jams.trial(seed).problems == []


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ({}, "charges at CH holds the zone gate, and so blocks the lane from a to j"),
        ({"zones": {"gate": ["a"]}, "chargers": ["b"]}, "charges at b blocks the lane from j to b"),
        ({"zones": {"gate": ["a"]}}, None),
    ],
)
def test_check_warns_of_a_charger_in_the_way(layout, words):
    warnings = check_plant(plant("charger-zone", layout=layout), "plant.yaml")["warnings"]
    assert [words in warning for warning in warnings] == ([True] if words else [])
