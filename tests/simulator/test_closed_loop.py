"""The core's promises, judged by the referee on seeded samples of what the benchmarks run."""

import pytest

from adapters.files.plant_loader import parse_plant
from benchmarks import random_plants, single_aisle
from benchmarks.plants import random_plant
from benchmarks.rivals.lock_ahead import LockAhead
from benchmarks.rivals.random_policy import RandomPolicy
from benchmarks.trials import judge
from controller.jobs import guard
from controller.traffic.free import FreeFloor
from shopfleet.simulation import simulate
from simulator.intake import Arrival
from simulator.runner import Runner
from tests.support.small_shop import small_shop

SEEDS = range(30)


def under_a_random_policy(seed):
    data = random_plant(seed, max_vehicles=6, max_buffer=4, shape="corridor", quirks=())
    data["simulation"]["arrivals_per_hour"] = 3600
    runner = Runner(parse_plant(data), seed=seed, policy=RandomPolicy(seed), traffic=False, jobs=25)
    return judge(runner, f"seed {seed}")


@pytest.mark.parametrize("seed", SEEDS)
def test_every_job_finishes_under_a_policy_that_chooses_at_random(seed):
    outcome = under_a_random_policy(seed)
    assert (outcome.problems, outcome.counts["jobs"]) == ([], 25)


def test_without_the_guard_the_same_plants_deadlock(monkeypatch):
    monkeypatch.setattr(guard, "_circle", lambda *_: None)
    assert any(under_a_random_policy(seed).counts["standstill"] for seed in SEEDS)


@pytest.mark.parametrize("seed", range(21))
def test_no_collision_deadlock_or_flat_battery_on_a_random_plant(seed):
    outcome = random_plants.trial(seed)
    assert outcome.problems == [] and outcome.counts["jobs"] >= 5


def test_without_reservations_the_same_plants_have_collisions():
    assert sum(random_plants.trial(seed, FreeFloor).counts["collision"] for seed in range(4)) >= 2


def test_a_day_on_a_single_aisle_with_one_charger():
    day = single_aisle.day("flow", seed=0)
    assert day.summary.violations == []
    assert day.summary.jobs_finished > 400 and day.longest_gap < 1800 and day.lowest_charge > 5


def test_lock_ahead_is_safe_on_one_way_aisles_and_jams_on_a_two_way_one():
    summary = simulate("reference-shop", jobs=6, traffic=LockAhead, policy="nearest")
    assert (summary.jobs_finished, summary.violations) == (6, [])
    runner = Runner(small_shop(), traffic=LockAhead, policy="nearest", jobs=[Arrival("MOVE")] * 6)
    assert [violation.kind for violation in runner.run().violations] == ["standstill"]
    assert runner.controller.shop.traffic.is_jammed()
