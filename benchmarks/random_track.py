"""Random plants with curves, headings, doors and lifts, under stops, lost messages and crashes."""

import sys
from collections import Counter
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.track import FAMILIES, track_plant
from benchmarks.trials import judge, policy_for, print_table, seeds_from_arguments, tally, whereabouts
from controller.events import ResolveLoad, SetPaused
from controller.traffic.promise import assess
from simulator.link import LinkFaults
from simulator.runner import FaultyRunner

BAD_LINK = LinkFaults(loss=0.03, repeat=0.03, delay=0.1, stale=0.01, max_delay=1.5)
JOBS, MISHAPS = 6, 8
_OF_A_JAM = ("standstill", "unfinished", "flat battery")


def shaken(plant_file, seed):
    """A runner with its mishaps laid in. Each passes by itself, and a person looks for any part in doubt."""
    luck = Random(f"mishaps {seed}")
    runner = FaultyRunner(plant_file, link=BAD_LINK, seed=seed, policy=policy_for(seed)[1], jobs=JOBS)
    world = runner.world

    def pause(name, seconds):
        runner.tell(SetPaused(name, True))
        runner.at(world.now + seconds, lambda: resume(name))

    def resume(name):
        runner.at(world.now + 1, lambda: resume(name)) if runner.down else runner.tell(SetPaused(name, False))

    def reboot(vehicle, seconds):
        """One that would come back with no idea where it is needs a person, and is left alone."""
        if vehicle.habits.position or vehicle.habits.reboot_keeps == "last_node":
            vehicle.reboot(seconds)
            runner.at(world.now + seconds + 15, vehicle.regain_position)

    def mishap():
        vehicle, seconds = luck.choice(list(world.vehicles.values())), luck.uniform(2, 40)
        luck.choice(
            [
                lambda: runner.crash(seconds / 5),
                lambda: runner.crash(seconds / 5),
                lambda: reboot(vehicle, seconds),
                lambda: vehicle.emergency_stop(seconds),
                lambda: vehicle.fall_silent(seconds),
                lambda: vehicle.switch_to_manual(seconds),
                lambda: pause(vehicle.name, seconds),
                vehicle.fail_next_track_action,
                vehicle.reject_next_order,
            ]
        )()

    def look_for_parts():
        for job in list(runner.controller.shop.jobs.in_shop.values()):
            if job.held and not runner.down:
                runner.tell(ResolveLoad(job.id, whereabouts(world, job.id)))
        runner.at(world.now + 120, look_for_parts)

    for _ in range(MISHAPS):
        runner.at(luck.uniform(5, 400), mishap)
    runner.at(120, look_for_parts)
    return runner


def trial(seed):
    """A jam counts against us only where the promise was given. Any other foul counts everywhere."""
    plant_file = parse_plant(track_plant(seed))
    promised = assess(plant_file.plant, plant_file.control).holds
    outcome = judge(shaken(plant_file, seed), f"seed {seed} ({plant_file.plant.name})")
    jammed = any(word in problem for problem in outcome.problems for word in _OF_A_JAM)
    if not promised:
        outcome.problems = [each for each in outcome.problems if not any(word in each for word in _OF_A_JAM)]
    outcome.counts.update(
        promised=promised, jam_with=jammed and promised, jam_without=jammed and not promised
    )
    layout = plant_file.plant.layout
    outcome.counts.update(doors=bool(layout.doors), lifts=bool(layout.lifts))
    return outcome


def main():
    seeds, totals = seeds_from_arguments(__doc__, 1000), {family: Counter() for family in FAMILIES}
    for seed in seeds:
        totals[FAMILIES[seed % len(FAMILIES)]].update(tally([trial(seed)]))
    columns = {
        "runs": "Plants",
        "doors": "With doors",
        "lifts": "With a lift",
        "promised": "Promise given",
        "jobs": "Jobs finished",
        "collision": "Collided",
        "forbidden_turn": "Forbidden turn",
        "forbidden_lane": "Forbidden lane",
        "shut_door": "Shut door",
        "shared_cabin": "Shared cabin",
        "jam_with": "Jammed with the promise",
        "jam_without": "Jammed without it",
        "failed": "Failed in any way",
    }
    rows = ([family, *(f"{total[key]:,}" for key in columns)] for family, total in totals.items())
    print_table(["Floor", *columns.values()], rows)
    sys.exit(any(total["failed"] for total in totals.values()))


if __name__ == "__main__":
    main()
