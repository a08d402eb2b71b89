"""Temperatures and prices, scaled to the batch. The constants were fitted on public instances."""

from dataclasses import dataclass

import numpy as np

from controller.planning.compiled import Array
from controller.planning.search.chain import KNOBS, Blueprint, Solution

# Hottest and coldest, in mean trips where the fleet is the bottleneck and in mean operations elsewhere.
FLEET_BOUND_HEAT = (0.27, 0.042)
MACHINE_BOUND_HEAT = (0.07, 0.008)
DRIVE_PRICE = (0.15, 0.5)  # of a vehicle's mean driving time: with an idle fleet, and with a busy one
LOAD_PRICE = 0.035
WAIT_PRICE = 0.1  # of one position in the order, in coldest temperatures
GATE = 0.4
MOVES = {
    "tries": 14, "slack_tries": 5, "reach": 48,
    "machine": 40, "swap": 12, "vehicle": 3, "runs": 4,
    "shift": 50, "follow": 15, "stay": 50, "next": 20, "eject": 15, "drag": 45, "any": 70, "greedy": 10,
}  # fmt: skip
JOB_SWAPS = 8  # percent of the moves, where the machines are the bottleneck
MOVES_WITHOUT_FLEET = {"machine": 55, "vehicle": 0, "runs": 0, "eject": 30, "slack_tries": 3}


@dataclass(frozen=True)
class Tuning:
    hot: float
    cold: float
    knobs: Array


def tune(blueprint: Blueprint, sample: Solution) -> Tuning:
    """`sample` is any fair schedule. It shows how busy the fleet is."""
    tasks, fleet = blueprint.tasks, max(1, blueprint.tasks.fleet)
    makespan = max(1, sample.makespan)
    fleet_bound = float(np.clip((sample.drive / fleet / makespan - 0.4) / 0.4, 0, 1))
    legs = [
        tasks.loaded[np.ix_(tasks.origins(number), list(task.options))].mean()
        for number, task in enumerate(tasks.all)
    ]
    trip = float(np.mean(legs)) * min(1, 2 / fleet) ** 0.75
    operation = float(blueprint.durations[blueprint.durations >= 0].mean())
    if blueprint.first_family:
        operation += float(blueprint.setups[blueprint.setups > 0].mean())
    by_fleet, by_machines = np.multiply(FLEET_BOUND_HEAT, trip), np.multiply(MACHINE_BOUND_HEAT, operation)
    heat = by_fleet**fleet_bound * np.maximum(by_fleet * 0.5, by_machines) ** (1 - fleet_bound)
    hot, cold = np.maximum(heat, 1e-3).tolist()
    knobs = np.zeros(1, KNOBS)
    for name, value in (MOVES if tasks.fleet else MOVES | MOVES_WITHOUT_FLEET).items():
        knobs[name] = value
    knobs["drive_price"] = max(DRIVE_PRICE[0], DRIVE_PRICE[1] * fleet_bound * min(1, 2 / fleet)) / fleet
    knobs["jobs"] = JOB_SWAPS * (1 - fleet_bound)
    knobs["gate"] = GATE * knobs["drive_price"]
    knobs["load_price"] = LOAD_PRICE / makespan**3
    knobs["wait_price"] = WAIT_PRICE * cold
    return Tuning(hot, cold, knobs)
