"""However badly a policy is written, the jobs get done."""

import itertools

import pytest

from adapters.files.plant_loader import load_plant
from controller.events import SetPaused, VehicleConnection
from controller.policies.base import CallAgain, Move, StandBy
from shopfleet.examples import locate
from tests.support.scenes import Scene


class Proposing:
    def __init__(self, proposals):
        self.decide = lambda shop: proposals()


def crash():
    raise KeyError("oops")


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
