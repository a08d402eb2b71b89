import math

import pytest

from controller.jobs.forecasting import LOOKED_AHEAD, expected_end
from controller.policies.base import Expect
from controller.policies.baselines import Nearest
from simulator.intake import Arrival
from tests.support.policy_shops import Traced, route, row_shop

SHOP = row_shop({"A": route({"M1": 200})}, vehicles=1)


def expected(run):
    shop = run.controller.shop
    return {name: expected_end(shop, job) for name, job in shop.jobs.open.items()}


def test_jobs_with_no_due_time_end_about_when_they_were_expected():
    run = Traced(SHOP, jobs=[Arrival("A", id=f"j{n}") for n in range(8)])
    run.run(100)
    ends = expected(run)
    run.run()
    assert ends == pytest.approx({name: run.left_at(name) for name in ends}, rel=0.1) and len(ends) == 8


def test_jobs_far_back_follow_at_the_pace_of_the_first_and_a_new_one_comes_last():
    count = 3 * LOOKED_AHEAD
    run = Traced(SHOP, policy="nearest", jobs=[Arrival("A") for _ in range(count)])
    run.run(1)
    ends = list(expected(run).values())
    assert ends == sorted(ends) and ends[-1] == pytest.approx(count * 200, rel=0.01)
    run.world.intake.submit("A", "new")
    run.run(2)
    assert expected(run)["new"] == pytest.approx(ends[-1] + 200, abs=20)


def test_a_policy_may_say_when_jobs_end_and_is_believed_about_lateness():
    class Knowing(Nearest):
        def decide(self, shop):
            yield Expect({"a": 5000, "b": math.nan, "gone": 1})
            yield from super().decide(shop)

    run = Traced(SHOP, policy=Knowing(), jobs=[Arrival("A", id="a", due=4000), Arrival("A", id="b")])
    run.run(60)
    ends = expected(run)
    assert ends["a"] == 5000 and 400 < ends["b"] < 500
    assert [alarm.subject for alarm in run.alarms if alarm.code == "job_late"] == ["a"]
