"""The track: nodes, one-way edges, and the places with a special use."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from controller.model.curve import Curve, Mark
from controller.model.gates import Door, Gate, Lift
from controller.model.rules import NO_LANE_RULES, NO_NODE_RULES, LaneRules, Load, NodeRules

_SAME_SPOT = 0.01  # metres


@dataclass(frozen=True, slots=True)
class Node:
    x: float
    y: float
    map_id: str = "default"
    theta: float | None = None
    rules: NodeRules = NO_NODE_RULES
    variants: tuple[tuple[str, "Node"], ...] = ()  # the same spot, as single vehicle types are to use it

    def for_type(self, vehicle_type: str) -> "Node":
        return dict(self.variants).get(vehicle_type, self) if self.variants else self

    def distance_to(self, x: float, y: float) -> float:
        return math.hypot(self.x - x, self.y - y)


@dataclass(frozen=True, slots=True)
class Edge:
    """One direction of a lane. Its shape is its curve, or else the straight line; `length` may be longer."""

    start: str
    end: str
    length: float
    max_speed: float | None = None
    vehicle_types: frozenset[str] | None = None  # None: every type
    name: str | None = None  # the id that vehicles know it by, where the layout gives one
    curve: Curve | None = None
    rules: LaneRules = NO_LANE_RULES
    others: tuple["Edge", ...] = ()  # between the same nodes, for other vehicle types or other loads

    @property
    def variants(self) -> tuple["Edge", ...]:
        return (self, *self.others)

    def is_for(self, vehicle_type: str) -> bool:
        """This variant is, whatever the others are."""
        return self.vehicle_types is None or vehicle_type in self.vehicle_types

    def permits(self, vehicle_type: str) -> bool:
        return self.is_for(vehicle_type) or any(other.is_for(vehicle_type) for other in self.others)

    def variant(self, vehicle_type: str, load: Load) -> "Edge | None":
        """The one for this type and load."""
        fitting = (
            each for each in self.variants if each.is_for(vehicle_type) and each.rules.loads.admit(load)
        )
        return next(fitting, None)

    def as_driven(self, vehicle_type: str, load: Load) -> "Edge":
        """A vehicle that is on it with a load that it should not have there must still drive to its end."""
        of_type = (each for each in self.variants if each.is_for(vehicle_type))
        return self.variant(vehicle_type, load) or next(of_type, self)

    def reversed(self) -> "Edge":
        """The same lane, driven from its other end."""
        rules = self.rules
        if rules.turn_at_start is not rules.turn_at_end:
            rules = replace(rules, turn_at_start=rules.turn_at_end, turn_at_end=rules.turn_at_start)
        curve = self.curve and self.curve.reversed()
        return Edge(self.end, self.start, self.length, self.max_speed, self.vehicle_types, None, curve, rules)

    def with_variant(self, other: "Edge") -> "Edge":
        return replace(self, others=(*self.others, other))

    def competes_with(self, other: "Edge") -> bool:
        """Some vehicle could take either of these two variants."""
        mine, theirs = self.vehicle_types, other.vehicle_types
        share_a_type = mine is None or theirs is None or not mine.isdisjoint(theirs)
        return share_a_type and self.rules.loads.overlap(other.rules.loads)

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

    @cached_property
    def has_rules(self) -> bool:
        """For any type. Most layouts have none, and this spares looking for each."""
        nodes = self.nodes.values()
        return any(edge.others or edge.rules != NO_LANE_RULES for edge in self.edges.values()) or any(
            node.variants or node.rules.actions for node in nodes
        )

    def edges_of(self, vehicle_type: str) -> Iterator[Edge]:
        """Every variant that the type may drive with some load."""
        for edge in self.edges.values():
            if edge.start != edge.end:
                yield from (each for each in edge.variants if each.is_for(vehicle_type))

    def marks(self, edge: Edge) -> tuple[Mark, ...]:
        if edge.curve:
            return edge.curve.marks
        start, end = self.nodes[edge.start], self.nodes[edge.end]
        tangent = math.atan2(end.y - start.y, end.x - start.x)
        return Mark(start.x, start.y, tangent), Mark(end.x, end.y, tangent)

    def courses(self) -> dict[tuple[str, str], list[tuple[Mark, ...]]]:
        """The lines of each edge that has a curve, one for each variant."""
        curved = (
            edge for edge in self.edges.values() if edge.curve or any(each.curve for each in edge.others)
        )
        return {(edge.start, edge.end): [self.marks(each) for each in edge.variants] for edge in curved}

    def has_direction(self, edge: Edge) -> bool:
        """Driving it takes the vehicle to another spot."""
        end = self.nodes[edge.end]
        return edge.curve is not None or self.nodes[edge.start].distance_to(end.x, end.y) > _SAME_SPOT
