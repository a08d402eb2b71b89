"""Killed at any moment, the core loses nothing and does nothing twice."""

from collections import Counter
from random import Random

import pytest
from simpy import Environment

from benchmarks import crash_points
from benchmarks.trials import judge
from simulator.intake import Arrival
from simulator.link import Link, LinkFaults
from simulator.runner import FaultyRunner
from tests.support.small_shop import small_shop

SHOP = small_shop(vehicle={"handling_time": 2}, M2={"handshake": True})


def scenario(policy, crash_after=None, downtime=0.0):
    trace = []
    jobs = [Arrival("TWO"), Arrival("AGAIN", at=1)]
    runner = FaultyRunner(SHOP, seed=crash_after or 0, policy=policy, jobs=jobs, trace=trace.append)
    runner.crash_when = lambda events: events == crash_after
    runner.downtime = lambda: downtime
    problems = judge(runner, "").problems
    return runner, problems, Counter((line["event"], line["job"]) for line in trace if "job" in line)


@pytest.mark.parametrize("policy", ["nearest", "flow"])
def test_a_crash_after_each_event_changes_nothing_that_is_done(policy):
    undisturbed, problems, deeds = scenario(policy)
    assert problems == [] and undisturbed.events > 200
    assert deeds["pick", "1"] == deeds["drop", "1"] == 3 and deeds["operation", "2"] == 2
    for event in range(1, undisturbed.events + 1):
        runner, problems, done = scenario(policy, event, downtime=(0.0, 3.0, 45.0)[event % 3])
        assert (runner.crashes, problems, done) == (1, [], deeds), f"crash after event {event}"


def test_a_core_that_forgets_its_store_is_caught():
    runner = FaultyRunner(SHOP, policy="nearest", jobs=[Arrival("ONE")])
    runner.at(60, lambda: (runner.crash(), runner.store.clear()))
    assert judge(runner, "").problems


@pytest.mark.parametrize("seed", range(4))
def test_many_crashes_on_a_bad_link(seed):
    outcome = crash_points.trial(seed, crashes=30)
    assert (outcome.problems, outcome.counts["crashes"]) == ([], 30)


def test_the_link_loses_repeats_and_delays_but_keeps_one_devices_order():
    env, heard = Environment(), []
    link = Link(
        env, LinkFaults(loss=0.1, repeat=0.2, delay=0.1), Random(0), lambda n: heard.append((n, env.now))
    )
    for number in range(2000):
        env.run(number + 1)
        link.send("device", number + 1)
    env.run()
    numbers = [number for number, _ in heard]
    assert numbers == sorted(numbers)
    assert len(set(numbers)) == pytest.approx(1800, rel=0.03)
    assert len(numbers) == pytest.approx(1800 * 1.2, rel=0.03)
    assert 0 < max(time - number for number, time in heard) <= 5
