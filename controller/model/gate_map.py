"""Where the gates are on the track, and where no vehicle may therefore be made to stop."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from controller.model.gates import Door, Lift
from controller.model.layout import Layout
from controller.model.plant import Plant

Lane = tuple[str, str]

_ONE_SPOT = 1.0  # metres


class Cabin(NamedTuple):
    lift: str
    floor: int  # counted from 0


class GateMap:
    def __init__(self, plant: Plant) -> None:
        layout = self._layout = plant.layout
        self.cabins = {
            node: Cabin(lift.name, floor)
            for lift in layout.lifts.values()
            for floor, node in enumerate(lift.nodes)
        }
        self._neighbours: dict[str, dict[str, float]] = defaultdict(dict)
        for edge in layout.edges.values() if layout.gates else ():
            self._neighbours[edge.start][edge.end] = self._neighbours[edge.end][edge.start] = edge.length
        # For each gate, the lanes and rides that cannot be used without it. Each is listed one way round.
        self.lanes: dict[str, tuple[Lane, ...]] = {door.name: door.lanes for door in layout.doors.values()}
        self.lanes |= {lift.name: tuple(self._lanes_of(lift)) for lift in layout.lifts.values()}
        self.on_lane: dict[Lane, tuple[str, ...]] = {}  # the gates of each, both ways round
        for name, lanes in self.lanes.items():
            for lane in lanes:
                self.on_lane[lane] = self.on_lane[lane[::-1]] = (*self.on_lane.get(lane, ()), name)
        reach = max((kind.radius + kind.deviation for kind in plant.vehicle_types.values()), default=0.0)
        # For each gate, the nodes on which a vehicle that goes through it has some of its body in its door.
        self.doorways = {door.name: self._doorway(door, reach) for door in layout.doors.values()}
        # A cabin's door is taken to be as far from its node as the largest vehicle reaches.
        stops = stopping_places(plant)
        self.near_cabins = {lift.name: self._near_cabin(lift, 2 * reach) for lift in layout.lifts.values()}
        # One that rests on a station must not keep the lift from every other floor.
        for name, nodes in self.near_cabins.items():
            self.doorways[name] = tuple(node for node in nodes if node not in stops)
        self.in_doorways = {node for nodes in self.doorways.values() for node in nodes}
        self.no_stopping = frozenset((self.in_doorways - stops) | self.cabins.keys())

    def is_ride(self, start: str, end: str) -> bool:
        one, other = self.cabins.get(start), self.cabins.get(end)
        return one is not None and other is not None and one.lift == other.lift and start != end

    def _lanes_of(self, lift: Lift) -> Iterator[Lane]:
        for floor, node in enumerate(lift.nodes):
            yield from ((node, other) for other in (*self._neighbours[node], *lift.nodes[floor + 1 :]))

    def _near_cabin(self, lift: Lift, reach: float) -> tuple[str, ...]:
        nodes, near = self._layout.nodes, dict[str, None]()
        for cabin in lift.nodes:
            pending = list(self._neighbours[cabin])
            while pending:
                node = pending.pop()
                is_near = nodes[cabin].distance_to(nodes[node].x, nodes[node].y) < reach
                if is_near and node not in near and node not in self.cabins:
                    near[node] = None
                    pending += self._neighbours[node]
        return tuple(near)

    def _doorway(self, door: Door, reach: float) -> tuple[str, ...]:
        gaps: dict[str, float] = {}
        pending = []
        for lane in door.lanes:
            for node in lane:
                neighbours = self._neighbours[node]
                inside = len(neighbours) > 1 and all(
                    (node, other) in door.lanes or (other, node) in door.lanes for other in neighbours
                )
                if inside:  # such as B, where the door is given as A to B and B to C
                    gaps[node] = reach
                gap = door.distance_to(self._layout.nodes[node].x, self._layout.nodes[node].y)
                pending.append((node, self._neighbours[lane[0]][lane[1]] / 2 if gap is None else gap))
        while pending:
            node, gap = pending.pop()
            if gap < min(reach, gaps.get(node, math.inf)):
                gaps[node] = gap
                pending += [(other, gap + length) for other, length in self._neighbours[node].items()]
        return tuple(gaps)


def stopping_places(plant: Plant) -> set[str]:
    """The nodes on which the plant file has vehicles stand."""
    docks = (node for station in plant.stations.values() for node in (station.drop, station.pick) if node)
    starts = (vehicle.start for vehicle in plant.vehicles.values())
    return {*docks, *starts, *plant.layout.parking, *plant.layout.chargers}


def without_gates(plant: Plant) -> Plant:
    """What is left of the track for a driver that cannot ask doors and lifts."""
    gated = GateMap(plant).on_lane
    edges = {ends: edge for ends, edge in plant.layout.edges.items() if ends not in gated}
    return replace(plant, layout=replace(plant.layout, edges=edges, doors={}, lifts={}))


def shafts(layout: Layout) -> list[list[str]]:
    """Groups of nodes that lanes join from map to map on one spot, which only a lift can do."""
    groups: dict[str, list[str]] = {}
    for start, end in layout.edges:
        one, other = layout.nodes[start], layout.nodes[end]
        if one.map_id != other.map_id and one.distance_to(other.x, other.y) < _ONE_SPOT:
            group = list(dict.fromkeys((*groups.get(start, [start]), *groups.get(end, [end]))))
            groups.update(dict.fromkeys(group, group))
    return [group for node, group in groups.items() if group[0] == node]
