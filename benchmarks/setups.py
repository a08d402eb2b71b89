"""What `flow` gains by grouping work where a set-up is as long as an operation, and Intel's Mini-Fab."""

import argparse
from random import Random
from statistics import fmean, geometric_mean

from adapters.files.plant_loader import load_plant, parse_plant
from benchmarks.generators.workshops import setup_shop
from benchmarks.trials import print_table
from controller.policies.flow.policy import Flow
from controller.policies.limit import find_limit
from shopfleet import Arrival, simulate
from shopfleet.examples import locate

WEEK = 168.0


def run_shop(seed, group_work, jobs):
    """For as long as `jobs` would take at the limit, of which a fifth is warm-up."""
    loaded = parse_plant(setup_shop(seed))
    hours = jobs / find_limit(loaded.plant, loaded.simulation.mix).jobs_per_hour
    policy = Flow(group_work=group_work)
    return simulate(loaded, hours=hours, warmup=hours / 5, seed=seed, policy=policy, traffic=False), loaded


def least_served(summary, loaded):
    """Of all products, the lowest share of the output as a part of its share of the arrivals."""
    mix = loaded.simulation.mix
    due = {name: summary.jobs_finished * weight / sum(mix.values()) for name, weight in mix.items()}
    return min(summary.finished_by_product[name] / count for name, count in due.items())


def shops(seeds, jobs):
    ratios = []
    for seed in seeds:
        (grouped, loaded), (blind, _) = (run_shop(seed, each, jobs) for each in (True, False))
        ratios.append(grouped.jobs_per_hour / blind.jobs_per_hour)
        rates = (f"{each.jobs_per_hour:.1f}" for each in (blind, grouped))
        fewest = min(grouped.finished_by_product.values())
        faults = len(grouped.violations) + len(grouped.starved)
        yield [seed, *rates, f"{ratios[-1]:.2f}", fewest, f"{least_served(grouped, loaded):.2f}", faults]
    yield ["geometric mean", "", "", f"{geometric_mean(ratios):.2f}", "", "", ""]


def mini_fab(lots_a_week, seed, weeks=4):
    """Lots come at even intervals, so that every week has its demand exactly. Their products are drawn."""
    loaded, count = load_plant(locate("mini-fab")), (weeks + 1) * lots_a_week
    mix = loaded.simulation.mix
    products = Random(seed).choices(list(mix), list(mix.values()), k=count)
    lots = [Arrival(name, number * WEEK * 3600 / lots_a_week) for number, name in enumerate(products)]
    return simulate(loaded, jobs=lots, hours=(weeks + 1) * WEEK, warmup=WEEK, seed=seed)


def fab_rows(seeds):
    loaded = load_plant(locate("mini-fab"))
    limit = find_limit(loaded.plant, loaded.simulation.mix).jobs_per_hour * WEEK
    for demand in (84, 150):
        runs = [mini_fab(demand, seed) for seed in seeds]
        output = fmean(run.jobs_per_hour for run in runs) * WEEK
        waiting, lead = fmean(run.jobs_waiting for run in runs), fmean(run.lead_time_mean for run in runs)
        faults = sum(len(run.violations) for run in runs)
        yield [demand, f"{output:.1f}", f"{limit:.0f}", f"{waiting:.0f}", f"{lead / 3600:.0f} h", faults]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("shops", "mini-fab"))
    parser.add_argument("--seeds", type=int, help="default: 20 shops, or one run of the Mini-Fab")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=500)
    given = parser.parse_args()
    seeds = range(given.first, given.first + (given.seeds or (20 if given.table == "shops" else 1)))
    if given.table == "shops":
        headings = ["Shop", "Blind", "Grouping", "Ratio", "Fewest of a product", "Least share", "Faults"]
        print_table(headings, shops(seeds, given.jobs))
    else:
        headings = [
            "Lots asked a week",
            "Delivered",
            "Limit",
            "Waiting at the end",
            "Lead time",
            "Violations",
        ]
        print_table(headings, fab_rows(seeds))


if __name__ == "__main__":
    main()
