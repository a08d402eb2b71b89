"""The track: nodes, one-way edges, and the places with a special use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.model.gates import Door, Gate, Lift


@dataclass(frozen=True, slots=True)
class Node:
    x: float
    y: float
    map_id: str = "default"
    theta: float | None = None

    def distance_to(self, x: float, y: float) -> float:
        return math.hypot(self.x - x, self.y - y)


@dataclass(frozen=True, slots=True)
class Edge:
    """One direction of a lane. Its shape is the straight line; `length` may be longer."""

    start: str
    end: str
    length: float
    max_speed: float | None = None
    vehicle_types: frozenset[str] | None = None  # None: every type
    name: str | None = None  # the id that vehicles know it by, where the layout gives one

    def permits(self, vehicle_type: str) -> bool:
        return self.vehicle_types is None or vehicle_type in self.vehicle_types

    def speed_for(self, top_speed: float) -> float:
        return min(top_speed, self.max_speed or top_speed)


@dataclass(frozen=True)
class Layout:
    nodes: Mapping[str, Node]
    edges: Mapping[tuple[str, str], Edge]
    parking: tuple[str, ...] = ()
    chargers: tuple[str, ...] = ()
    zones: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # each admits one vehicle at a time
    doors: Mapping[str, Door] = field(default_factory=dict)
    lifts: Mapping[str, Lift] = field(default_factory=dict)

    @property
    def gates(self) -> dict[str, Gate]:
        return {**self.doors, **self.lifts}

    @property
    def rides(self) -> dict[tuple[str, str], float]:
        """The seconds of each ride that a lift can give."""
        return {(start, end): time for lift in self.lifts.values() for start, end, time in lift.rides()}
