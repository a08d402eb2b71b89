"""The reference shop's share of its limit when operation times vary, by policy."""

from dataclasses import replace
from statistics import fmean

from benchmarks.trials import print_table, seeds_from_arguments
from controller.policies.limit import find_limit
from shopfleet import load_plant, simulate
from shopfleet.examples import locate

VEHICLES, ARRIVALS, VARIATION = 3, 15.0, 0.3


def share(policy, variation, seeds):
    loaded = load_plant(locate("reference-shop"))
    simulation = replace(loaded.simulation, arrivals_per_hour=ARRIVALS, time_variation=variation)
    loaded = replace(loaded, plant=loaded.plant.with_first_vehicles(VEHICLES), simulation=simulation)
    runs = [simulate(loaded, hours=48, warmup=24, seed=seed, policy=policy, traffic=False) for seed in seeds]
    assert not any(run.violations for run in runs)
    limit = find_limit(loaded.plant, simulation.mix).jobs_per_hour
    return f"{fmean(run.jobs_per_hour for run in runs) / limit:.1%}"


def main():
    seeds = seeds_from_arguments(__doc__, 3)
    policies = ("flow", "balance", "nearest", "fifo")
    rows = ([policy, share(policy, 0.0, seeds), share(policy, VARIATION, seeds)] for policy in policies)
    print_table(["Policy", "Fixed times", f"Varying by {VARIATION:.0%}"], rows)


if __name__ == "__main__":
    main()
