"""Every job ends in random shops that mix stores, one-place machines, set-ups, ovens and rework.

Machines and vehicles break down, messages go astray and the controller crashes. Each shop is run under
a random policy and under `flow`.
"""

import argparse
import sys
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.workshops import mixed_shop
from benchmarks.rivals.random_policy import RandomPolicy
from benchmarks.trials import judge, print_table, tally
from simulator import runner as runners
from simulator.link import LinkFaults

POLICIES = ("random", "flow")
LINK = LinkFaults(loss=0.01, repeat=0.01, delay=0.05, stale=0.005, max_delay=1.5)


def trial(seed, policy, kind=runners.FaultyRunner):
    data, jobs = mixed_shop(seed)
    chosen = RandomPolicy(seed) if policy == "random" else policy
    runner, luck = kind(parse_plant(data), link=LINK, seed=seed, policy=chosen, jobs=jobs), Random(seed)
    for _ in range(3):
        runner.at(luck.uniform(30, 400), lambda: runner.crash(luck.uniform(0, 20)))
    outcome = judge(runner, f"seed {seed} ({policy})")
    floor = runner.world.floor
    outcome.counts.update(crashes=runner.crashes, scrapped=floor.scrapped, reworks=floor.reworks)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="how many")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--policies", nargs="+", default=POLICIES)
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.seeds)
    totals = {policy: tally(trial(seed, policy) for seed in seeds) for policy in given.policies}
    columns = ("runs", "crashes", "jobs", "scrapped", "reworks", "unfinished", "failed")
    print_table(
        [
            "Policy",
            "Shops",
            "Crashes",
            "Jobs finished",
            "Scrapped",
            "Reworks",
            "Not ended",
            "Failed in any way",
        ],
        [[policy, *(f"{total[column]:,}" for column in columns)] for policy, total in totals.items()],
    )
    sys.exit(any(total["failed"] for total in totals.values()))


if __name__ == "__main__":
    main()
