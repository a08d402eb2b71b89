"""No job starves, and one that waits for no good reason has an alarm."""

import pytest

from benchmarks import starvation
from controller.policies.baselines import Nearest
from shopfleet import Hold
from simulator.intake import Arrival
from simulator.runner import Runner
from simulator.starvation import STARVED_AFTER
from tests.support.corners import POLICIES, Corner, plant
from tests.support.policy_shops import Traced, route, row_shop

HOUR = 3600


class Without:
    """`nearest`, but it never moves one product."""

    def __init__(self, product):
        self.product, self.rule = product, Nearest()

    def decide(self, shop):
        for move in self.rule.decide(shop):
            kept = shop.job(move.job).product.name == self.product
            yield Hold(move.job, "not today") if kept else move


@pytest.mark.parametrize("policy", POLICIES)
def test_jobs_at_a_far_source_are_fetched(policy):
    run = Traced(plant("far-source"), policy=policy, seed=1, traffic=True)
    summary = run.run(8 * HOUR)
    picked = {e["job"]: e["t"] for e in run.events_of("pick", "STORE")}
    waits = [picked.get(e["job"], 8 * HOUR) - e["t"] for e in run.events_of("arrive", "STORE")]
    assert len(waits) > 3 and max(waits) < 15 * 60 and summary.starved == []


@pytest.mark.parametrize("policy", ["flow", "balance"])
def test_a_busy_fleet_does_not_park_a_far_job(policy):
    near = {"NEAR": {"source": "IN", "operations": []}}
    file = plant("far-source", products=near)
    jobs = [Arrival("BOUGHT", id="far"), *[Arrival("NEAR")] * 400]
    run = Traced(file, policy=policy, jobs=jobs)
    run.run(HOUR)
    assert "far" in run.order_of("pick") and run.world.sources["IN"].queue


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("last", ["B", "BOTH"])
def test_products_that_share_only_a_source_are_made_side_by_side(policy, last):
    """A late job that needs both machines must not tie the two products together."""
    file = plant("two-cells", products={"BOTH": {"operations": [{"M1": 60}, {"M2": 60}]}})
    run = Traced(file, policy=policy, jobs=[*map(Arrival, "A" * 40 + "B" * 40), Arrival(last)])
    assert run.run(2 * HOUR).finished_by_product == {"A": 11, "B": 11, "BOTH": 0}


def test_arrival_order_gives_way_to_the_bound_on_waiting():
    """QUICK could use the slow job's machine, so it stands in that line, though M2 has nothing to do."""
    products = {"SLOW": route({"M1": 2 * HOUR}), "QUICK": route({"M1": 60, "M2": 60})}
    run = Traced(row_shop(products), jobs=[*[Arrival("SLOW")] * 30, *[Arrival("QUICK")] * 3])
    summary = run.run(HOUR)
    assert summary.finished_by_product["QUICK"] == 3 and summary.starved == []


def test_a_queue_does_not_creep_past_a_slower_machine_that_stands_idle():
    assert starvation.trial(1).problems == []


def test_the_referee_lists_a_starved_job_apart_from_the_violations():
    jobs = [Arrival("B", id="kept"), *[Arrival("A")] * 10]
    runner = Runner(plant("two-cells"), policy=Without("B"), jobs=jobs)
    assert runner.run(STARVED_AFTER).starved == []
    summary = runner.run(STARVED_AFTER + 300)
    assert [(each.job, each.station) for each in summary.starved] == [("kept", "IN")]
    assert summary.violations == [] and summary.to_dict()["starved"][0]["product"] == "B"
    assert [(alarm.code, alarm.subject) for alarm in summary.alarms] == [("job_overdue", "kept")]


def test_the_referee_lists_a_starved_transport_order():
    jobs = [Arrival.between("IN", "OUT", id="kept"), *[Arrival("A")] * 10]
    summary = Runner(plant("two-cells"), policy=Without("IN > OUT"), jobs=jobs).run(STARVED_AFTER + 300)
    assert [(each.job, each.station) for each in summary.starved] == [("kept", "IN")]


def test_a_job_whose_machine_has_work_or_is_down_is_not_starved():
    runner = Runner(plant("two-cells"), jobs=[*map(Arrival, "A" * 20), Arrival("B", at=5)])
    runner.at(1, runner.world.stations["M2"].break_down)
    summary = runner.run(2 * HOUR)
    assert summary.jobs_waiting > 5 and summary.starved == []
    assert [alarm.code for alarm in runner.alarms] == ["station_down"]


def test_an_operation_that_does_not_end_has_an_alarm():
    scene = Corner("closed-spur")
    (job,) = scene.submit("B")
    scene.until_stage(job, "working")
    scene.world.machines["M1"]._timer.start(1000)
    scene.until(lambda: scene.alarms == [("job_overdue", job)], within=450)
    assert scene.finish() == {job: "finished"}
    scene.wait(30)
    assert scene.alarms == []


@pytest.mark.parametrize("seed", (0, 2))
def test_no_job_starves_on_random_plants(seed):
    assert starvation.trial(seed).problems == []
