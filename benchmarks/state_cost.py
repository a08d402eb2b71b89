"""CPU time that the core takes for a vehicle's state, beside another checkout of the project.

python -m benchmarks.state_cost ../other-checkout

Both run at once on one processor, so that they meet the same noise. Decoding and the store are left out.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

VEHICLES, STATES_PER_SECOND, SECONDS = 50, 5, 400


def measure() -> float:
    """Microseconds for a state. It imports from the current folder, which may be the other checkout."""
    from adapters.files.plant_loader import parse_plant
    from benchmarks.plants import large_plant
    from controller.events import VehicleReported
    from simulator.runner import FaultyRunner

    runner = FaultyRunner(parse_plant(large_plant(VEHICLES // 2, VEHICLES)), policy="flow")
    handle, spent = runner.controller.handle, []

    def timed(event, now):
        began = time.thread_time()
        commands = handle(event, now)
        if isinstance(event, VehicleReported):
            spent.append(time.thread_time() - began)
        return commands

    runner.controller.handle = timed
    for product in list(runner.world.plant.products) * VEHICLES:
        runner.at(0, lambda product=product: runner.world.intake.submit(product))
    for tick in range(SECONDS * STATES_PER_SECOND):
        runner.run(tick / STATES_PER_SECOND)
        for vehicle in runner.world.vehicles.values():
            vehicle.report()
    return sum(spent) / len(spent) * 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    program = f"import runpy; print(runpy.run_path({__file__!r})['measure']())"
    ratios = []
    for _ in range(given.rounds):
        runs = [
            subprocess.Popen([sys.executable, "-c", program], cwd=folder, stdout=subprocess.PIPE)
            for folder in (Path(__file__).parents[1], given.other)
        ]
        ours, theirs = (float(run.communicate()[0]) for run in runs)
        ratios.append(ours / theirs)
        print(f"{ours:.1f} µs here, {theirs:.1f} µs there: {ratios[-1]:.3f}", flush=True)
    print(f"Median ratio: {median(ratios):.3f}")


if __name__ == "__main__":
    main()
