"""500 orders from any place to any other on a user's openTCS layout, with no product in the plant file."""

import argparse
from pathlib import Path
from random import Random

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant_text
from benchmarks.trials import print_table
from shopfleet import Arrival, simulate

LAYOUT = Path(__file__).parents[2] / "shared/data/sites/opentcs/touchmii-263.xml"


def run(policy, count, seed=0):
    plant_file = parse_plant_text(import_layout(LAYOUT, with_bays=True, as_stores=True).text)
    luck, places = Random(seed), list(plant_file.plant.stations)
    jobs = [Arrival.between(*luck.sample(places, 2)) for _ in range(count)]
    summary = simulate(plant_file, jobs=jobs, policy=policy, seed=seed)
    figures = f"{summary.hours:.1f} h", f"{summary.empty_driving_share:.0%}", len(summary.violations)
    return [policy, len(places), count, summary.jobs_finished, *figures]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=500)
    parser.add_argument("--policies", default="flow,nearest")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    headings = ["Policy", "Places", "Orders", "Finished", "In", "Driven empty", "Violations"]
    print_table(headings, (run(policy, given.orders, given.seed) for policy in given.policies.split(",")))


if __name__ == "__main__":
    main()
