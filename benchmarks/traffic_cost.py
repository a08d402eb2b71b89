"""What traffic control costs in output on the reference shop, beside traffic off and lock-ahead."""

import argparse
from statistics import fmean

from benchmarks.rivals.lock_ahead import LockAhead
from benchmarks.trials import print_table
from shopfleet.simulation import simulate


def row(policy, vehicles, given):
    rates, violations = [], []
    for traffic in (False, True, LockAhead):
        options = {"hours": given.hours, "warmup": given.warmup, "vehicles": vehicles, "policy": policy}
        runs = [simulate("reference-shop", seed=s, traffic=traffic, **options) for s in range(given.seeds)]
        rates.append(fmean(run.jobs_per_hour for run in runs))
        violations.append(sum(len(run.violations) for run in runs))
    off, *others = rates
    shares = (f"{rate:.2f} ({rate / off:.1%})" for rate in others)
    return [policy, vehicles, f"{off:.2f}", *shares, " / ".join(map(str, violations))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=36)
    parser.add_argument("--warmup", type=float, default=12)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--policies", nargs="+", default=["flow"])
    given = parser.parse_args()
    print_table(
        ["Policy", "Vehicles", "Traffic off", "Traffic on", "Lock-ahead", "Violations"],
        (row(policy, vehicles, given) for policy in given.policies for vehicles in (3, 6)),
    )


if __name__ == "__main__":
    main()
