"""Quickest ways on an empty floor, for each vehicle type."""

import math
from array import array
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from controller.model.layout import Layout
from controller.model.plant import Plant, VehicleType

# Two nodes may share a spot. A step must still take time, or the passing order could hold a cycle.
SHORTEST_STEP = 0.01
_CACHED_TIMES = 8_000_000


class Roadmap:
    """The edges that one vehicle type may use. Nodes are numbered in the layout's order."""

    def __init__(self, layout: Layout, vehicle_type: VehicleType) -> None:
        self.names = list(layout.nodes)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.exits: list[dict[int, float]] = [{} for _ in self.names]
        for edge in layout.edges.values():
            if edge.permits(vehicle_type.name) and edge.start != edge.end:
                seconds = max(SHORTEST_STEP, edge.length / edge.speed_for(vehicle_type.speed))
                self.exits[self.index[edge.start]][self.index[edge.end]] = seconds
        self.rides = layout.rides
        for (start, end), seconds in self.rides.items():
            self.exits[self.index[start]][self.index[end]] = max(SHORTEST_STEP, seconds)
        self._backwards = adjacency(self.exits).T.tocsr()
        self._times: dict[tuple[int, ...], Sequence[float]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_times": {}}

    def times_to(self, *goals: int) -> Sequence[float]:
        """Seconds from every node to the nearest of the goals."""
        times = self._times.get(goals)
        if times is None:
            if len(self._times) * len(self.names) > _CACHED_TIMES:
                del self._times[next(iter(self._times))]
            table = dijkstra(self._backwards, indices=goals, min_only=True)
            times = self._times[goals] = array("d", table.tobytes())
        return times

    def travel_time(self, start: str, goal: str) -> float:
        """Infinite where there is no way."""
        return self.times_to(self.index[goal])[self.index[start]]

    def path(self, start: str, goal: str) -> list[str] | None:
        """The nodes of a quickest way, both ends included."""
        node, last = self.index[start], self.index[goal]
        times = self.times_to(last)
        if times[node] == math.inf:
            return None
        path = [start]
        while node != last:
            exits = self.exits[node]
            node = next(iter(exits)) if len(exits) == 1 else min((exits[n] + times[n], n) for n in exits)[1]
            path.append(self.names[node])
        return path


def adjacency(exits: Sequence[dict[int, float]]) -> csr_matrix:
    starts = np.cumsum([0, *(len(row) for row in exits)])
    ends = np.fromiter((end for row in exits for end in row), np.int32, starts[-1])
    seconds = np.fromiter((time for row in exits for time in row.values()), np.float64, starts[-1])
    return csr_matrix((seconds, ends, starts), shape=(len(exits), len(exits)))


def roadmaps(plant: Plant) -> dict[str, Roadmap]:
    return {name: Roadmap(plant.layout, kind) for name, kind in plant.vehicle_types.items()}
