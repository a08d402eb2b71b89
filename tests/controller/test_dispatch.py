"""However badly a policy is written, the jobs get done."""

import itertools
import json
import pickle
import sys
from collections import UserString
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from adapters.files.plant_loader import load_plant
from controller.commands import Compute
from controller.events import SetPaused, VehicleConnection
from controller.policies.base import CallAgain, Hold, Move, StandBy
from controller.policies.baselines import Nearest
from shopfleet.cli.app import app
from shopfleet.examples import locate
from shopfleet.simulation import PolicyFailedWarning, simulate
from tests.support.scenes import Scene


class Proposing:
    def __init__(self, proposals):
        self.decide = lambda shop: proposals()


def crash():
    raise KeyError("oops")


class UnspeakableError(Exception):
    def __str__(self):
        return self.forgotten


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("proposals", "alarmed"),
    [
        (list, False),
        (
            lambda: [Move("a", "OUT", "V1"), Move("z", "M1", "V1"), Move("a", "M1", "V9"), Move("a", "M1")],
            False,
        ),
        (lambda: [StandBy("V1", "M1"), StandBy("V2", "M1"), StandBy("V2", "OUT")], False),
        (crash, True),
        (sys.exit, True),
        (lambda: fail(UnspeakableError()), True),
        (lambda: [Move("a", "nowhere", "V1")], False),
        (lambda: ["nonsense"], True),
        (lambda: None, True),
        (lambda: [CallAgain(float("nan"))], True),
        (lambda: itertools.repeat(CallAgain(1e9)), True),
    ],
)
def test_jobs_finish_under_a_broken_policy(proposals, alarmed):
    scene = Scene("TWO", policy=Proposing(proposals))
    assert scene.finish() == {"a": "finished"} and len(scene.events("operation")) == 2
    assert (scene.alarms == [("policy_failed", "")]) is alarmed


def test_the_job_of_a_vehicle_that_dies_before_the_pick_goes_to_another():
    scene = Scene(plant=load_plant(locate("reference-shop")))
    scene.tell(SetPaused(None, True))
    scene.world.intake.submit("J1", "a")
    scene.runner.tell(SetPaused(None, False))
    scene.runner.tell(VehicleConnection("AGV6", online=False))
    scene.world.vehicles["AGV6"].fall_silent()
    scene.wait(0)
    assert scene.job("a").vehicle == "AGV5"
    assert scene.finish() == {"a": "finished"}


class Ornate:
    """Speaks in types of its own, which only behave like text and numbers."""

    def __init__(self):
        self.results = []

    def decide(self, shop):
        yield CallAgain(Decimal(int(shop.now) + 2))
        yield Hold(UserString("IN"), UserString("busy"))
        self.results.extend(shop.take_result(UserString("sum")) or ())
        if not self.results:
            yield Compute(UserString("sum"), sys.exit)
        for move in Nearest().decide(shop):
            yield Move(*map(UserString, (move.job, move.to, move.vehicle)))
        for vehicle in shop.idle_vehicles():
            yield StandBy(UserString(vehicle.name), UserString("IN"))


def test_the_core_keeps_none_of_a_policys_own_objects():
    policy = Ornate()
    scene = Scene("TWO", policy=policy)
    for _ in range(20):
        scene.wait(3)
        kept = pickle.dumps(scene.shop)
        assert b"UserString" not in kept and b"Decimal" not in kept
    assert scene.finish() == {"a": "finished"} and scene.runner.alarms == [] and None in policy.results


def test_a_policys_words_are_made_fit_to_store_and_show():
    words = "gr\udcf6\0e.csv " * 1000

    def proposals():
        yield Hold("IN", words)
        yield Hold(words, "why")
        raise ValueError(words)

    scene = Scene("ONE", policy=Proposing(proposals))
    scene.wait(1)
    reasons = scene.shop.policy_reasons
    texts = [scene.runner.alarms[0].text, reasons["IN"], list(reasons)[1]]
    assert all(b"gr\\udcf6\\x00e.csv" in text.encode() and len(text) < 600 for text in texts)


class Quitter:
    def decide(self, shop):
        sys.exit("no licence")


def test_simulate_warns_that_the_figures_are_not_the_policys():
    with pytest.warns(PolicyFailedWarning, match="SystemExit: no licence.*oldest job moved first"):
        assert simulate("tiny-shop", jobs=1, policy=Quitter()).jobs_finished == 1


@pytest.mark.parametrize(("policy", "failed"), [(f"{__name__}:Quitter", True), ("nearest", False)])
def test_the_simulate_command_says_so_on_standard_error(policy, failed):
    result = CliRunner().invoke(app, ["simulate", "tiny-shop", "--jobs", "1", "--json", "--policy", policy])
    assert result.exit_code == 0 and json.loads(result.stdout)["jobs_finished"] == 1
    assert result.stderr.startswith("warning: The policy failed: SystemExit: no licence") is failed
