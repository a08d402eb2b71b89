"""Every reason that is shown is true of the virtual plant at that moment."""

import math
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.corners import cornered_plant
from benchmarks.generators.equipped import equipped_plant
from controller.events import SetLaneClosed, SetStationService
from controller.operating import reasons
from simulator.runner import Runner
from tests.support.corners import POLICIES
from tests.support.truth import RULES, Truth

SECONDS = 2400


def shop_with_faults(seed, generate):
    """Something breaks every few minutes, and is mended after a few more."""
    luck, (data, _) = Random(seed), generate(seed)
    for station in data["stations"].values():
        station["handshake"] = luck.random() < 0.4
        if station["kind"] == "sink":
            station["input_buffer"] = luck.randint(1, 3)
    data["simulation"]["arrivals_per_hour"] = luck.choice((30, 90))
    if seed % 3 == 0:
        data["layout"]["chargers"] = data["layout"]["parking"][:1]
        data["vehicle_types"]["carrier"]["battery"] = {"drive_time": 1500, "charge_time": 600}
        data["simulation"]["start_charge"] = 35
    runner = Runner(parse_plant(data), seed=seed, policy=("flow", *POLICIES)[seed % 5])
    runner.world.referee.patience = math.inf
    truth = Truth(runner)
    for name in luck.sample(list(runner.world.gates), min(2, len(runner.world.gates))):
        runner.at(luck.uniform(100, 1800), lambda gate=runner.world.gates[name]: gate.break_down(400))
    for number, name in enumerate(luck.sample(list(data["stations"]), 5)):
        begins, lasts = 300 + 400 * number, luck.uniform(100, 900)
        start, end = _fault(runner, truth, name, luck)
        runner.at(begins, start)
        runner.at(begins + lasts, end)
    return runner, truth, luck


def _fault(runner, truth, name, luck):
    world = runner.world
    station, vehicle = world.stations[name], luck.choice(list(world.vehicles.values()))
    lane = next(edge for edge in world.plant.layout.edges if edge[1] == f"{name}_DOCK")

    def switch(record, key, event):
        return (
            lambda: (record.add(key), runner.tell(event(True))),
            lambda: (record.remove(key), runner.tell(event(False))),
        )

    faults = [
        switch(truth.closed, frozenset(lane), lambda on: SetLaneClosed(*lane, on)),
        switch(truth.out_of_service, name, lambda on: SetStationService(name, not on)),
        (vehicle.break_down, vehicle.repair),
    ]
    if station.spec.must_report:
        faults += [(station.break_down, station.repair)]
        faults += [(lambda: station.fall_silent(last_will=True), station.reconnect)]
    if station.spec.handshake:
        faults += [(station.withhold_permit, station.grant_permits)] * 3
    if name in world.sinks:
        faults += [(station.stop_emptying, station.resume_emptying)] * 2
    return luck.choice(faults)


def check_run(seed, generate=cornered_plant):
    runner, truth, luck = shop_with_faults(seed, generate)
    world, shop = runner.world, runner.controller.shop
    while world.now < SECONDS:
        runner.run(world.now + luck.uniform(2, 30))
        shown = [(world.floor.parts[job.id], reasons.of_job(shop, job)) for job in shop.jobs.open.values()]
        shown += [(world.vehicles[n], reasons.of_vehicle(shop, each)) for n, each in shop.vehicles.items()]
        shown += [(world.stations[n], reasons.of_station(shop, each)) for n, each in shop.stations.items()]
        for subject, reason in shown:
            try:
                truth.check(subject, reason.text)
            except Exception as error:
                name = getattr(subject, "name", None) or f"job {subject.id}"
                raise AssertionError(f"seed {seed} at {world.now:.1f} s, {name}: {reason.text}") from error
    assert world.summary().violations == []
    return truth.used


def test_every_reason_is_true():
    used = set().union(
        *map(check_run, range(10)), *(check_run(seed, equipped_plant) for seed in range(5, 15))
    )
    assert len(used) >= 0.8 * len(RULES), {check.__name__ for _, check in RULES} - used
