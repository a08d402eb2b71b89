import json
import pickle
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial

import pytest

from adapters.files.plant_loader import load_plant, parse_plant
from benchmarks.plants import random_plant
from benchmarks.trials import judge
from controller.errors import InputError
from controller.events import CancelJob, SetVehicleService
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.policies.follow_plan import replanning
from shopfleet.examples import locate
from shopfleet.planning import follow_plan, plan
from simulator.runner import FaultyRunner, Runner

SHOP = load_plant(locate("reference-shop"))


@pytest.fixture(autouse=True)
def quick_replanning(monkeypatch):
    monkeypatch.setattr(replanning, "MOVES_PER_OPERATION", 3000)


@cache
def planned():
    jobs = [PlannedJob(f"job{n}", f"J{n % 4 + 1}") for n in range(12)]
    return plan(plant_batch(SHOP.plant, jobs), iterations=2_000_000)


def start(kind=Runner, **options):
    policy, jobs = follow_plan(planned(), SHOP.plant)
    return policy, kind(SHOP, policy=policy, jobs=jobs, **options)


def finishes(runner):
    assert judge(runner, "plan").problems == []


def test_machines_work_in_the_planned_order():
    """With traffic off, since a vehicle that is held up can be overtaken."""
    events, done, wanted = [], defaultdict(list), defaultdict(list)
    policy, runner = start(trace=events.append, traffic=False)
    finishes(runner)
    for event in events:
        if event["event"] == "operation":
            done[event["station"]].append((event["job"], event["index"]))
    for operation in sorted(planned().schedule.operations, key=lambda operation: operation.start):
        wanted[operation.machine].append((f"job{operation.job}", operation.index))
    assert done == wanted and policy.replans == 0


def test_with_traffic_on_it_finishes_near_the_plan_and_ahead_of_online_dispatch():
    _, runner = start()
    finishes(runner)
    online = Runner(SHOP, policy="nearest", jobs=follow_plan(planned(), SHOP.plant)[1])
    finishes(online)
    assert runner.world.now < min(online.world.now, 1.1 * planned().makespan)


def test_a_busy_fleet_keeps_to_its_planned_tours():
    plant_file, events = replace(SHOP, plant=SHOP.plant.with_first_vehicles(1)), []
    result = plan(planned().batch, vehicles=1, iterations=1_000_000)
    policy, jobs = follow_plan(result, plant_file.plant)
    finishes(Runner(plant_file, policy=policy, jobs=jobs, trace=events.append))
    picked = [event["job"] for event in events if event["event"] == "pick"]
    assert picked == [f"job{trip.job}" for trip in result.schedule.trips]


def test_a_shop_that_falls_behind_is_planned_again():
    policy, runner = start()
    for vehicle in runner.world.vehicles.values():
        runner.at(700, partial(vehicle.stop_for, 280))
        runner.at(1000, partial(vehicle.stop_for, 280))
    finishes(runner)
    assert policy.replans >= 1


def test_a_machine_that_fails_and_comes_back_is_planned_round_both_times():
    policy, runner = start()
    runner.at(planned().makespan / 2, lambda: runner.world.machines["M5"].break_down(900))
    for moment in (0, 900):
        runner.run(planned().makespan / 2 + moment - 1)
        before = policy.replans
        runner.run(runner.world.now + 32)
        assert policy.replans == before + 1
    finishes(runner)
    assert pickle.loads(pickle.dumps(policy)).replans == policy.replans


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
    monkeypatch.setattr(replanning, "solve", lambda *_: 1 / 0)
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
