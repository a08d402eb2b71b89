from dataclasses import replace

import numpy as np
import pytest

from controller.planning import methods
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.planning.run import Run
from controller.planning.schedule import build_schedule
from controller.planning.search.anneal import anneal
from controller.planning.search.chain import Blueprint, Solution
from controller.planning.search.tuning import tune
from controller.planning.tasks import Tasks
from controller.planning.validate import violations
from shopfleet.planning import plan, read_batch
from tests.support.batches import random_batch
from tests.support.workshops import workshop


@pytest.mark.parametrize(("split", "in_turn"), [(False, False), (True, False), (False, True)])
def test_a_makespan_judged_through_a_window_is_that_of_the_whole_schedule(split, in_turn):
    """The best is noted in mid-sweep, from heads and tails alone."""
    for seed in range(100):
        batch = random_batch(seed, jobs=(1, 20), operations=(1, 8), fleet=(int(in_turn), 4))
        tasks = Tasks(replace(batch, from_plant=in_turn, deliver=batch.deliver or in_turn))
        rng = np.random.default_rng(seed)
        blueprint = Blueprint(tasks)
        chain = blueprint.random_chain(rng, split)
        knobs = tune(blueprint, Solution(100, 0, 0, chain.order, chain.best_places)).knobs
        knobs["temperature"] = rng.choice([0.1, 2, 20])
        anneal(chain, knobs, 3000)
        best = Solution.best_of(chain)
        schedule = build_schedule(tasks, best.decisions(), in_turn)
        assert violations(tasks.batch, schedule) == []
        assert schedule.makespan == tasks.time(best.makespan)


def test_lateness_judged_in_mid_sweep_is_that_of_the_whole_schedule():
    late = 0
    for seed in range(100):
        batch, rng = (
            random_batch(seed, jobs=(1, 20), operations=(1, 8), fleet=(1, 4)),
            np.random.default_rng(seed),
        )
        jobs = tuple(replace(job, due=int(rng.integers(300))) for job in batch.jobs)
        tasks = Tasks(replace(batch, jobs=jobs, from_plant=True, deliver=True))
        blueprint = Blueprint(tasks)
        chain = blueprint.random_chain(rng)
        knobs = tune(blueprint, Solution(100, 0, 0, chain.order, chain.best_places)).knobs
        knobs["temperature"], knobs["late_price"] = rng.choice([0.1, 2, 20]), 1
        anneal(chain, knobs, 3000)
        best = Solution.best_of(chain)
        schedule = build_schedule(tasks, best.decisions(), in_turn=True)
        steps = sorted((*schedule.trips, *schedule.operations), key=lambda step: step.end)
        ends = {step.job: step.end for step in steps}
        assert tasks.time(best.late) == sum(max(0, end - jobs[job].due) for job, end in ends.items())
        assert schedule.makespan == tasks.time(best.makespan)
        late += best.late > 0
    assert late > 50


def test_a_plan_is_made_longer_to_keep_a_due_time():
    """The slow job must start at once for the shortest plan, and the other must to be on time."""
    shop = workshop({"SLOW": [{"M1": 100}, {"M2": 900}], "RUSH": [{"M1": 300}]})

    def planned(due):
        jobs = [PlannedJob("slow", "SLOW"), PlannedJob("rush", "RUSH", due=due)]
        return plan(plant_batch(shop.plant, jobs), iterations=20_000)

    free, pressed = planned(None), planned(380)
    assert free.job_ends()[1] > 380 and pressed.late_jobs() == []
    assert pressed.makespan > free.makespan + 200
    assert pressed.history[-1][1] == pressed.makespan


@pytest.mark.parametrize(
    ("case", "options", "at_most"),
    [
        ("loop-shop", {"vehicles": 2}, 146),
        ("loop-shop", {"vehicles": 3}, 140),
        ("loop-shop", {"vehicles": 2, "return_to_lu": True}, 161),
        ("loop-shop", {"vehicles": 3, "return_to_lu": True}, 148),
        ("assembly-line", {}, 64),
        ("grid-shop", {}, 96),
    ],
)
def test_the_bundled_cases_come_out_well_in_a_short_run(case, options, at_most):
    run = Run(iterations=2_000_000, workers=2)
    schedule = methods.solve(read_batch(case, **options), "default", run).schedule
    assert schedule.makespan <= at_most
    makespans = [makespan for _, makespan in run.history]
    assert makespans == sorted(set(makespans), reverse=True) and makespans[-1] == schedule.makespan


def test_it_ends_at_the_lower_bound_without_any_limit():
    batch = read_batch({"locations": ["LU", "M"], "vehicles": 0, "jobs": [[{"M": 3}], [{"M": 4}]]})
    outcome = methods.solve(batch, "default", Run(workers=2))
    assert outcome.schedule.makespan == outcome.bound == 7
