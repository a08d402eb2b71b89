"""Random plants with doors and lifts, under stops, lost messages, dead gates, evacuations and crashes."""

import pickle
import sys
from itertools import count
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.storeys import gated_plant
from benchmarks.generators.track import track_plant
from benchmarks.trials import Outcome, judge, policy_for, print_table, seeds_from_arguments, tally
from controller.events import SetEvacuation
from controller.traffic.promise import assess
from simulator.link import LinkFaults
from simulator.runner import FaultyRunner

BAD_LINK = LinkFaults(loss=0.03, repeat=0.03, delay=0.1, stale=0.01, max_delay=1.5)
JOBS, MISHAPS = 3, 8
JAMS = ("standstill", "flat_battery", "unfinished")


class QuickRestarts(FaultyRunner):
    """Working out the swept areas takes longer than a run, so each core is a copy of one that never ran."""

    _unused_core = None

    def _new_controller(self):
        self._unused_core = self._unused_core or pickle.dumps(super()._new_controller())
        return pickle.loads(self._unused_core)


def trial(seed, runner_type=QuickRestarts, curved=False):
    """Where the promise is withheld, a jam is no failure."""
    luck = Random(f"gates {seed}")
    data = _with_a_lift(seed) if curved else gated_plant(seed, stops=True)
    data["simulation"]["arrivals_per_hour"] = 600
    plant_file = parse_plant(data)
    name, policy = policy_for(seed)
    trace = []
    runner = runner_type(plant_file, link=BAD_LINK, seed=seed, policy=policy, jobs=JOBS, trace=trace.append)
    for vehicle in runner.world.vehicles.values():
        vehicle.finds_its_floor = luck.random() < 0.2
    for _ in range(MISHAPS):
        runner.at(luck.uniform(5, 400), lambda: _mishap(runner, luck))
    outcome = judge(runner, f"seed {seed} ({len(data['vehicles'])} vehicles, {name})")
    promised = assess(plant_file.plant, plant_file.control).holds
    rides = plant_file.plant.layout.rides
    counts = outcome.counts
    counts.update(promised=promised, crashes=runner.crashes)
    counts["doors"] = sum(line["event"] == "door" for line in trace)
    counts["rides"] = sum(line["event"] == "move" and (line["from"], line["to"]) in rides for line in trace)
    fouls = {violation.kind for violation in runner.world.referee.violations}
    if not promised and fouls <= set(JAMS) and not counts["exception"]:
        counts.update(jammed_unpromised=bool(outcome.problems))
        counts["standstill"] = 0
        return Outcome(outcome.label, [], counts)
    return outcome


def _with_a_lift(seed):
    return next(data for data in map(track_plant, count(100 * seed + seed % 4, 4)) if data["lifts"])


def _mishap(runner, luck):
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


def main():
    seeds = seeds_from_arguments(__doc__, 200)
    totals = {
        "curved": tally(trial(seed, curved=True) for seed in seeds),
        "straight": tally(trial(seed) for seed in seeds),
    }
    columns = {
        "runs": "Plants",
        "promised": "Given the promise",
        "jobs": "Jobs finished",
        "doors": "Door openings",
        "rides": "Rides",
        "crashes": "Crashes",
        "collision": "Collisions",
        "forbidden_turn": "Forbidden turns",
        "shut_door": "Shut doors",
        "doorway_blocked": "Waits in a doorway",
        "shared_cabin": "Shared cabins",
        "standstill": "Jams with the promise",
        "jammed_unpromised": "Jams without it",
        "failed": "Failed in any way",
    }
    rows = ([floors, *(f"{total[column]:,}" for column in columns)] for floors, total in totals.items())
    print_table(["Floors", *columns.values()], rows)
    sys.exit(any(total["failed"] for total in totals.values()))


if __name__ == "__main__":
    main()
