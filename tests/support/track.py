"""Small plants with curves and rules, as data that a test can change before it is read."""

import math
import re

import yaml

from adapters.files.plant_loader import parse_plant
from controller.commands import Drive
from simulator.runner import Runner
from tests.support.needs import ROOT


def forklift_data():
    """The example of docs/track.md."""
    return yaml.safe_load(re.search(r"```yaml\n(.*?)```", (ROOT / "docs/track.md").read_text(), re.S)[1])


def plant_data(nodes, lanes, starts, pick, drop, parking=(), **kind):
    return {
        "layout": {"nodes": nodes, "lanes": lanes, "parking": list(parking)},
        "stations": {"IN": {"kind": "source", "pick": pick}, "OUT": {"kind": "sink", "drop": drop}},
        "products": {"P": {"operations": []}},
        "vehicle_types": {"cart": {"speed": 1, "length": 1.2, "width": 0.8, **kind}},
        "vehicles": {f"V{number}": {"start": start} for number, start in enumerate(starts, 1)},
    }


def corner_data(first=None, second=None, **kind):
    """A to B to C, with a left turn at B."""
    lanes = [
        {"path": ["A", "B"], "two_way": True, **(first or {})},
        {"path": ["B", "C"], "two_way": True, **(second or {})},
    ]
    return plant_data({"A": [0, 0], "B": [6, 0], "C": [6, 6]}, lanes, ["A"], "A", "C", **kind)


def parallel_data(gap, **rules):
    """Two one-way lanes side by side, each with its own vehicle, joined by wide loops at both ends."""
    nodes = {f"{side}{n}": [3 * n, y] for side, y in (("S", 0), ("N", gap)) for n in range(7)}
    lanes = [
        {"path": [f"S{n}" for n in range(7)], **rules},
        {"path": [f"N{n}" for n in range(6, -1, -1)], **rules},
        {"path": ["S6", "N6"], "curve": [[24, 0], [30, -9], [30, 9 + gap], [24, gap]], **rules},
        {"path": ["N0", "S0"], "curve": [[-6, gap], [-12, 9 + gap], [-12, -9], [-6, 0]], **rules},
    ]
    return plant_data(nodes, lanes, ["S1", "N5"], "S6", "N0")


class Recording(Runner):
    """Keeps the trace and the orders."""

    def __init__(self, data, **options):
        super().__init__(parse_plant(data), policy="nearest", **options)
        self.trace, self.drives = [], []
        self.world.floor.trace = self.trace.append

    def _send(self, command):
        if isinstance(command, Drive):
            self.drives.append(command)
        super()._send(command)

    def events_of(self, kind):
        return [event for event in self.trace if event["event"] == kind]

    def way(self, vehicle):
        return [move["to"] for move in self.events_of("move") if move["vehicle"] == vehicle]

    def facing(self, vehicle):
        return round(math.degrees(self.world.vehicles[vehicle].drivetrain.position().theta)) % 360
