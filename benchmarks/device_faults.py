"""Random faults of vehicles and stations, and operators' instructions, on random plants.

Every fault passes by itself and every instruction is taken back, so every job must still end well.
"""

import sys
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.crash_points import BAD_LINK, with_mixed_stations
from benchmarks.plants import random_plant
from benchmarks.trials import judge, policy_for, print_table, seeds_from_arguments, tally
from controller import events
from simulator.runner import FaultyRunner

FAULTS_A_RUN = 20
TROUBLED_SECONDS = 600
TIMED = ("fall_silent", "emergency_stop", "break_down", "reboot", "switch_to_manual", "stop_for")
ONCE = ("reject_next_order", "lose_next_order", "fail_next_handling")
AT_STATIONS = ("fall_silent", "break_down", "withhold_permit")
INSTRUCTIONS = ("pause", "close_lane", "vehicle_out", "station_out", "cancel_job")


def plan_fault(runner, luck, kinds):
    """Returns its description."""
    world = runner.world
    at, seconds = luck.uniform(5, TROUBLED_SECONDS), luck.choice((1, 10, 60, 200))
    kind = luck.choice(kinds)
    vehicle, station = luck.choice(list(world.vehicles)), luck.choice(list(world.machines))
    if kind in ONCE:
        runner.at(at, getattr(world.vehicles[vehicle], kind))
    elif kind in TIMED:
        runner.at(at, lambda: getattr(world.vehicles[vehicle], kind)(seconds))
    elif kind.removeprefix("station_") in AT_STATIONS:
        runner.at(at, lambda: getattr(world.machines[station], kind.removeprefix("station_"))(seconds))
    elif kind == "crash":
        runner.at(at, lambda: runner.crash(seconds / 10))
    elif kind == "cancel_job":
        runner.at(at, events.CancelJob(str(luck.randint(1, 8))))
    else:
        lane, paused = luck.choice(list(world.plant.layout.edges)), luck.choice((vehicle, None))
        instruction = {
            "pause": lambda on: events.SetPaused(paused, on),
            "close_lane": lambda on: events.SetLaneClosed(*lane, on),
            "vehicle_out": lambda on: events.SetVehicleService(vehicle, not on),
            "station_out": lambda on: events.SetStationService(station, not on),
        }[kind]
        runner.at(at, instruction(True))
        for again in (0, 30, 60):  # the core may be down at the time
            runner.at(at + seconds + again, instruction(False))
    return f"{at:.1f} s: {kind} {vehicle} or {station} for {seconds} s"


KINDS = (*TIMED, *ONCE, *(f"station_{kind}" for kind in AT_STATIONS), *INSTRUCTIONS, "crash")


def prepare(seed, kinds=KINDS):
    """The runner, and the faults that it will meet."""
    luck = Random(f"faults {seed}")
    data = with_mixed_stations(random_plant(seed, max_vehicles=6, stops=True, batteries=seed % 2 == 0), luck)
    options = {"policy": policy_for(seed)[1], "link": BAD_LINK if seed % 3 == 0 else None}
    runner = FaultyRunner(parse_plant(data), seed=seed, jobs=8, **options)
    return runner, [plan_fault(runner, luck, kinds) for _ in range(FAULTS_A_RUN)]


def trial(seed):
    runner, _ = prepare(seed)
    return judge(runner, f"seed {seed} ({runner.world.plant.name}, {policy_for(seed)[0]})", may_cancel=True)


def main():
    total = tally(trial(seed) for seed in seeds_from_arguments(__doc__, 200))
    columns = {
        "runs": "Runs",
        "jobs": "Jobs finished",
        "cancelled": "Cancelled",
        "unfinished": "Unfinished",
        "collision": "Collided",
        "failed": "Failed in any way",
    }
    print_table(columns.values(), [[f"{total[key]:,}" for key in columns]])
    sys.exit(bool(total["failed"]))


if __name__ == "__main__":
    main()
