"""Published layouts, imported with four vehicles and the bays on offer, over a shift.

python -m benchmarks.sites [--hours 8] LAYOUT...
"""

import argparse
import math
import sys
from collections import Counter
from itertools import permutations
from pathlib import Path

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant
from adapters.files.yaml_document import parse_yaml
from benchmarks.trials import print_table
from controller.model.gate_map import GateMap, stopping_places
from controller.model.roadmap import roadmaps
from controller.traffic.promise import assess
from simulator.runner import Runner

VEHICLES = 4


def with_products(layout):
    """For each vehicle type, a transport between the two places that are farthest apart for it.

    Those are stations of the layout or, where it has too few, its dead ends.
    """
    imported = import_layout(layout, vehicles=VEHICLES, with_bays=True)
    plant, data = imported.plant, dict(parse_yaml(imported.text, layout.name))
    stations, products = dict(data.get("stations") or {}), {}
    docks = {station.drop or station.pick for station in plant.stations.values()}
    taken = stopping_places(plant) | GateMap(plant).no_stopping
    lanes = Counter(node for lane in {frozenset(ends) for ends in plant.layout.edges} for node in lane)
    free = [node for node in lanes if node not in taken]
    for kind, roadmap in roadmaps(plant).items():
        start = next(vehicle.start for vehicle in plant.vehicles.values() if vehicle.type.name == kind)
        for places in (docks, (node for node in free if lanes[node] == 1), free):
            time = roadmap.travel_time
            served = sorted(node for node in places if time(start, node) + time(node, start) < math.inf)
            if len(served) > 1:
                break
        pick, drop = max(permutations(served, 2), key=lambda ends: time(*ends))
        stations |= {
            f"FROM_{kind}": {"kind": "source", "pick": pick},
            f"TO_{kind}": {"kind": "sink", "drop": drop},
        }
        products[kind] = {"source": f"FROM_{kind}", "sink": f"TO_{kind}", "operations": []}
    return parse_plant(
        {**data, "stations": stations, "products": products, "simulation": {"arrivals_per_hour": 60}}
    )


def shift(layout, hours):
    loaded = with_products(layout)
    plant, passed = loaded.plant, Counter()
    rides = plant.layout.rides

    def count(line):
        passed["door"] += line["event"] == "door"
        passed["ride"] += line["event"] == "move" and (line["from"], line["to"]) in rides

    summary = Runner(loaded, trace=count).run(hours * 3600)
    for violation in summary.violations[:3]:
        print(f"{layout.name}: {violation}", file=sys.stderr)
    promise = "holds" if assess(plant, loaded.control).holds else "does not hold"
    size = (len(plant.layout.nodes), len(plant.layout.doors), len(plant.layout.lifts), len(plant.vehicles))
    return [
        layout.name,
        *size,
        promise,
        summary.jobs_finished,
        passed["door"],
        passed["ride"],
        len(summary.violations),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="+", type=Path)
    parser.add_argument("--hours", type=float, default=8)
    given = parser.parse_args()
    headings = ["Layout", "Nodes", "Doors", "Lifts", "Vehicles", "Promise", "Jobs", "Door openings", "Rides"]
    print_table([*headings, "Violations"], (shift(layout, given.hours) for layout in given.layouts))


if __name__ == "__main__":
    main()
