from random import Random

import pytest

from controller.commands import Compute
from controller.errors import InputError
from controller.events import Computed
from controller.jobs.forecasting import expected_end
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.policies.flow.policy import Flow
from shopfleet.planning import plan
from simulator.intake import Arrival
from tests.support.chaos import chaotic_run
from tests.support.policy_shops import Traced, route, row_shop

PRODUCTS = {"A": route({"M1": 200}, {"M3": 40}), "B": route({"M2": 200}, {"M3": 40})}
SORTED_LIST = [Arrival(product, id=f"{product}{n}") for product in "AB" for n in range(16)]


class Watched(Traced):
    """Its searches answer after `delay` seconds, or fail."""

    def __init__(self, shop=None, jobs=SORTED_LIST, delay=0.0, fails=False, look_ahead=True, **settings):
        self.searches, self._delay, self._fails = [], delay, fails
        super().__init__(
            shop or row_shop(PRODUCTS), jobs=jobs, policy=Flow(look_ahead=look_ahead, **settings)
        )

    def _obey(self, command):
        if isinstance(command, Compute) and command.key == "flow.plan":
            self.searches.append(self.world.now)
            answer = Computed(command.key, None if self._fails else command.task())
            self.at(self.world.now + self._delay, answer)
        else:
            super()._obey(command)

    def makespan(self):
        assert self.run().jobs_finished == self.world.intake.arrived
        return self.world.now


def test_a_sorted_list_is_made_in_its_own_mix_and_the_same_each_time():
    planned, again, priced = Watched(), Watched(), Watched(look_ahead=False)
    batch = plant_batch(row_shop(PRODUCTS).plant, [PlannedJob(job.id, job.product) for job in SORTED_LIST])
    assert planned.makespan() < 1.05 * plan(batch, iterations=200_000).makespan < priced.makespan()
    assert again.makespan() and again.trace == planned.trace
    assert planned.searches and not priced.searches


def test_a_fairness_distance_that_is_given_is_kept_by_the_prices():
    run = Watched(jobs=SORTED_LIST[12:20], fairness_distance=3)
    assert run.makespan() and not run.searches


@pytest.mark.parametrize("station", [{"IN": {"output_buffer": 2}}, {"M3": {"batch": 2}}], ids=str)
def test_a_plant_that_the_search_cannot_describe_is_left_to_the_prices(station):
    run = Watched(row_shop(PRODUCTS, stations=station), SORTED_LIST[12:20])
    assert run.makespan() and not run.searches


def test_it_saves_set_ups():
    shop = row_shop(
        {"A": route({"M1": 60}), "B": route({"M1": 60})}, stations={"M1": {"setup": 300}}, vehicles=1
    )
    run = Watched(shop, [Arrival("AB"[n % 2]) for n in range(12)])
    assert run.makespan() < 12 * 60 + 2 * 300 and run.searches


def test_a_job_that_is_due_passes_those_that_are_not():
    run = Watched(jobs=[*SORTED_LIST, Arrival("A", at=100, id="rush", due=1200)])
    run.run(300)
    shop = run.controller.shop
    expected = expected_end(shop, shop.jobs.open["rush"])
    assert run.run().jobs_late == 0
    assert run.left_at("rush") - 300 == pytest.approx(expected - 300, rel=0.15)


def test_jobs_that_come_one_by_one_are_left_to_the_prices():
    jobs = [Arrival("AB"[n % 2], at=300 * n) for n in range(10)]
    run = Watched(jobs=jobs)
    assert run.makespan() == Watched(jobs=jobs, look_ahead=False).makespan() and not run.searches


@pytest.mark.parametrize("trouble", [{"fails": True}, {"delay": 1e6}, {"delay": 150}], ids=str)
def test_prices_decide_while_the_search_gives_nothing_of_use(trouble):
    assert Watched(**trouble).makespan() < 1.02 * Watched(look_ahead=False).makespan()


def test_prices_decide_while_a_machine_is_down_and_no_longer():
    run = Watched()
    run.at(500, lambda: run.world.stations["M1"].break_down(1000))
    assert run.makespan()
    assert not [time for time in run.searches if 500 < time < 1500] and run.searches[-1] > 1500
    assert len([event for event in run.events_of("drop", "OUT") if 600 < event["t"] < 1500]) >= 3


@pytest.mark.parametrize("seed", range(3))
def test_every_job_ends_under_chaos(seed):
    def with_a_list(plant, count):
        luck = Random(seed)
        return Flow(look_ahead=True), [Arrival(luck.choice(list(plant.products))) for _ in range(count)]

    runner = chaotic_run(seed, mishaps=12, max_vehicles=3, policy=with_a_list)
    assert runner.world.done and runner.world.referee.violations == [] and runner.policy_failure is None


def test_the_setting_is_true_or_false():
    with pytest.raises(InputError, match="look_ahead is 'yes'; give true or false"):
        Flow(look_ahead="yes")
