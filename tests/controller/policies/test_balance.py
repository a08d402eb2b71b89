from random import Random

import pytest

from benchmarks.policies_niche_ga import finds_optimum, random_case
from controller.model.plant import Station, StationKind
from controller.policies.balance.dispatch import forbidden, urgency
from controller.policies.balance.selection import Choice, Genetics, NicheGA, Selection, enumerate_best
from controller.state.job import Job
from controller.state.station import StationState
from shopfleet import simulate
from simulator.intake import Arrival
from tests.support.policy_shops import Traced, route, row_shop

SOURCE = StationState(None, "IN", Station("IN", StationKind.SOURCE))
SINK = StationState(None, "OUT", Station("OUT", StationKind.SINK))


def machine(queued=0, done=0, inbound=0, working=False):
    def jobs(count):
        return [Job(None, "", None, None, 0, 0, "M") for _ in range(count)]

    spec = Station("M", StationKind.MACHINE, input_buffer=4, output_buffer=4)
    held = {"input": jobs(queued), "output": jobs(done), "inbound": jobs(inbound)}
    return StationState(None, "M", spec, working=jobs(1)[0] if working else None, **held)


def test_the_objective_is_the_published_one():
    problem = Selection([100, 0], [[Choice(0, 200, 10), Choice(1, 300, 40)]], 0.25, 0.25, 0.5)
    assert problem.objective((0,)) == 0.25 * 300 + 0.25 * (150 + 150) + 0.5 * 10
    assert problem.objective((1,)) == 0.25 * 300 + 0.25 * (200 + 100) + 0.5 * 40
    assert enumerate_best(problem) == (0,)


def test_the_niche_ga_finds_the_optimum_of_small_cases():
    assert sum(finds_optimum(seed, 3 + seed % 3) for seed in range(60)) >= 57


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_ga_ends_on_a_space_too_small_to_breed_in(jobs):
    assert len(NicheGA(random_case(0, jobs), Genetics(), Random(0)).run()) == jobs


def test_urgency():
    assert urgency(SOURCE, machine()) == pytest.approx(0.1)
    assert urgency(SOURCE, machine(queued=1, inbound=1)) == pytest.approx(0.6)
    assert urgency(machine(done=3), SINK) == pytest.approx(
        0.1
    )  # it still has more than an input's worth free
    assert urgency(machine(queued=2, done=3), machine(queued=3)) == pytest.approx(0.25 + 0.075)


def test_the_remaining_capacity_rule():
    full = machine(queued=4, done=4, working=True)
    assert forbidden(machine(done=1), full, unblocked_vehicles=1)
    assert not forbidden(machine(done=1), full, unblocked_vehicles=2)
    assert not forbidden(machine(done=1, inbound=1), full, unblocked_vehicles=1)
    assert not forbidden(machine(done=1), machine(queued=4), unblocked_vehicles=1)


@pytest.mark.parametrize("period", [120, 250])
def test_machines_are_selected_once_a_period(period):
    shop = row_shop(
        {"A": route({"M1": 10, "M2": 10})}, control={"policy_settings": {"balance": {"period": period}}}
    )
    run = Traced(shop, policy="balance", jobs=[Arrival("A", 5)])
    run.run()
    assert period < run.events_of("pick")[0]["t"] < period + 20


def test_a_large_round_spreads_the_load():
    shop = row_shop({"A": route({"M1": 300, "M2": 300, "M3": 300})}, vehicles=3)
    run = Traced(shop, policy="balance", jobs=[Arrival("A", 1)] * 9)
    run.run()
    assert [len(run.events_of("operation", name)) for name in ("M1", "M2", "M3")] == [3, 3, 3]


def test_the_published_output_is_met():
    summary = simulate("reference-shop-slow", policy="balance", vehicles=2, hours=24, warmup=8, traffic=False)
    assert summary.jobs_per_hour == pytest.approx(5.71, rel=0.08)
    assert summary.machine_utilisation > 0.95
