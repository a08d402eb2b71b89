"""One suite for every method. `solve` raises unless the validator passes the schedule."""

import itertools
from dataclasses import replace

import pytest

from adapters.files.batch_json import batch_from_json
from controller.errors import InputError
from controller.planning import methods
from controller.planning.run import Outcome, Run
from controller.planning.schedule import Schedule
from shopfleet.planning import read_batch
from tests.support.batches import brute_force, random_batch, random_grid, two_jobs

EFFORT = {"default": 60_000, "cp": 300, "milp": 30, "hga": 3, "pso-ga": 3, "gaivns": 2, "ga": 3, "lahc": 600}


def solve(batch, method, seed=0, **limits):
    return methods.solve(batch, method, Run(seed, iterations=EFFORT[method], **limits))


@pytest.mark.parametrize("method", methods.METHODS)
def test_it_finds_the_optimum_worked_out_on_paper(method):
    assert solve(batch_from_json(two_jobs()), method).schedule.makespan == 15


@pytest.mark.parametrize("method", methods.METHODS)
def test_odd_batches_get_valid_schedules_no_shorter_than_the_bound(method):
    for seed in range(12):
        outcome = solve(random_batch(seed, jobs=(1, 3 if method in ("cp", "milp") else 6)), method)
        assert outcome.schedule.makespan >= outcome.bound > 0


@pytest.mark.parametrize("seed", range(12))
def test_exact_models_and_the_default_agree_with_brute_force(seed):
    batch = replace(random_batch(seed, jobs=(2, 2), operations=(1, 2), fleet=(0, 2)), deliver=False)
    batch = replace(
        batch, jobs=(batch.jobs[0], replace(batch.jobs[1], operations=batch.jobs[1].operations[:1]))
    )
    best, cp, milp = brute_force(batch), solve(batch, "cp"), solve(batch, "milp")
    assert solve(batch, "default").schedule.makespan == cp.schedule.makespan == cp.bound == best
    assert milp.bound <= best <= milp.schedule.makespan


def test_milp_proves_an_optimum_above_the_simple_bound():
    assert solve(batch_from_json(two_jobs()), "milp").bound == 15
    assert solve(batch_from_json(two_jobs()), "lahc").bound < 15


@pytest.mark.parametrize(
    ("method", "count"), [("default", 12), ("hga", 12), ("ga", 2), ("lahc", 6), ("cp", 1)]
)
def test_mazes_get_routes_free_of_conflicts(method, count):
    for seed in range(count):
        batch = random_grid(seed)
        assert len(solve(batch, method).schedule.routes) == len(batch.vehicles)


@pytest.mark.parametrize("method", methods.METHODS)
def test_a_seed_and_a_count_repeat_exactly_on_any_number_of_cores(method):
    batch = random_batch(4, jobs=(3, 3), fleet=(2, 2))
    assert solve(batch, method, 7, workers=1).schedule == solve(batch, method, 7, workers=3).schedule


@pytest.mark.parametrize("method", methods.METHODS)
def test_a_run_stopped_at_once_still_gives_a_schedule(method):
    batch = random_batch(1, jobs=(5, 5), fleet=(2, 2))
    outcome = methods.solve(batch, method, Run(stop=lambda: True))
    assert len(outcome.schedule.operations) == sum(len(job.operations) for job in batch.jobs)


@pytest.mark.parametrize("method", ["default", "cp", "gaivns"])
def test_times_too_fine_for_whole_ticks_are_kept_and_nothing_is_called_proven(method):
    jobs = [[{"M1": 5.123456789123}, {"M2": 2}], [{"M2": 6}]]
    outcome = solve(batch_from_json(two_jobs(jobs=jobs)), method)
    assert outcome.schedule.operations[0].end == pytest.approx(7.123456789, abs=1e-9)
    assert outcome.bound == 0


@pytest.mark.parametrize("method", ["cp", "milp"])
def test_an_exact_solver_can_be_stopped_in_mid_search(method, monkeypatch):
    """Neither can prove this batch soon. The stop comes some polls after the model is built."""
    run, supervise, polls = Run(), Run.supervise, itertools.count()

    def stop_soon(self, solve, interrupt):
        self.stop = lambda: next(polls) > 10
        return supervise(self, solve, interrupt)

    monkeypatch.setattr(Run, "supervise", stop_soon)
    outcome = methods.solve(read_batch("assembly-line"), method, run)
    assert outcome.bound < outcome.schedule.makespan


def test_a_wrong_schedule_never_gets_out(monkeypatch):
    monkeypatch.setattr("controller.planning.papers.gaivns.climb", lambda *_: Outcome(Schedule(0, (), ())))
    with pytest.raises(methods.InvalidScheduleError, match="job 0"):
        solve(batch_from_json(two_jobs()), "lahc")


@pytest.mark.parametrize("method", ["cp", "milp"])
def test_an_exact_model_refuses_what_would_not_fit_in_memory(method):
    with pytest.raises(InputError, match="use the default method"):
        solve(batch_from_json(two_jobs(jobs=[[{"M1": 1}]] * 600)), method)
