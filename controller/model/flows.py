"""Where a job may go next: the machines that the fleet can reach and from which it can still finish."""

import math
from collections.abc import Mapping

from controller.model.plant import Plant, Product
from controller.model.roadmap import Roadmap


class Flows:
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap]) -> None:
        self._plant = plant
        self._roadmaps = roadmaps
        self._types = plant.vehicle_types
        self._options: dict[tuple[str, int, str], tuple[str, ...]] = {}

    def carriers(self, product: str, origin: str, destination: str) -> list[str]:
        """The vehicle types that can make this move, and come back to make another."""
        pick, drop = self._plant.stations[origin].pick, self._plant.stations[destination].drop
        if pick is None or drop is None:
            return []
        return [
            name
            for name, roadmap in self._roadmaps.items()
            if self._types[name].carries(product)
            and roadmap.travel_time(pick, drop) < math.inf
            and roadmap.travel_time(drop, pick) < math.inf
        ]

    def needs_vehicle(self, origin: str, destination: str) -> bool:
        station = self._plant.stations[origin]
        return origin != destination or not (station.requeue and station.reports_jobs)

    def options(self, product: Product, step: int, origin: str) -> tuple[str, ...]:
        """The stations for operation `step` of a job at `origin`; after the last operation, its sink."""
        key = (product.name, step, origin)
        if key not in self._options:
            last = step >= len(product.operations)
            self._options[key] = tuple(
                station
                for station in ((product.sink,) if last else product.operations[step])
                if (not self.needs_vehicle(origin, station) or self.carriers(product.name, origin, station))
                and (last or self.options(product, step + 1, station))
            )
        return self._options[key]
