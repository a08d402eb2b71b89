"""All at once on a random plant: device faults, an operator's instructions, a bad link and crashes."""

import random

from adapters.files.plant_loader import parse_plant
from benchmarks.plants import random_plant
from controller import events, reasons
from simulator.link import LinkFaults
from simulator.runner import FaultyRunner
from tests.support.floors import assert_order_is_acyclic


def chaotic_run(seed, *, jobs=12, mishaps=25, max_vehicles=6, policy="nearest"):
    luck = random.Random(seed)
    data = random_plant(seed, max_vehicles=max_vehicles, stops=True, batteries=True)
    for station in data["stations"].values():
        if station["kind"] == "machine":
            station.update(
                luck.choice([{}, {}, {"handshake": True}, {"reports_jobs": False}, {"requeue": False}])
            )
    link = LinkFaults(loss=0.03, repeat=0.03, delay=0.1, stale=0.01, max_delay=1.5)
    runner = FaultyRunner(parse_plant(data), link=link, policy=policy, jobs=jobs, seed=seed)
    runner.world.referee.patience = 3000
    for _ in range(mishaps):
        runner.run(runner.world.now + luck.uniform(0, 60))
        _mishap(runner, luck)
        _look_around(runner.controller.shop)
    runner.run(runner.world.now + 30_000, stop=lambda: runner.world.done or runner.world.referee.stalled)
    return runner


def _mishap(runner, luck):
    world, seconds = runner.world, luck.uniform(1, 90)
    vehicle, machine = luck.choice(sorted(world.vehicles)), luck.choice(sorted(world.machines))
    lane = luck.choice(sorted(world.plant.layout.edges))
    job = luck.choice(sorted(runner.controller.shop.jobs.open) or ["none"])

    def for_a_while(instruction):
        def undo():
            if runner.down:
                runner.at(world.now + 5, undo)
            else:
                runner.tell(instruction(False))

        runner.tell(instruction(True))
        runner.at(world.now + seconds, undo)

    driven, station = world.vehicles[vehicle], world.machines[machine]
    luck.choice(
        [
            lambda: driven.reboot(seconds),
            lambda: driven.fall_silent(seconds, last_will=luck.random() < 0.5),
            lambda: driven.emergency_stop(seconds),
            lambda: driven.break_down(seconds),
            lambda: driven.switch_to_manual(seconds),
            lambda: driven.reject_next_order(luck.choice((1, 9))),
            lambda: driven.lose_next_order(luck.choice((1, 9))),
            lambda: driven.fail_next_handling(),
            lambda: station.break_down(seconds),
            lambda: station.fall_silent(seconds, last_will=luck.random() < 0.5),
            lambda: station.withhold_permit(seconds),
            lambda: for_a_while(lambda on: events.SetPaused(vehicle, on)),
            lambda: for_a_while(lambda on: events.SetPaused(None, on)),
            lambda: for_a_while(lambda on: events.SetLaneClosed(*lane, on)),
            lambda: for_a_while(lambda on: events.SetVehicleService(vehicle, not on)),
            lambda: for_a_while(lambda on: events.SetStationService(machine, not on)),
            lambda: runner.tell(events.CancelJob(job)),
            lambda: runner.tell(events.SetPriority(job, 3)),
            lambda: runner.crash(seconds / 5),
        ]
    )()


def _look_around(shop):
    assert_order_is_acyclic(shop.traffic)
    for job in shop.jobs.open.values():
        assert reasons.of_job(shop, job).text
    for vehicle in shop.vehicles.values():
        assert reasons.of_vehicle(shop, vehicle).text
    for station in shop.stations.values():
        assert reasons.of_station(shop, station).text
