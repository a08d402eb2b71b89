"""How much charge a task takes."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from controller.model.plant import Plant, VehicleType
from controller.model.roadmap import Roadmap

# Going round other vehicles makes a way longer than on an empty floor.
_DETOUR = 1.3


class Ranges:
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap], reserve: float) -> None:
        self._plant = plant
        self._roadmaps = roadmaps
        self._reserve = reserve
        self._expected: Mapping[str, float] = {}
        self._longest = {
            name: self._longest_task(kind) for name, kind in plant.vehicle_types.items() if kind.battery
        }

    def to_charger(self, kind: str, node: str) -> float:
        """Seconds to the nearest charger; 0 where there is none to go to."""
        roadmap = self._roadmaps[kind]
        chargers = [roadmap.index[name] for name in self._plant.layout.chargers]
        seconds = roadmap.times_to(*chargers)[roadmap.index[node]] if chargers else 0.0
        return seconds if seconds < math.inf else 0.0

    def needed(self, drain: float, seconds: float) -> float:
        """The charge, reserve included, for this much driving."""
        return self._reserve + drain * _DETOUR * seconds

    def for_any_task(self, kind: str, drain: float) -> float:
        return self.needed(drain, max(self._longest[kind], self._expected.get(kind, 0.0)))

    def expect(self, seconds: Mapping[str, float]) -> None:
        """By type: a task that waits for a vehicle with enough charge, as one on a long way round may."""
        self._expected = seconds

    def problems(self) -> Iterator[str]:
        for name, seconds in self._longest.items():
            battery = self._plant.vehicle_types[name].battery
            assert battery is not None
            if not self._reaches_a_charger(name):
                yield f"Type {name} has a battery, but can reach no charger. List one under layout.chargers."
            elif self.needed(100 / battery.drive_time, seconds) > 100:
                yield (
                    f"A full battery of type {name} lasts {battery.drive_time:.0f} s, which with the "
                    f"reserve does not cover the longest task and the way to a charger ({seconds:.0f} s). "
                    "Add chargers near the far stations, or lower control.battery_reserve."
                )

    def _reaches_a_charger(self, kind: str) -> bool:
        time = self._roadmaps[kind].travel_time
        starts = [vehicle.start for vehicle in self._plant.vehicles.values() if vehicle.type.name == kind]
        return all(
            any(time(start, node) < math.inf for node in self._plant.layout.chargers) for start in starts
        )

    def _longest_task(self, kind: VehicleType) -> float:
        """The longest way to a pick, plus the longest from a pick by a drop to a charger."""
        roadmap, stations = self._roadmaps[kind.name], self._plant.stations.values()
        picks = [roadmap.index[station.pick] for station in stations if station.pick]
        empty = max((_longest(roadmap.times_to(pick)) for pick in picks), default=0.0)
        loaded = [
            _longest(np.asarray(roadmap.times_to(roadmap.index[drop]))[picks])
            + self.to_charger(kind.name, drop)
            for station in stations
            if (drop := station.drop)
        ]
        return empty + max(loaded, default=0.0) + 2 * kind.handling_time


def _longest(times: object) -> float:
    seconds = np.asarray(times)
    return float(seconds.max(initial=0.0, where=np.isfinite(seconds)))
