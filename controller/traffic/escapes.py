"""Whether vehicles that cannot turn freely can always get out of each other's way.

A jam is undone by sending vehicles to bays one by one. So wherever they stand, and whichever bay is free, one
of them must have a clear way to it. That holds if the poses can be put in an order such that each has a way
to the bay which no later pose obstructs: the vehicle in the earliest pose then goes first. Two poses that
share a cell are never taken together, so neither counts as obstructing the other.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, product

from controller.model.roadmap import Roadmap
from controller.traffic.cells import Cells
from controller.traffic.parking import Parking

Standing = tuple[str, int]  # a roadmap's key, and a pose on it
_MOST_CHOICES_OF_BAYS = 500
_REMEDY = "Allow turning or reversing there, make those lanes one-way, or put that stretch in one zone."


def mutual_blocks(maps: Mapping[str, Roadmap], cells: Cells, parking: Parking) -> Iterator[str]:
    """`maps` are those that vehicles are routed on."""
    shares = list(dict.fromkeys(parking.bays_of[key] for key in maps))
    if len(shares) > 1 and math.prod(map(len, shares)) > _MOST_CHOICES_OF_BAYS:
        yield (
            "The vehicle types use different parking places, in too many combinations to check that a jam "
            "always comes undone. Open the parking places to every type and load."
        )
        return
    escapes = _Escapes(maps, cells, parking)
    for free in product(*map(sorted, shares)):
        if problem := escapes.problem({key: free[shares.index(parking.bays_of[key])] for key in maps}):
            yield problem
            return


class _Escapes:
    def __init__(self, maps: Mapping[str, Roadmap], cells: Cells, parking: Parking) -> None:
        self._maps, self._parking = maps, parking
        self._all = [
            (key, pose)
            for key, roadmap in maps.items()
            for pose in roadmap.real_poses
            if parking.is_at_home(key, pose)
        ]
        holders: dict[int, list[Standing]] = defaultdict(list)
        for key, pose in self._all:
            for cell in cells.footprints[key].at_node[pose]:
                holders[cell].append((key, pose))

        def holding(taken: Iterable[int]) -> frozenset[Standing]:
            return frozenset(each for cell in taken for each in holders.get(cell, ()))

        self._overlapping = {
            (key, pose): holding(cells.footprints[key].at_node[pose]) for key, pose in self._all
        }
        self._exits = {
            (key, pose): [
                (end, holding(cells.footprints[key].on_edge(pose, end)))
                for end in maps[key].exits[pose]
                if parking.is_at_home(key, end)
            ]
            for key, pose in self._all
        }
        self._later: set[Standing] = set()  # not yet in the order
        self._clear: set[Standing] = set()  # these have a way to the bay that nothing later obstructs

    def problem(self, free: Mapping[str, int]) -> str | None:
        maps, bays = self._maps, self._parking.bays_of
        times = {key: maps[key].times_to(bay) for key, bay in free.items()}
        parked = {(key, pose) for key, pose in self._all if maps[key].node_of[pose] in bays[key]}
        self._clear = {(key, pose) for key, bay in free.items() for pose in maps[key].ends_at(bay)}
        self._later = set(self._all) - {
            each for each in parked if maps[each[0]].node_of[each[1]] in free.values()
        }
        waiting = sorted((each for each in self._all if each not in parked), key=lambda e: times[e[0]][e[1]])
        while waiting:
            left = [each for each in waiting if not self._gets_out(each, free[each[0]])]
            if len(left) == len(waiting):
                return self._describe(left[0], free[left[0][0]])
            waiting = left
        return None

    def _gets_out(self, start: Standing, bay: int) -> bool:
        key, overlapping, later = start[0], self._overlapping[start], self._later
        times = self._maps[key].times_to(bay)
        came_by: dict[int, tuple[int, frozenset[Standing]] | None] = {start[1]: None}
        frontier = [(0.0, start[1])]
        while frontier:
            pose = heapq.heappop(frontier)[1]
            if (key, pose) in self._clear:
                later.discard(start)
                while (step := came_by[pose]) and later.isdisjoint(step[1]):
                    pose = step[0]
                    self._clear.add((key, pose))
                return True
            for end, obstructing in self._exits[key, pose]:
                if end not in came_by and (obstructing & later) <= overlapping:
                    came_by[end] = pose, obstructing
                    heapq.heappush(frontier, (times[end], end))
        return False

    def _describe(self, stuck: Standing, bay: int) -> str:
        key, roadmap = stuck[0], self._maps[stuck[0]]
        way = roadmap.poses_to(stuck[1], bay) or []
        obstructing = (
            other
            for pose, end in pairwise(way)
            for other in sorted(dict(self._exits.get((key, pose), ())).get(end, ()))
            if other in self._later and other not in self._overlapping[stuck]
        )
        other = next(obstructing, None)
        by = f" while another stands on {self._place(other)}" if other else ""
        return (
            f"A vehicle of type {roadmap.type.name} on {self._place(stuck)} has no way to the parking place "
            f"{roadmap.names[bay]}{by}, so a jam might not come undone. {_REMEDY}"
        )

    def _place(self, standing: Standing) -> str:
        roadmap, pose = self._maps[standing[0]], standing[1]
        heading = roadmap.headings.poses[pose].heading if roadmap.headings else None
        return roadmap.names[pose] + (
            "" if heading is None else f" (facing {round(math.degrees(heading)) % 360}deg)"
        )
