"""Hashes of all that the core decides in seeded runs. They show whether a change has altered behaviour.

python -m tests.support.command_streams --pin      after a change that is meant to alter it
python -m tests.support.command_streams --seeds 30 print more of them, to compare two checkouts
"""

import argparse
import json
import random
from itertools import cycle, islice
from unittest.mock import patch

from benchmarks.rivals.random_policy import RandomPolicy
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.policies.follow_plan import replanning
from shopfleet.planning import follow_plan, plan
from tests.support.chaos import chaos_plant, chaotic_run, meddled_run
from tests.support.needs import ROOT
from tests.support.watched import WatchedRunner

PINNED = ROOT / "tests" / "controller" / "command_streams.json"
POLICIES = ("flow", "balance", "nearest", "fifo", "random", "plan")


def planned(plant, count):
    jobs = [PlannedJob(f"job{n}", name) for n, name in enumerate(islice(cycle(plant.products), count))]
    return follow_plan(plan(plant_batch(plant, jobs), iterations=20_000), plant)


def calm_run(seed, policy):
    """As `simulate` runs: a perfect link, and no fault but stops on the way."""
    plant_file, jobs = chaos_plant(seed, random.Random(seed), 6), 12
    if callable(policy):
        policy, jobs = policy(plant_file.plant, jobs)
    runner = WatchedRunner(plant_file, policy=policy, jobs=jobs, seed=seed, traffic=seed % 3 > 0)
    runner.run()
    return runner


RUNS = {"calm": calm_run, "chaos": chaotic_run, "meddled": meddled_run}


def cases(seeds=1):
    """Each policy gets plants of its own."""
    return [
        f"{kind}/{policy}/{len(POLICIES) * number + place}"
        for kind in RUNS
        for place, policy in enumerate(POLICIES)
        for number in range(seeds)
    ]


def run(case):
    kind, name, seed = case.split("/")
    policy = {"random": RandomPolicy(int(seed)), "plan": planned}.get(name, name)
    with patch.object(replanning, "MOVES_PER_OPERATION", 300):
        return RUNS[kind](int(seed), policy=policy)


def digest(runner):
    return runner.digest.hexdigest()[:16]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pin", action="store_true")
    parser.add_argument("--seeds", type=int, default=1)
    given, hashes = parser.parse_args(), {}
    for case in cases(given.seeds):
        hashes[case] = digest(run(case))
        print(case, hashes[case], flush=True)
    if given.pin:
        PINNED.write_text(json.dumps(hashes, indent=2) + "\n")


if __name__ == "__main__":
    main()
