import json
import pickle
from collections import defaultdict
from functools import cache

import pytest

from adapters.files.plant_loader import load_plant, parse_plant
from benchmarks.plants import random_plant
from benchmarks.trials import judge
from controller.errors import InputError
from controller.events import CancelJob, SetVehicleService
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.policies import follow_plan_rest
from shopfleet.examples import locate
from shopfleet.planning import follow_plan, plan
from simulator.runner import FaultyRunner, Runner

SHOP = load_plant(locate("reference-shop"))


@pytest.fixture(autouse=True)
def quick_replanning(monkeypatch):
    monkeypatch.setattr(follow_plan_rest, "MOVES_PER_OPERATION", 3000)


@cache
def planned():
    jobs = [PlannedJob(f"job{n}", f"J{n % 4 + 1}") for n in range(12)]
    return plan(plant_batch(SHOP.plant, jobs), iterations=2_000_000)


def start(kind=Runner, **options):
    policy, jobs = follow_plan(planned(), SHOP.plant)
    return policy, kind(SHOP, policy=policy, jobs=jobs, **options)


def finishes(runner):
    assert judge(runner, "plan").problems == []


def test_machines_work_in_the_planned_order_and_finish_ahead_of_online_dispatch():
    events, done, wanted = [], defaultdict(list), defaultdict(list)
    policy, runner = start(trace=events.append)
    finishes(runner)
    for event in events:
        if event["event"] == "operation":
            done[event["station"]].append((event["job"], event["index"]))
    for operation in sorted(planned().schedule.operations, key=lambda operation: operation.start):
        wanted[operation.machine].append((f"job{operation.job}", operation.index))
    assert done == wanted and policy.replans == 0
    online = Runner(SHOP, policy="nearest", jobs=follow_plan(planned(), SHOP.plant)[1])
    finishes(online)
    assert runner.world.now < min(online.world.now, 1.1 * planned().makespan)


def test_a_machine_that_fails_and_comes_back_is_planned_round_both_times():
    policy, runner = start()
    runner.at(planned().makespan / 2, lambda: runner.world.machines["M5"].break_down(900))
    finishes(runner)
    assert policy.replans == 2
    assert pickle.loads(pickle.dumps(policy)).replans == 2


def test_a_vehicle_taken_out_and_a_job_cancelled():
    policy, runner = start()
    runner.at(500, SetVehicleService("AGV1", in_service=False))
    runner.at(900, CancelJob("job3"))
    summary = runner.run()
    assert (summary.jobs_finished, summary.violations, policy.replans) == (11, [], 1)


def test_a_rush_job_is_fitted_in_ahead_of_the_rest():
    events = []
    policy, runner = start(trace=events.append)
    runner.at(300, lambda: runner.world.intake.submit("J1", "RUSH", priority=9))
    finishes(runner)
    delivered = [event["job"] for event in events if event["event"] == "drop" and event["station"] == "OUT"]
    assert policy.replans == 1 and delivered.index("RUSH") < 8


def test_dispatch_goes_on_when_planning_again_fails(monkeypatch):
    monkeypatch.setattr(follow_plan_rest, "solve", lambda *_: 1 / 0)
    policy, runner = start()
    runner.at(300, lambda: runner.world.intake.submit("J1", "EXTRA"))
    runner.at(600, lambda: runner.world.machines["M5"].break_down(1800))
    finishes(runner)
    assert (policy.replans, runner.world.finished) == (0, 13)


def test_a_planned_job_that_never_comes_holds_nobody_up():
    policy, jobs = follow_plan(planned(), SHOP.plant)
    runner = Runner(SHOP, policy=policy, jobs=jobs[::2])
    finishes(runner)
    assert runner.world.now < 1.1 * planned().makespan


def test_the_plan_is_taken_up_again_after_a_crash():
    _, runner = start(FaultyRunner)
    runner.at(1500, lambda: runner.crash(10))
    finishes(runner)
    assert runner.world.now < 1.2 * planned().makespan


@pytest.mark.parametrize("seed", range(8))
def test_plans_finish_on_cramped_random_plants(seed):
    plant_file = parse_plant(random_plant(seed, max_vehicles=5, max_buffer=2))
    products = list(plant_file.plant.products)
    batch = plant_batch(
        plant_file.plant, [PlannedJob(str(n), products[n % len(products)]) for n in range(15)]
    )
    policy, jobs = follow_plan(plan(batch, iterations=100_000), plant_file.plant)
    finishes(Runner(plant_file, policy=policy, jobs=jobs))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda document: document.pop("jobs"), "jobs: is missing"),
        (
            lambda document: document["jobs"][1].update(product="J9"),
            "jobs[1]: reference-shop has no product 'J9'",
        ),
        (lambda document: document["jobs"][1].update(id="job0"), "used twice"),
        (
            lambda document: document["operations"][0].update(machine="M2"),
            "jobs[0]: reference-shop cannot make J1",
        ),
        (lambda document: document["trips"][3].update(job=99), "trips[3].job: 99"),
    ],
)
def test_a_plan_file_is_checked_against_the_plant(tmp_path, spoil, words):
    path, document = tmp_path / "plan.json", planned().to_json()
    path.write_text(json.dumps(document), encoding="utf-16")
    assert len(follow_plan(path, SHOP.plant)[1]) == 12
    spoil(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"plan\.json") as error:
        follow_plan(path, SHOP.plant)
    assert words in str(error.value)
