"""Which nodes stay connected when some edges are obstructed."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from controller.model.roadmap import Roadmap
from controller.traffic.cells import Footprint


class EdgeList:
    """One vehicle type's edges by number, and the edges that take each cell."""

    def __init__(self, roadmap: Roadmap, footprint: Footprint) -> None:
        self.nodes = len(roadmap.names)
        self.edges = [(start, end) for start, exits in enumerate(roadmap.exits) for end in exits]
        self.number = {edge: number for number, edge in enumerate(self.edges)}
        self.ends = np.array(self.edges, dtype=np.int32).reshape(-1, 2)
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
        self._backwards = csr_matrix((np.ones(len(starts)), (ends, starts)), shape=(edges.nodes, edges.nodes))
        self.region: list[int] = connected_components(self._backwards, connection="strong")[1].tolist()
        self._reaching: dict[int, NDArray[np.bool_]] = {}

    def can_reach(self, start: int, goal: int) -> bool:
        region = self.region[goal]
        if self.region[start] == region:
            return True
        if region not in self._reaching:
            reaching = self._reaching[region] = np.zeros(len(self.region), dtype=bool)
            reaching[breadth_first_order(self._backwards, goal, return_predecessors=False)] = True
        return bool(self._reaching[region][start])
