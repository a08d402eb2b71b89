"""Which nodes stay connected when some edges are obstructed, and how long the ways then take."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from controller.model.roadmap import Roadmap
from controller.traffic.cells import Footprint

_CACHED_TIMES = 2_000_000


class EdgeList:
    """One roadmap's moves by number, and the moves that take each cell."""

    def __init__(self, roadmap: Roadmap, footprint: Footprint) -> None:
        self.roadmap = roadmap
        self.nodes = len(roadmap.names)
        self.edges = [(start, end) for start, exits in enumerate(roadmap.exits) for end in exits]
        self.along: dict[tuple[int, int], list[int]] = {}  # the moves from one node to another
        for number, (start, end) in enumerate(self.edges):
            self.along.setdefault((roadmap.node_of[start], roadmap.node_of[end]), []).append(number)
        self.ends = np.array(self.edges, dtype=np.int32).reshape(-1, 2)
        self.seconds = np.array([roadmap.exits[start][end] for start, end in self.edges], dtype=np.float64)
        self._users: dict[int, list[int]] = defaultdict(list)
        for number, edge in enumerate(self.edges):
            for cell in footprint.on_edge(*edge):
                self._users[cell].append(number)

    def through(self, cells: Iterable[int]) -> set[int]:
        return {edge for cell in cells for edge in self._users.get(cell, ())}


class Connectivity:
    def __init__(self, edges: EdgeList, obstructed: Iterable[int]) -> None:
        usable = np.ones(len(edges.ends), dtype=bool)
        usable[list(obstructed)] = False
        starts, ends = edges.ends[usable].T
        self._backwards = csr_matrix(
            (edges.seconds[usable], (ends, starts)), shape=(edges.nodes, edges.nodes)
        )
        self.region: list[int] = connected_components(self._backwards, connection="strong")[1].tolist()
        self._roadmap = roadmap = edges.roadmap
        if roadmap.headings:
            # A node as a whole counts as in the largest region that one of its poses is in.
            sizes = Counter(self.region)
            for node in range(len(roadmap.index)):
                self.region[node] = max(self.regions_at(node), key=sizes.__getitem__)
        self._reaching: dict[int, NDArray[np.bool_]] = {}
        self._times: dict[tuple[int, ...], NDArray[np.float64]] = {}

    def regions_at(self, node: int) -> list[int]:
        return [self.region[pose] for pose in self._roadmap.ends_at(node)]

    def can_reach(self, start: int, goal: int) -> bool:
        """From a pose to a node."""
        if self._roadmap.headings is None:
            return self.leads_to(start, goal)
        return start == goal or any(self.leads_to(start, pose) for pose in self._roadmap.ends_at(goal))

    def leads_to(self, start: int, goal: int) -> bool:
        """From one pose to another."""
        region = self.region[goal]
        if self.region[start] == region:
            return True
        if region not in self._reaching:
            reaching = self._reaching[region] = np.zeros(len(self.region), dtype=bool)
            reaching[breadth_first_order(self._backwards, goal, return_predecessors=False)] = True
        return bool(self._reaching[region][start])

    def travel_time(self, start: int, goals: tuple[int, ...]) -> float:
        """Seconds to the nearest of the goals."""
        if goals not in self._times:
            if len(self._times) * len(self.region) > _CACHED_TIMES:
                self._times.clear()
            self._times[goals] = dijkstra(
                self._backwards, indices=self._roadmap.goal_poses(goals), min_only=True
            )
        return float(self._times[goals][start])

    def path(self, start: int, goal: int) -> list[int]:
        """The poses of a quickest way to a node, both ends included. Empty where there is none."""
        goals = self._roadmap.goal_poses([goal])
        times, following, _ = dijkstra(
            self._backwards, indices=goals, return_predecessors=True, min_only=True
        )
        path = [start] if times[start] < math.inf else []
        while path and path[-1] not in goals:
            path.append(int(following[path[-1]]))
        return path
