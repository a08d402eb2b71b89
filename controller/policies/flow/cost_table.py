"""One set of prices, turned into what each trip and each empty drive costs. Worked out as it is needed.

Driving is counted at its reduced cost: the seconds driven, corrected for where they leave the vehicle.
A trip of the flow program's own plan then costs what it must, and any other shows what it wastes.
"""

import math
from statistics import fmean
from typing import NamedTuple

from controller.model.plant import Plant
from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.prices import Prices
from controller.policies.queries import pick_node

_NEXT_PICKS = 8


class Carriage(NamedTuple):
    kind: str | None  # the vehicle type; None where the job stays at its machine
    seconds: float  # to pick, carry and drop
    cost: float


class Way(NamedTuple):
    """One choice for a job's next station."""

    to: str
    work: float
    carriages: tuple[Carriage, ...]  # the cheapest first


def operation_times(plant: Plant) -> dict[str, list[float]]:
    times: dict[str, list[float]] = {machine.name: [] for machine in plant.machines}
    for product in plant.products.values():
        for operation in product.operations:
            for machine, seconds in operation.items():
                times[machine].append(seconds)
    return times


class CostTable:
    def __init__(self, shop: ShopView, prices: Prices) -> None:
        self.prices = prices
        self.trip = prices["trip"]
        self.fleets = prices["fleets"]
        self.fleet_price = max(self.fleets.values())
        self.machines = {name: price + weights.PRICE_FLOOR for name, price in prices["machines"].items()}
        times = operation_times(shop.plant)
        self.operation = max(1.0, fmean([time for each in times.values() for time in each] or [self.trip]))
        self.operations = {name: max(1.0, fmean(each or [self.operation])) for name, each in times.items()}
        dearest = max(
            (prices["machines"][name] * time for name, time in self.operations.items()), default=0.0
        )
        self.unit = weights.UNIT_OPERATION * dearest + (self.fleet_price + weights.UNIT_TRIP) * self.trip
        self.picks = {kind: prices["picks"].get(kind, {}) for kind in self.fleets}
        self._handling = {name: 2 * kind.handling_time for name, kind in shop.plant.vehicle_types.items()}
        self._to_picks = {
            kind: [
                (roadmap.index[pick_node(shop, name)], potential, name)
                for name, potential in self.picks[kind].items()
            ]
            for kind, roadmap in shop.roadmaps.items()
        }
        self._ways: dict[tuple[Routing, int, str], tuple[Way, ...]] = {}
        self._next_picks: dict[tuple[str, str], list[tuple[float, str]]] = {}

    def ways(self, shop: ShopView, routing: Routing, step: int, origin: str) -> tuple[Way, ...]:
        key = (routing, step, origin)
        if key not in self._ways:
            self._ways[key] = tuple(
                Way(to, routing.work_time(step, to), self._carriages(shop, routing, origin, to))
                for to in shop.flows.options(routing, step, origin)
            )
        return self._ways[key]

    def next_picks(self, shop: ShopView, kind: str, node: str) -> list[tuple[float, str]]:
        """The stations that a vehicle at this node does best to fetch from, with the cost in seconds."""
        picks = self._next_picks.get((kind, node))
        if picks is None:
            times_to, start = shop.roadmaps[kind].times_to, shop.roadmaps[kind].index[node]
            costs = [
                (times_to(pick)[start] + potential, name) for pick, potential, name in self._to_picks[kind]
            ]
            picks = sorted(cost for cost in costs if cost[0] < math.inf)[:_NEXT_PICKS] or [(0.0, "")]
            self._next_picks[kind, node] = picks
        return picks

    def _carriages(self, shop: ShopView, routing: Routing, origin: str, to: str) -> tuple[Carriage, ...]:
        if not shop.flows.needs_vehicle(origin, to):
            return (Carriage(None, 0.0, 0.0),)
        pick, drop = shop.plant.stations[origin].pick or "", shop.plant.stations[to].drop or ""
        carriages = []
        for kind in shop.flows.carriers(routing, origin, to):
            seconds = shop.roadmaps[kind].travel_time(pick, drop) + self._handling[kind]
            position = self.prices["drops"].get(kind, {}).get(to, 0.0) - self.picks[kind].get(origin, 0.0)
            carriages.append(Carriage(kind, seconds, self.fleets[kind] * (seconds + position)))
        return tuple(sorted(carriages, key=lambda carriage: carriage.cost))
