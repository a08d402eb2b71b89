"""Driving times between stations, small enough to send to a worker with each pricing."""

from array import array
from collections.abc import Sequence

from controller.model.plant import Plant
from controller.model.roadmap import Roadmap


class StationRoadmap(Roadmap):
    """Answers `travel_time` between the pick and drop nodes of a plant, and knows no other node."""

    def __init__(self, plant: Plant, whole: Roadmap) -> None:
        ends = (node for station in plant.stations.values() for node in (station.pick, station.drop) if node)
        self.names = list(dict.fromkeys(ends))
        self.index = {name: number for number, name in enumerate(self.names)}
        numbers = [whole.index[name] for name in self.names]
        self._table = [array("d", map(whole.times_to(goal).__getitem__, numbers)) for goal in numbers]
        self._by_load = {
            each.loads[0]: StationRoadmap(plant, each) for each in whole.by_load if each is not whole
        }

    def times_to(self, *goals: int) -> Sequence[float]:
        (goal,) = goals
        return self._table[goal]
