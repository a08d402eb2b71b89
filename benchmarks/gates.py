"""Random plants with doors and lifts, under stops, lost messages, dead gates, evacuations and crashes."""

import pickle
import sys
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.storeys import gated_plant
from benchmarks.trials import (
    Outcome,
    judge,
    policy_for,
    print_table,
    seeds_from_arguments,
    tally,
    whereabouts,
)
from controller.events import ResolveLoad, SetEvacuation
from controller.traffic.promise import assess
from simulator.link import LinkFaults
from simulator.runner import FaultyRunner

BAD_LINK = LinkFaults(loss=0.03, repeat=0.03, delay=0.1, stale=0.01, max_delay=1.5)
JOBS, MISHAPS = 3, 8
JAMS = ("standstill", "flat_battery")
COLUMNS = {
    "runs": "Plants",
    "promised": "Given the promise",
    "jobs": "Jobs finished",
    "doors": "Door openings",
    "rides": "Rides",
    "crashes": "Crashes",
    "collision": "Collisions",
    "forbidden_turn": "Forbidden turns",
    "shut_door": "Shut doors",
    "shared_cabin": "Shared cabins",
    "jammed": "Jams with the promise",
    "jammed_unpromised": "Jams without it",
    "failed": "Failed in any way",
}


class QuickRestarts(FaultyRunner):
    """Working out the swept areas takes longer than a run, so each core is a copy of one that never ran."""

    _unused_core = None

    def _new_controller(self):
        self._unused_core = self._unused_core or pickle.dumps(super()._new_controller())
        return pickle.loads(self._unused_core)


def trial(seed, runner_type=QuickRestarts):
    luck, data = Random(f"gates {seed}"), gated_plant(seed, stops=True)
    return shake(data, seed, luck, runner_type, lambda runner: mishap(runner, luck))


def shake(data, seed, luck, runner_type, strike):
    """`strike(runner)` is called at random times. Where the promise is withheld, a jam is no failure."""
    data["simulation"]["arrivals_per_hour"] = 600
    plant_file = parse_plant(data)
    name, policy = policy_for(seed)
    trace = []
    runner = runner_type(plant_file, link=BAD_LINK, seed=seed, policy=policy, jobs=JOBS, trace=trace.append)
    for vehicle in runner.world.vehicles.values():
        vehicle.finds_its_floor = luck.random() < 0.2
    for _ in range(MISHAPS):
        runner.at(luck.uniform(5, 400), lambda: strike(runner))
    runner.at(120, lambda: _look_for_parts(runner))
    outcome = judge(runner, f"seed {seed} ({data['name']}, {len(data['vehicles'])} vehicles, {name})")
    promised = assess(plant_file.plant, plant_file.control).holds
    rides = plant_file.plant.layout.rides
    counts = outcome.counts
    counts.update(promised=promised, crashes=runner.crashes)
    counts["doors"] = sum(line["event"] == "door" for line in trace)
    counts["rides"] = sum(line["event"] == "move" and (line["from"], line["to"]) in rides for line in trace)
    fouls = {violation.kind for violation in runner.world.referee.violations}
    counts["jammed" if promised else "jammed_unpromised"] = bool(counts["unfinished"] or fouls & set(JAMS))
    if not promised and fouls <= set(JAMS) and not (counts["exception"] or runner.policy_failure):
        return Outcome(outcome.label, [], counts)
    return outcome


def _look_for_parts(runner):
    """A person settles where any part in doubt is."""
    for job in list(runner.controller.shop.jobs.in_shop.values()):
        if job.held and not runner.down:
            runner.tell(ResolveLoad(job.id, whereabouts(runner.world, job.id)))
    runner.at(runner.world.now + 120, lambda: _look_for_parts(runner))


def mishap(runner, luck):
    world, seconds = runner.world, luck.uniform(1, 120)
    gate, vehicle = (luck.choice(list(things.values())) for things in (world.gates, world.vehicles))
    lifts = [world.gates[name] for name in world.plant.layout.lifts]
    luck.choice(
        [
            lambda: runner.crash(seconds / 10),
            lambda: runner.crash(seconds / 10),
            lambda: gate.break_down(seconds),
            lambda: gate.fall_silent(seconds, last_will=luck.random() < 0.5),
            lambda: gate.withhold_permit(2 * seconds),
            lambda: [lift.call_by_hand(luck.randrange(len(lift.spec.nodes))) for lift in lifts],
            lambda: vehicle.emergency_stop(seconds),
            lambda: vehicle.fall_silent(seconds, last_will=luck.random() < 0.5),
            lambda: vehicle.reject_next_order(),
            lambda: _evacuate(runner, seconds),
        ]
    )()


def _evacuate(runner, seconds):
    def end():
        if runner.down or runner.controller.shop.evacuating:
            runner.tell(SetEvacuation(False))
            runner.at(runner.world.now + 5, end)

    runner.tell(SetEvacuation(True))
    runner.at(runner.world.now + seconds, end)


def report(outcomes):
    """By floor. Each row is printed as soon as its trials have run."""
    totals = []

    def row(floor):
        totals.append(total := tally(outcomes[floor]))
        return [floor, *(f"{total[column]:,}" for column in COLUMNS)]

    print_table(["Floor", *COLUMNS.values()], map(row, outcomes))
    sys.exit(any(total["failed"] for total in totals))


if __name__ == "__main__":
    report({"straight": map(trial, seeds_from_arguments(__doc__, 200))})
