"""A batch for the reference shop with traffic on: planned and followed, beside online dispatch alone."""

import argparse
from dataclasses import replace

from adapters.files.plant_loader import load_plant
from benchmarks.trials import print_table
from shopfleet.examples import locate
from shopfleet.planning import follow_plan, plan
from simulator.runner import Runner

ONLINE = ("flow", "balance", "nearest")
REPAIR = 1800.0


def minutes_to_finish(plant_file, policy, jobs, failure):
    runner = Runner(plant_file, policy=policy, jobs=jobs)
    if failure is not None:
        at, seconds = failure
        runner.at(at, lambda: runner.world.stations["M5"].break_down(seconds))
    summary = runner.run()
    assert summary.jobs_finished == len(jobs) and not summary.violations, summary
    return runner.world.now / 60


def rows(fleets, iterations):
    shop = load_plant(locate("reference-shop"))
    for size in fleets:
        plant_file = replace(shop, plant=shop.plant.with_first_vehicles(size))
        planned = plan("reference-shop", orders="reference-orders", vehicles=size, iterations=iterations)
        for label, failure in (("none", None), ("M5, for 30 min", (planned.makespan / 2, REPAIR))):
            policy, jobs = follow_plan(planned, plant_file.plant)
            followed = minutes_to_finish(plant_file, policy, jobs, failure)
            # The list is sorted by product, which is hard on a policy that starts jobs in turn.
            mixed = sorted(jobs, key=lambda job: int(job.id.split("-")[1]))
            online = [
                min(minutes_to_finish(plant_file, name, listed, failure) for listed in (jobs, mixed))
                for name in ONLINE
            ]
            times = (planned.makespan / 60, followed, *online)
            yield [
                size,
                f"{planned.vehicle_utilisation:.0%}",
                label,
                *(f"{minutes:.1f}" for minutes in times),
                policy.replans,
            ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, nargs="+", default=[2, 3, 6])
    parser.add_argument("--iterations", type=int, default=30_000_000, help="some five seconds of two cores")
    given = parser.parse_args()
    headings = [
        "Vehicles",
        "Planned fleet use",
        "Failure halfway",
        "Planned (min)",
        "Followed",
        *ONLINE,
        "New plans",
    ]
    print_table(headings, rows(given.vehicles, given.iterations))


if __name__ == "__main__":
    main()
