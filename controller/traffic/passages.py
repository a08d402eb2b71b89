"""Passages: the ways across nodes on which no vehicle may be made to stop, such as a lift's cabin.

A passage is planned, booked and released as one move, from a node where a vehicle may wait to the next
such node. So nobody enters a doorway or a cabin before the way out is theirs.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from controller.model.gate_map import GateMap
from controller.model.roadmap import Roadmap
from controller.traffic.cells import Footprint
from controller.traffic.route import Hop


class Passage(NamedTuple):
    poses: tuple[int, ...]  # both ends included
    nodes: tuple[int, ...]
    durations: tuple[float, ...]

    def is_cut(self, closed: Mapping[int, set[int]]) -> bool:
        return any(end in closed.get(start, ()) for start, end in pairwise(self.nodes))

    def end(self, start: float) -> float:
        """Added up as the timetable does, to the last bit, so that it fits the slot that it had before."""
        for duration in self.durations:
            start += duration
        return start

    def hops(self, start: float, end: float) -> Iterator[Hop]:
        for pose, duration in zip(self.poses[1:-1], self.durations, strict=False):
            yield Hop(pose, start, start + duration)
            start += duration
        yield Hop(self.poses[-1], start, end)


class Moves:
    """What one vehicle type can do from each node: `Roadmap.exits` and `Footprint.gained`, with passages.

    An edge is keyed by its end, and `passages[n]` by `~n`.
    """

    def __init__(self, roadmap: Roadmap, footprint: Footprint, gates: GateMap) -> None:
        self.exits, self.gained = roadmap.exits, footprint.gained
        self.passages: list[Passage] = []
        self.no_stopping = frozenset(
            node
            for node, name in enumerate(roadmap.names if gates.no_stopping else ())
            if name in gates.no_stopping
        )
        if not self.no_stopping:
            return
        self.exits, self.gained = list(self.exits), list(self.gained)
        for start, exits in enumerate(roadmap.exits):
            if not self.no_stopping.isdisjoint(exits):
                self.exits[start] = {end: time for end, time in exits.items() if end not in self.no_stopping}
                self.gained[start] = dict(footprint.gained[start])
                for nodes in self._ways_across(roadmap, gates, start):
                    self._add(roadmap, footprint, nodes)

    def _add(self, roadmap: Roadmap, footprint: Footprint, nodes: Sequence[int]) -> None:
        start, key = nodes[0], ~len(self.passages)
        durations = tuple(roadmap.exits[one][other] for one, other in pairwise(nodes))
        cells = dict.fromkeys(cell for one, other in pairwise(nodes) for cell in footprint.gained[one][other])
        self.passages.append(Passage(tuple(nodes), tuple(roadmap.node_of[each] for each in nodes), durations))
        self.exits[start][key] = sum(durations)
        self.gained[start][key] = tuple(cell for cell in cells if cell not in footprint.at_node[start])

    def _ways_across(self, roadmap: Roadmap, gates: GateMap, start: int) -> Iterator[tuple[int, ...]]:
        """The quickest to each node beyond, for each choice of gates. None rides a lift twice running."""
        names = roadmap.names

        def gates_on(one: int, other: int) -> set[str]:
            return set(gates.on_lane.get((names[one], names[other]), ()))

        def is_ride(one: int, other: int) -> bool:
            return gates.is_ride(names[one], names[other])

        heap: list[tuple[float, tuple[int, ...]]] = sorted(
            (time, (start, end)) for end, time in roadmap.exits[start].items() if end in self.no_stopping
        )
        seen = set()
        while heap:
            time, nodes = heapq.heappop(heap)
            used = frozenset().union(*(gates_on(*lane) for lane in pairwise(nodes)))
            before, last = nodes[-2:]
            if (before, last, used) in seen:
                continue
            seen.add((before, last, used))
            if last not in self.no_stopping:
                yield nodes
                continue
            for end, duration in roadmap.exits[last].items():
                if end not in nodes and not (is_ride(before, last) and is_ride(last, end)):
                    heapq.heappush(heap, (time + duration, (*nodes, end)))
