"""Layouts with too few bays: every run must end, without a collision, and every jam must have its alarm."""

import sys
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.floor import CARRIER, Floor, fleet, station, station_kinds
from benchmarks.plants import SHAPES, random_plant
from benchmarks.trials import Outcome, policy_for, print_table, seeds_from_arguments, tally
from controller.traffic.promise import assess
from simulator.runner import Runner

JOBS = 6
FLOORS = (*SHAPES, "bare")


def cramped(seed):
    """Bays are taken away, spurs and all, and their vehicles start in the lanes. `check` must warn."""
    luck = Random(f"cramped {seed}")
    while True:
        data = random_plant(luck.randrange(10**9), shape=floor_of(seed), vehicles=luck.randint(2, 7))
        layout = data["layout"]
        gone = set(
            luck.sample(layout["parking"], luck.randint(len(layout["parking"]) // 2, len(layout["parking"])))
        )
        layout["parking"] = [bay for bay in layout["parking"] if bay not in gone]
        layout["nodes"] = {name: at for name, at in layout["nodes"].items() if name not in gone}
        layout["lanes"] = [lane for lane in layout["lanes"] if gone.isdisjoint(lane["path"])]
        homeless = [vehicle for vehicle in data["vehicles"].values() if vehicle["start"] in gone]
        places = [name for name in layout["nodes"] if name not in layout["parking"]]
        if len(places) < len(homeless):
            continue
        for vehicle, start in zip(homeless, luck.sample(places, len(homeless)), strict=True):
            vehicle["start"] = start
        data["simulation"]["arrivals_per_hour"] = 600
        file = parse_plant(data)
        problems = assess(file.plant, file.control).problems
        if any("lack a parking place" in text for text in problems) and "too close" not in "".join(problems):
            return file


def bare(seed):
    """As many imported layouts are: a tree of lanes with stations on it, and no bay at all."""
    luck = Random(f"bare {seed}")
    while True:
        floor, points = Floor(), [(0, 0)]
        while len(points) < 5 or luck.random() < 0.8:
            x, y = start = luck.choice(points[-3:])
            end = luck.choice([(x + 5, y), (x - 5, y), (x, y + 5), (x, y - 5)])
            if end not in points:
                floor.lane([start, end], two_way=True)
                points.append(end)
        nodes, kinds = list(map(floor.node, points)), station_kinds(2, 1, 1)
        docks = dict(zip(kinds, luck.choices(nodes, k=len(kinds)), strict=True))
        data = {
            "format": 1,
            "name": f"bare-{seed}",
            "layout": floor.layout([]),
            "stations": {name: station(kind, (docks[name], docks[name])) for name, kind in kinds.items()},
            "products": {"P": {"operations": [{"M1": 60, "M2": 60}] * luck.randint(1, 2)}},
            "vehicle_types": {"carrier": CARRIER},
            "vehicles": fleet(luck.sample(nodes, luck.randint(2, 4))),
            "simulation": {"arrivals_per_hour": 600},
        }
        file = parse_plant(data)
        if any("lack a parking place" in text for text in assess(file.plant, file.control).problems):
            return file


def floor_of(seed):
    return FLOORS[seed % len(FLOORS)]


def trial(seed):
    name, policy = policy_for(seed)
    runner = Runner(
        bare(seed) if floor_of(seed) == "bare" else cramped(seed), seed=seed, policy=policy, jobs=JOBS
    )
    outcome, summary = Outcome(f"seed {seed} ({name})"), runner.run()
    fouls = [violation for violation in summary.violations if violation.kind != "standstill"]
    outcome.problems += map(str, fouls)
    outcome.problems += [alarm.text for alarm in runner.alarms if alarm.code == "policy_failed"][:1]
    outcome.counts.update({violation.kind.value for violation in fouls})
    if runner.world.finished == JOBS:
        outcome.counts.update(finished=1)
    elif any(alarm.code == "traffic_jam" for alarm in summary.alarms):
        outcome.counts.update(jammed=1, named=1)
    else:
        outcome.counts.update(jammed=1)
        outcome.problems.append(f"it stands, with the alarms {[alarm.code for alarm in summary.alarms]}")
    return outcome


def main():
    seeds = seeds_from_arguments(__doc__, 1000)
    totals = {shape: tally(trial(seed) for seed in seeds if floor_of(seed) == shape) for shape in FLOORS}
    columns = ("runs", "finished", "jammed", "named", "collision", "failed")
    print_table(
        [
            "Floor",
            "Layouts",
            "All jobs finished",
            "Jammed",
            "Jam named in an alarm",
            "Collided",
            "Failed in any way",
        ],
        [[shape, *(total[column] for column in columns)] for shape, total in totals.items()],
    )
    sys.exit(any(total["failed"] for total in totals.values()))


if __name__ == "__main__":
    main()
