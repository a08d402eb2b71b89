"""Each paper's method with its paper's parameters, beside its baselines and its published figure."""

import argparse
from pathlib import Path
from statistics import fmean, stdev

from benchmarks.planning import DATA, instances
from benchmarks.trials import print_table
from shopfleet.planning import plan

ROWS = [
    ("assembly-line", 3, "gaivns", 73),
    ("assembly-line", 3, "ga", "–"),
    ("assembly-line", 3, "lahc", "–"),
    ("loop-shop", 2, "pso-ga", 199),
    ("loop-shop", 3, "pso-ga", 176),
    ("grid-shop", 3, "hga", "144, on another map"),
    ("grid-shop", 3, "ga", "–"),
]


def row(case, vehicles, method, published, seeds):
    makespans = [plan(case, method=method, vehicles=vehicles, seed=seed).makespan for seed in range(seeds)]
    mean = f"{fmean(makespans):.1f} ± {stdev(makespans) / seeds**0.5:.1f}"
    return [case, vehicles, method, mean, min(makespans), max(makespans), published]


def exact_row(batch, best):
    results = [plan(batch, method=method) for method in ("milp", "cp")]
    return [batch.name, f"{best:g}", *(f"{r.makespan}{', proven' * r.proven}" for r in results)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder that holds best_known.csv")
    given = parser.parse_args()
    headings = ["Case", "Vehicles", "Method", "Mean ± standard error", "Best", "Worst", "Published"]
    print_table(headings, (row(*each, given.seeds) for each in ROWS))
    print()
    print_table(
        ["Instance", "Best known", "milp", "cp"], (exact_row(*each) for each in instances(given, "sfjst"))
    )


if __name__ == "__main__":
    main()
