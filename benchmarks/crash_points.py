"""The core crashes at random points on the virtual clock, while messages are lost, repeated and late."""

import sys
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.plants import random_plant
from benchmarks.trials import judge, policy_for, print_table, seeds_from_arguments, tally
from simulator.link import LinkFaults
from simulator.runner import FaultyRunner

BAD_LINK = LinkFaults(loss=0.05, repeat=0.05, delay=0.05, stale=0.01, max_delay=3.0)
CRASHES_A_RUN = 100


def with_mixed_stations(data, luck):
    """Some ask for a handshake, and some only count."""
    data["simulation"]["arrivals_per_hour"] = 120
    for station in data["stations"].values():
        station["handshake"] = luck.random() < 0.2
        if station["kind"] == "machine":
            station["reports_jobs"] = luck.random() < 0.8
    return data


def trial(seed, crashes=CRASHES_A_RUN, link=BAD_LINK):
    luck = Random(f"crashes {seed}")
    data = with_mixed_stations(random_plant(seed, max_vehicles=5, stops=True, batteries=seed % 2 == 0), luck)
    name, policy = policy_for(seed)
    runner = FaultyRunner(parse_plant(data), seed=seed, policy=policy, jobs=8, link=link)
    chance = 1 / luck.choice((15, 30, 60))
    runner.crash_when = lambda _: runner.crashes < crashes and luck.random() < chance
    runner.downtime = lambda: luck.choice((0.0, 0.5, 2.0, 2.0, 10.0, 60.0))
    outcome = judge(runner, f"seed {seed} ({data['name']}, {len(data['vehicles'])} vehicles, {name})")
    outcome.counts["crashes"] = runner.crashes
    return outcome


def main():
    total = tally(trial(seed) for seed in seeds_from_arguments(__doc__, 130))
    columns = {
        "runs": "Runs",
        "crashes": "Crashes",
        "jobs": "Jobs finished",
        "unfinished": "Unfinished",
        "lost_job": "Lost a job",
        "doubled_job": "Doubled a job",
        "collision": "Collided",
        "failed": "Failed in any way",
    }
    print_table(columns.values(), [[f"{total[key]:,}" for key in columns]])
    sys.exit(bool(total["failed"]))


if __name__ == "__main__":
    main()
