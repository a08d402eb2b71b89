"""No collision, deadlock or flat battery on seeded random plants, with stops and batteries on."""

import sys
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.plants import SHAPES, random_plant
from benchmarks.trials import judge, policy_for, print_table, seeds_from_arguments, tally
from controller.traffic.free import FreeFloor
from simulator.runner import Runner

CONTROL_RUNS = 30


def trial(seed, traffic=True):
    """With `FreeFloor` for `traffic`, nothing is reserved, and the referee still looks for collisions."""
    data = random_plant(seed, shape=SHAPES[seed % len(SHAPES)], stops=True, batteries=True)
    luck, vehicles = Random(f"trial {seed}"), len(data["vehicles"])
    # A short run must still meet crowds, low batteries and breakdowns.
    data["simulation"] |= {"arrivals_per_hour": 600, "start_charge": luck.choice((30, 45, 60))}
    if luck.random() < 0.25:
        data["simulation"]["machine_breakdowns"] = {"mean_uptime": 900, "mean_repair": 60}
        data["simulation"]["vehicle_breakdowns"] = {"mean_uptime": 300 * vehicles, "mean_repair": 60}
    name, policy = policy_for(seed)
    runner = Runner(parse_plant(data), seed=seed, policy=policy, traffic=traffic, jobs=5 + vehicles // 2)
    outcome = judge(runner, f"seed {seed} ({data['name']}, {vehicles} vehicles, {name})")
    outcome.counts["charged"] = any(v.battery.charged for v in runner.world.vehicles.values())
    return outcome


def row(label, total):
    columns = ("runs", "charged", "jobs", "unfinished", "collision", "standstill", "flat_battery", "failed")
    return [label, *(f"{total[column]:,}" for column in columns)]


def main():
    seeds = seeds_from_arguments(__doc__, 1002)
    totals = {
        shape: tally(trial(seed) for seed in seeds if SHAPES[seed % len(SHAPES)] == shape) for shape in SHAPES
    }
    control = tally((trial(seed, FreeFloor) for seed in seeds[:CONTROL_RUNS]), show=False)
    headings = ["Floor", "Plants", "With charging", "Jobs finished", "Unfinished"]
    headings += ["Collided", "Stood still", "Ran flat", "Failed in any way"]
    print_table(
        headings, [*(row(*item) for item in totals.items()), row("control: no reservations", control)]
    )
    sys.exit(any(total["failed"] for total in totals.values()))


if __name__ == "__main__":
    main()
