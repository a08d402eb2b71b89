"""A random workshop in which people cancel jobs, work benches from tablets, and fill and empty stores."""

import random
from unittest.mock import patch

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.workshops import mixed_shop
from benchmarks.trials import policy_for, whereabouts
from controller import events
from controller.events import Result
from simulator import runner as runners
from simulator.intake import Arrival
from tests.support.chaos import BAD_LINK, look_around, mishap
from tests.support.watched import WatchedFaultyRunner


def chaotic_workshop(seed, kind=WatchedFaultyRunner):
    """Runs until every job has ended, or for far longer than that should take."""
    luck, (data, jobs) = random.Random(f"people {seed}"), mixed_shop(seed, jobs=8)
    stations = data["stations"]
    stores = [name for name, spec in stations.items() if spec["kind"] == "store"]
    for name in stores:
        stations[name]["places"] = luck.randint(1, 3)
    starts = [name for name, spec in stations.items() if spec["kind"] in ("store", "source")]
    for _ in range(5 * bool(stores)):
        origin, to = luck.choice(starts), luck.choice([*stores, "YARD"])
        if origin != to and stores != [origin]:
            jobs.append(Arrival.between(origin, to, at=luck.uniform(0, 300)))
    # One machine stays virtual, for the mishaps to act on.
    machines = [name for name, spec in stations.items() if spec["kind"] == "machine"][1:]
    benches = [name for name in machines if "handshake" not in stations[name] and luck.random() < 0.3]
    for name in benches:
        stations[name] |= {"manual": True, "reports_jobs": True}
    world = runners.World
    with patch.object(runners, "World", lambda *given, **named: world(*given, **named, external=benches)):
        runner = kind(parse_plant(data), link=BAD_LINK, seed=seed, policy=policy_for(seed)[1], jobs=jobs)

    def do_the_rounds():
        if not runner.down:
            _work_benches(runner, benches, luck)
            if stores:
                _recount(runner, luck.choice(stores), luck)
            for job in runner.controller.shop.jobs.in_shop.values():
                if job.held:
                    runner.tell(events.ResolveLoad(job.id, whereabouts(runner.world, job.id)))
            look_around(runner.controller.shop)

    while runner.world.now < 6000 and not (runner.world.done and not runner.controller.shop.jobs.open):
        runner.run(runner.world.now + luck.uniform(1, 20))
        do_the_rounds()
        if runner.world.now < 400 and luck.random() < 0.5:
            _upset(runner, luck)
    return runner


def _upset(runner, luck):
    if (draw := luck.random()) < 0.2:
        runner.crash(luck.uniform(0, 10))
    elif draw < 0.35:
        runner.tell(events.CancelJob(luck.choice(sorted(runner.controller.shop.jobs.open) or ["none"])))
    else:
        mishap(runner, luck)


def _work_benches(runner, benches, luck):
    for name in benches:
        for job in runner.controller.shop.stations[name].on_machine:
            result = Result.REWORK if job.awaits_result and luck.random() < 0.3 else Result.GOOD
            runner.tell(events.ReportWork(name, job.id, job.step, job.reworks, result))


def _recount(runner, name, luck):
    """At first loads come and go by hand. Later, people bring those that are missed and clear the rest."""
    shop, store, now = runner.controller.shop, runner.world.stations[name], runner.world.now
    record = shop.stations[name]
    if now > 400:
        count = record.occupied - record.stock.free_loads + bool(record.stock.awaiting)
        # Loads that people have put in can leave stores waiting on each other. An alarm calls for help.
        if {"station_full", "vehicle_cannot_unload"} & {code for code, _ in shop.alarms.active}:
            count = len(store.parked) if luck.random() < 0.3 else count
    else:
        count = record.occupied + luck.choice((-1, 0, 0, 0, 1, 1))
    if count != record.occupied:
        before, store.loads = store.loads, count - len(store.parked)
        runner.refusals.clear()
        runner._handle(events.SetLoads(name, count), now)
        if runner.refusals:
            store.loads = before
