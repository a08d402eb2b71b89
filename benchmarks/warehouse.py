"""Plain transport jobs an hour in a grid warehouse, beside traffic off and lock-ahead."""

import argparse
from pathlib import Path
from random import Random
from statistics import fmean

import yaml

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant
from benchmarks.rivals.lock_ahead import LockAhead
from benchmarks.trials import print_table
from simulator.intake import Arrival
from simulator.runner import Runner

MAP = Path(__file__).resolve().parents[2] / "shared" / "data" / "maps" / "warehouse-21x35.map"
PLACES = 100  # half of them sources, half sinks
PRODUCTS = 500


def warehouse(path, vehicles, seed):
    data, luck = yaml.safe_load(import_layout(path, vehicles=vehicles).text), Random(seed)
    places = luck.sample([name for name in data["stations"] if name.startswith("FROM_")], PLACES)
    sources, sinks = places[::2], [name.replace("FROM_", "TO_") for name in places[1::2]]
    data["stations"] = {name: data["stations"][name] for name in sources + sinks}
    data["products"] = {
        f"MOVE{number}": {"source": luck.choice(sources), "sink": luck.choice(sinks), "operations": []}
        for number in range(PRODUCTS)
    }
    return parse_plant(data)


def run(plant_file, traffic, seed, given):
    """Jobs an hour, violations, and when it jammed, if it did. The fleet never lacks work."""
    luck, products = Random(seed), list(plant_file.plant.products)
    backlog = 2 * len(plant_file.plant.vehicles)
    warmup, end = given.warmup * 60, given.minutes * 60
    jobs = [Arrival(luck.choice(products)) for _ in range(backlog)]
    runner = Runner(plant_file, seed=seed, policy=given.policy, traffic=traffic, jobs=jobs, warmup=warmup)
    world, jammed_at = runner.world, None
    for second in range(5, int(end) + 1, 5):
        summary = runner.run(second)
        for _ in range(backlog - len(world.floor.parts)):
            world.intake.submit(luck.choice(products))
        if traffic is LockAhead and jammed_at is None and runner.controller.shop.traffic.is_jammed():
            jammed_at = second
    return summary.jobs_per_hour, len(summary.violations), jammed_at


def row(vehicles, given):
    plants = [warehouse(given.map, vehicles, seed) for seed in range(given.seeds)]
    off, on, locks = (
        [run(plant, traffic, seed, given) for seed, plant in enumerate(plants)]
        for traffic in (False, True, LockAhead)
    )
    limit, *rates = (fmean(rate for rate, _, _ in runs) for runs in (off, on, locks))
    jams = [when for _, _, when in locks if when is not None]
    jammed = f"{len(jams)} of {given.seeds}" + (f", all within {max(jams)} s" if jams else "")
    shares = (f"{rate:.0f} ({rate / limit:.0%})" for rate in rates)
    return [vehicles, f"{limit:.0f}", *shares, jammed, sum(count for _, count, _ in on)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", type=Path, default=MAP, help="a grid map with its .pd file beside it")
    parser.add_argument("--vehicles", type=int, nargs="+", default=[10, 30, 50])
    parser.add_argument("--minutes", type=float, default=12)
    parser.add_argument("--warmup", type=float, default=2, help="minutes")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--policy", default="flow")
    given = parser.parse_args()
    headings = [
        "Vehicles",
        "Traffic off",
        "Traffic on",
        "Lock-ahead",
        "Lock-ahead jams",
        "Violations, traffic on",
    ]
    print_table(headings, (row(vehicles, given) for vehicles in given.vehicles))


if __name__ == "__main__":
    main()
