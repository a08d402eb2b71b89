"""24 hours on one two-way aisle with dead-end spurs, five vehicles, five bays and one charger."""

from itertools import pairwise
from typing import NamedTuple

from adapters.files.plant_loader import parse_plant
from benchmarks.plants import single_aisle
from benchmarks.trials import print_table
from simulator.runner import Runner
from simulator.summary import Summary

SECONDS = 24 * 3600


class Day(NamedTuple):
    summary: Summary
    arrived: int
    longest_gap: float  # between two drops
    lowest_charge: float


def day(policy, seed):
    trace = []
    runner = Runner(parse_plant(single_aisle()), seed=seed, policy=policy, trace=trace.append)
    summary = runner.run(SECONDS)
    drops = [0, *(line["t"] for line in trace if line["event"] == "drop"), SECONDS]
    gap = max(later - earlier for earlier, later in pairwise(drops))
    return Day(summary, runner.world.intake.arrived, gap, min(line.get("battery", 100) for line in trace))


def row(policy, seed):
    summary, arrived, gap, charge = day(policy, seed)
    figures = summary.jobs_finished, f"{gap / 60:.0f} min", f"{charge:.0f}%", len(summary.violations)
    return [policy, seed, arrived, *figures]


def main():
    headings = [
        "Policy",
        "Seed",
        "Arrived",
        "Finished",
        "Longest without a drop",
        "Lowest charge",
        "Violations",
    ]
    print_table(headings, (row(policy, seed) for policy in ("flow", "balance", "nearest") for seed in (0, 1)))


if __name__ == "__main__":
    main()
