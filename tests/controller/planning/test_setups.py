from dataclasses import replace
from itertools import permutations
from random import Random

import numpy as np
import pytest

from adapters.files.reports.gantt import plan_csv
from benchmarks.trials import judge
from controller.model.setups import Setups
from controller.planning import methods
from controller.planning.batch import Batch, BatchJob
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.planning.run import Run
from controller.planning.schedule import Decision, build_schedule
from controller.planning.search.anneal import anneal
from controller.planning.search.chain import Blueprint, Solution
from controller.planning.search.tuning import tune
from controller.planning.tasks import Tasks
from controller.planning.validate import violations
from shopfleet.planning import follow_plan, plan
from simulator.runner import Runner
from tests.support.batches import random_batch
from tests.support.workshops import workshop

SHOP = workshop({"A": [{"M1": 60}], "B": [{"M1": 60}]}, M1={"setup": 600, "input_buffer": 2})
JOBS = [PlannedJob(f"job{n}", "AB"[n % 2]) for n in range(6)]


def with_setups(batch, seed):
    rng = Random(seed)
    machines = [name for name in batch.machines if rng.random() < 0.7]
    return replace(
        batch,
        jobs=tuple(
            replace(job, families=tuple(rng.choices("FGH", k=len(job.operations)))) for job in batch.jobs
        ),
        setups={name: Setups(rng.randint(0, 20), {"F": {"G": rng.randint(0, 40)}}) for name in machines},
        set_up_for={name: rng.choice("FGX") for name in machines if rng.random() < 0.3},
    )


def test_a_makespan_with_set_ups_is_judged_exactly_through_a_window():
    for seed in range(100):
        batch = with_setups(random_batch(seed, jobs=(1, 20), operations=(1, 8), fleet=(1, 4)), seed)
        tasks, rng = Tasks(replace(batch, from_plant=True, deliver=True)), np.random.default_rng(seed)
        blueprint = Blueprint(tasks)
        chain = blueprint.random_chain(rng)
        knobs = tune(blueprint, Solution(100, 0, 0, chain.order, chain.best_places)).knobs
        knobs["temperature"] = rng.choice([0.1, 2, 20])
        anneal(chain, knobs, 3000)
        best = Solution.best_of(chain)
        schedule = build_schedule(tasks, best.decisions(), in_turn=True)
        assert violations(tasks.batch, schedule) == []
        assert schedule.makespan == tasks.time(best.makespan)


@pytest.mark.parametrize("seed", range(8))
def test_cp_and_the_search_find_the_best_of_all_orders(seed):
    rng = Random(seed)
    jobs = tuple(
        BatchJob(tuple({rng.choice("MN"): rng.randint(1, 9)} for _ in range(2)), "LU", "LU") for _ in range(3)
    )
    batch = with_setups(Batch("small", ("LU", "M", "N"), jobs, (), (), ()), seed)
    tasks = Tasks(batch)
    orders = (
        order
        for order in permutations(range(6))
        if all(order.index(n) < order.index(n + 1) for n in (0, 2, 4))
    )
    best = min(
        build_schedule(tasks, [Decision(n, *tasks.all[n].options, 0) for n in order]).makespan
        for order in orders
    )
    exact, found = (methods.solve(batch, method, Run(iterations=20_000)) for method in ("cp", "default"))
    assert exact.schedule.makespan == exact.bound == found.schedule.makespan == best >= found.bound


@pytest.mark.parametrize("method", ["default", "cp"])
def test_a_plan_for_a_plant_changes_over_once(method):
    result = plan(plant_batch(SHOP.plant, JOBS), method=method, iterations=20_000)
    assert [each["setup"] for each in result.to_json()["operations"] if "setup" in each] == [600]
    assert 960 < result.makespan < 1000
    assert plan_csv(result).count("set-up") == 1
    policy, jobs = follow_plan(result, SHOP.plant)
    runner = Runner(SHOP, policy=policy, jobs=jobs)
    assert judge(runner, "plan").problems == []
    assert runner.world.now < result.makespan + 60


@pytest.mark.parametrize(("method", "options"), [("ga", {}), ("pso-ga", {"battery": (90, 30)})])
def test_the_papers_methods_leave_time_for_set_ups(method, options):
    result = plan(plant_batch(SHOP.plant, JOBS), method=method, iterations=2, **options)
    assert result.makespan > 960


def test_the_validator_misses_no_set_up():
    batch = plant_batch(SHOP.plant, JOBS)
    blind = plan(replace(batch, setups={}), iterations=2000).schedule
    assert "in 0, not 600" in violations(batch, blind)[0]
    claimed = tuple(replace(each, setup=600) for each in blind.operations)
    assert any("while it is busy" in text for text in violations(batch, replace(blind, operations=claimed)))


def test_a_plan_says_what_it_leaves_to_the_shop():
    product = {"sink": "YARD", "operations": [{"M1": 5}, {"machines": {"M2": 5}, "rework": 1}]}
    shop = workshop({"A": product}, M1={"batch": 2}, M2={"input_buffer": 0}, S1={"places": 2})
    assert plan(plant_batch(shop.plant, JOBS[:1]), iterations=100).to_json()["left_to_the_shop"] == [
        "batches on M1, planned as one job at a time",
        "waits at M2 for lack of a buffer",
        "scrap and rework",
        "the choice of a store in YARD",
        "room in S1",
        "traffic and buffer sizes",
    ]
