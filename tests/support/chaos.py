"""All at once on a random plant: device faults, an operator's instructions, a bad link and crashes."""

import random

from adapters.files.plant_loader import parse_plant
from benchmarks.plants import random_plant
from benchmarks.trials import whereabouts
from controller import events
from controller.operating import reasons
from simulator.link import LinkFaults
from tests.support.floors import assert_order_is_acyclic
from tests.support.watched import WatchedFaultyRunner

BAD_LINK = LinkFaults(loss=0.03, repeat=0.03, delay=0.1, stale=0.01, max_delay=1.5)


def chaotic_run(seed, *, jobs=12, mishaps=25, max_vehicles=6, policy="nearest"):
    """Every fault passes by itself, and a person looks for any part that is in doubt. Every job must end."""
    luck = random.Random(seed)
    runner = _shaken(seed, luck, [mishap], jobs, mishaps, max_vehicles, policy)

    def look_for_parts():
        for job in runner.controller.shop.jobs.in_shop.values():
            if job.held:
                runner.tell(events.ResolveLoad(job.id, whereabouts(runner.world, job.id)))
        runner.at(runner.world.now + 300, look_for_parts)

    look_for_parts()
    runner.run(runner.world.now + 30_000, stop=lambda: runner.world.done or runner.world.referee.stalled)
    return runner


def meddled_run(seed, *, jobs=10, mishaps=45, max_vehicles=4, policy="nearest"):
    """People also move parts and vehicles, and may tell the core untrue things. Anything may follow."""
    luck = random.Random(f"meddling {seed}")
    return _shaken(seed, luck, [mishap, _meddle, _resolve], jobs, mishaps, max_vehicles, policy)


def chaos_plant(seed, luck, max_vehicles):
    data = random_plant(seed, max_vehicles=max_vehicles, stops=True, batteries=True)
    for station in data["stations"].values():
        if station["kind"] == "machine":
            station.update(
                luck.choice([{}, {}, {"handshake": True}, {"reports_jobs": False}, {"requeue": False}])
            )
    return parse_plant(data)


def _shaken(seed, luck, upsets, jobs, mishaps, max_vehicles, policy):
    """`policy` may be a function that makes one from the plant, and returns it with its jobs."""
    plant_file = chaos_plant(seed, luck, max_vehicles)
    if callable(policy):
        policy, jobs = policy(plant_file.plant, jobs)
    runner = WatchedFaultyRunner(plant_file, link=BAD_LINK, policy=policy, jobs=jobs, seed=seed)
    runner.world.referee.patience = 3000
    for number in range(mishaps):
        runner.run(runner.world.now + luck.uniform(0, 60))
        upsets[number % len(upsets)](runner, luck)
        look_around(runner.controller.shop)
    return runner


def _meddle(runner, luck):
    world = runner.world
    vehicle, machine = (luck.choice(list(things.values())) for things in (world.vehicles, world.machines))
    name, node = luck.choice(list(world.plant.layout.nodes.items()))

    def put(where):
        vehicle.move_by_hand(where)
        runner.at(world.now + 10, vehicle.switch_to_automatic)

    def put_beside_the_track():
        put((node.x + luck.uniform(-1, 1), node.y + luck.uniform(-1, 1)))
        runner.at(world.now + 60, lambda: put(vehicle.spec.start))

    def remove():
        vehicle.tow_away()
        runner.at(world.now + 5, events.RemoveVehicle(vehicle.name))
        runner.at(world.now + 60, lambda: put(vehicle.spec.start))

    def put_in_a_stranger():
        machine.add_part()
        runner.at(world.now + 40, lambda: machine.parts and machine.remove_part(machine.parts[-1].id))

    luck.choice(
        [
            lambda: put(name),
            put_beside_the_track,
            remove,
            put_in_a_stranger,
            lambda: [each.unload_by_hand() for each in world.vehicles.values()],
            lambda: vehicle.fail_next_handling(luck.choice((3, 6))),
            lambda: vehicle.stop_for(400),
            lambda: machine.parts and machine.remove_part(),
            lambda: runner.crash(1),
        ]
    )()


def _resolve(runner, luck):
    for code, subject in sorted(runner.controller.shop.alarms.active):
        if code == "job_held":
            runner.tell(events.ResolveLoad(subject, luck.choice(list(events.Whereabouts))))
        elif code == "station_mismatch":
            runner.tell(events.ResolveMismatch(subject))
        elif code == "handling_failing":
            runner.tell(events.SetVehicleService(subject, True))


def mishap(runner, luck):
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


def look_around(shop):
    assert_order_is_acyclic(shop.traffic)
    for job in shop.jobs.open.values():
        assert reasons.of_job(shop, job).text
    for vehicle in shop.vehicles.values():
        assert reasons.of_vehicle(shop, vehicle).text
    for station in shop.stations.values():
        assert reasons.of_station(shop, station).text
