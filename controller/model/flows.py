"""Where a job may go next: the machines that the fleet can reach and from which it can still finish."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

from controller.model.plant import Plant, Product
from controller.model.roadmap import Roadmap
from controller.model.routing import Details, Routing
from controller.model.rules import EVERY_LOAD

_FEWEST_FORGOTTEN = 1000


class Flows:
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap]) -> None:
        self._plant = plant
        self._roadmaps = roadmaps
        self._types = plant.vehicle_types
        edges = (each for edge in plant.layout.edges.values() for each in edge.variants)
        self._loads_matter = any(edge.rules.loads != EVERY_LOAD for edge in edges)
        self._interned: dict[Hashable, Routing] = {}
        self._options: dict[tuple[Routing, int, str], tuple[str, ...]] = {}
        self.routings = {name: self.routing(product) for name, product in plant.products.items()}
        self.generation = 0  # rises when routings are forgotten, so that others can empty their caches too
        self._forget_at = len(self._interned) + _FEWEST_FORGOTTEN

    def routing(self, product: Product) -> Routing:
        """Products that go the same way, and on the same vehicles, get the same object."""
        carriers = frozenset(name for name, kind in self._types.items() if kind.carries(product.name))
        operations = tuple(tuple(operation.items()) for operation in product.operations)
        loads = frozenset(
            (name, self._types[name].load(product.name)) for name in carriers if self._loads_matter
        )
        details = tuple(self._details(product, step) for step in range(len(operations)))
        ends = self._plant.ends(product.sink)
        if not product.operations:
            ends = tuple(name for name in ends if name != product.source)
        return self._interned.setdefault(
            (product.source, operations, product.sink, carriers, details, loads),
            Routing(product.source, product.operations, product.sink, carriers, ends, details, loads),
        )

    def _details(self, product: Product, step: int) -> Details:
        minded = any(self._plant.stations[name].minds_families for name in product.operations[step])
        return replace(product.details_of(step), family=product.family(step) if minded else "")

    def forget_unused(self, in_use: Iterable[Routing]) -> None:
        """Jobs can bring ever new routings. `in_use` is read only once many have piled up."""
        if len(self._interned) >= self._forget_at:
            kept = {*self.routings.values(), *in_use}
            self._interned = {key: routing for key, routing in self._interned.items() if routing in kept}
            self._options.clear()
            self._forget_at = 2 * len(self._interned) + _FEWEST_FORGOTTEN
            self.generation += 1

    def carriers(self, routing: Routing, origin: str, destination: str) -> list[str]:
        """The vehicle types that can make this move, and come back to make another."""
        pick, drop = self._plant.stations[origin].pick, self._plant.stations[destination].drop
        if pick is None or drop is None:
            return []
        loads = dict(routing.loads)
        return [
            name
            for name, roadmap in self._roadmaps.items()
            if name in routing.carriers
            and roadmap.for_load(loads.get(name)).travel_time(pick, drop) < math.inf
            and roadmap.for_load(None).travel_time(drop, pick) < math.inf
        ]

    def needs_vehicle(self, origin: str, destination: str) -> bool:
        station = self._plant.stations[origin]
        return origin != destination or not (station.processes and station.requeue and station.reports_jobs)

    def options(self, routing: Routing, step: int, origin: str) -> tuple[str, ...]:
        """The stations for operation `step` of a job at `origin`; after the last operation, its end."""
        key = (routing, step, origin)
        if key not in self._options:
            last = step >= len(routing.operations)
            self._options[key] = tuple(
                station
                for station in routing.stations(step)
                if (not self.needs_vehicle(origin, station) or self.carriers(routing, origin, station))
                and (last or self.options(routing, step + 1, station))
            )
        return self._options[key]
