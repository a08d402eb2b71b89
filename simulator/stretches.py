"""What a virtual vehicle drives: edges as its type and load have them, turns, and ways off the lanes."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from controller.events import Position
from controller.model.layout import Edge, Layout, Node
from controller.model.plant import VehicleType
from controller.model.rules import Load
from simulator.collisions import Cells
from simulator.floor import Floor
from simulator.outlines import Placing

_QUICKEST_QUARTER_TURN = 0.1  # seconds; a turn must take some, or nothing could be hit in it


class Bend(NamedTuple):
    """A straight piece of a stretch, along which the heading changes evenly."""

    start: float  # metres into the stretch
    x: float
    y: float
    theta: float
    dx: float  # the changes for each metre driven
    dy: float
    spin: float


@dataclass(frozen=True, slots=True)
class Stretch:
    """An edge as one vehicle type drives it."""

    start: str
    end: str
    origin: Node
    length: float
    speed: float
    dx: float  # the change in x and y for each metre driven
    dy: float
    cells: Cells
    arrival: Position
    bends: tuple[Bend, ...] = ()  # none: it is one straight line, and the vehicle faces along it
    edge: Edge | None = None
    is_turn: bool = False  # on the spot, so that its length and speed are in radians

    def bend_number(self, along: float) -> int:
        return bisect_right(self.bends, along, key=lambda bend: bend.start) - 1

    def placing(self, along: float) -> Placing:
        if not self.bends:
            return (
                self.origin.x + self.dx * along,
                self.origin.y + self.dy * along,
                math.atan2(self.dy, self.dx),
            )
        start, x, y, theta, dx, dy, spin = self.bends[self.bend_number(along)]
        return x + dx * (along - start), y + dy * (along - start), theta + spin * (along - start)

    def short_by(self, metres: float) -> "Stretch":
        if self.bends:
            x, y, theta = self.placing(self.length - metres)
        else:
            x, y, theta = (
                self.arrival.x - self.dx * metres,
                self.arrival.y - self.dy * metres,
                self.arrival.theta,
            )
        return replace(
            self, length=self.length - metres, arrival=replace(self.arrival, x=x, y=y, theta=theta)
        )


def is_steered(layout: Layout, kind: VehicleType) -> bool:
    """Something depends on how it faces. It then has its true outline, and turns as a real one does."""
    limits = (edge.rules.limits_heading for edge in layout.edges_of(kind.name))
    return not kind.turns_on_spot or kind.turn_time > 0 or any(limits)


class Track:
    """The stretches that one vehicle type may drive."""

    def __init__(self, floor: Floor, vehicle_type: VehicleType) -> None:
        self.type = vehicle_type
        self.steered = is_steered(floor.plant.layout, vehicle_type)
        self._floor = floor
        self._layout = floor.plant.layout
        self._known: dict[tuple[str, str, Load, bool], Stretch] = {}

    def stretch(self, start: str, end: str, load: Load = None, backwards: bool = False) -> Stretch | None:
        """`backwards` counts only where the lane gives no orientation."""
        stretch = self._known.get((start, end, load, backwards))
        if stretch is None:
            layout = self._layout
            twins = start == end and start in layout.nodes
            edge = Edge(start, end, 0.0) if twins else layout.edges.get((start, end))
            if edge is not None and edge.permits(self.type.name):
                edge = edge.as_driven(self.type.name, load)
                stretch = self._known[start, end, load, backwards] = self._along(edge, backwards)
        return stretch

    def _along(self, edge: Edge, backwards: bool) -> Stretch:
        nodes, rules = self._layout.nodes, edge.rules
        speed = edge.speed_for(self.type.speed)
        straight = replace(
            self._build(edge.start, edge.end, nodes[edge.start], edge.length, speed), edge=edge
        )
        if not (edge.curve or self.steered) or not self._layout.has_direction(edge):
            return straight
        offset = math.pi * backwards if rules.orientation is None else rules.orientation
        fixed = rules.orientation_is_global and rules.orientation is not None
        placings = [
            (x, y, offset if fixed else tangent + offset) for x, y, tangent in self._layout.marks(edge)
        ]
        bent = self._through(straight, placings, edge.length)
        turns_at_once = not self.steered and nodes[edge.end].theta is not None
        return replace(bent, arrival=straight.arrival) if turns_at_once else bent

    def rest_of(self, whole: Stretch, spot: Node) -> Stretch:
        """The way to a stretch's end from somewhere other than its start."""
        if whole.bends:
            return self._rest_of_bends(whole, spot)
        scale = math.hypot(whole.dx, whole.dy) or 1.0
        length = spot.distance_to(whole.arrival.x, whole.arrival.y) / scale
        return replace(self._build(whole.start, whole.end, spot, length, whole.speed), edge=whole.edge)

    def _rest_of_bends(self, whole: Stretch, spot: Node) -> Stretch:
        ends = [*(bend.start for bend in whole.bends[1:]), whole.length]

        def nearest(bend: Bend, end: float) -> float:
            along = ((spot.x - bend.x) * bend.dx + (spot.y - bend.y) * bend.dy) / (bend.dx**2 + bend.dy**2)
            return min(max(bend.start, bend.start + along), end)

        joins = min(map(nearest, whole.bends, ends), key=lambda at: spot.distance_to(*whole.placing(at)[:2]))
        onward = [whole.placing(end) for end in ends if end > joins or end == whole.length]
        rest = self._through(
            replace(whole, origin=spot), [(spot.x, spot.y, whole.placing(joins)[2]), *onward]
        )
        return replace(rest, arrival=whole.arrival)

    def between(self, origin: Node, goal: Node) -> Stretch:
        """A way that is no edge. A steered vehicle shifts along it without turning."""
        length, space = origin.distance_to(goal.x, goal.y), self._floor.space
        dx, dy = ((goal.x - origin.x) / length, (goal.y - origin.y) / length) if length else (0.0, 0.0)
        cells = space.cover(origin, goal, self.type.radius) if space else ()
        theta = origin.theta or 0.0
        bends = (Bend(0.0, origin.x, origin.y, theta, dx, dy, 0.0),) if self.steered else ()
        arrival = Position(goal.x, goal.y, theta, goal.map_id)
        return Stretch("", "", origin, length, self.type.speed, dx, dy, cells, arrival, bends)

    def last_bit(self, whole: Stretch, metres: float) -> Stretch:
        """Of an edge whose end has been reported already."""
        x, y, theta = whole.placing(whole.length - metres)
        return replace(self.rest_of(whole, Node(x, y, whole.arrival.map_id or "", theta)), start="", end="")

    def turn(self, spot: Node, angle: float) -> Stretch:
        theta, still = spot.theta or 0.0, self.between(spot, spot)
        return replace(
            still,
            length=abs(angle),
            speed=math.pi / 2 / max(self.type.turn_time, _QUICKEST_QUARTER_TURN),
            arrival=replace(still.arrival, theta=math.remainder(theta + angle, math.tau)),
            bends=(Bend(0.0, spot.x, spot.y, theta, 0.0, 0.0, math.copysign(1.0, angle)),),
            is_turn=True,
        )

    def resting_heading(self, node: str) -> float:
        """How a person would put a vehicle on the node: as if it had driven there, or was about to leave."""
        theta = self._layout.nodes[node].for_type(self.type.name).theta
        if theta is not None or not self.steered:
            return theta or 0.0
        stretches = [self.stretch(*ends) for ends in self._layout.edges if node in ends]
        bent = [each for each in stretches if each and each.bends]
        headings = [each.arrival.theta for each in bent if each.end == node] + [
            each.bends[0].theta for each in bent
        ]
        return headings[0] if headings else 0.0

    def _through(self, like: Stretch, placings: Sequence[Placing], length: float = 0.0) -> Stretch:
        """`length` is the distance really driven, if that is more than the line through the placings."""
        pieces = [
            (one, other, metres)
            for one, other in pairwise(placings)
            if (metres := math.dist(one[:2], other[:2]))
        ]
        drawn = sum(metres for _, _, metres in pieces)
        scale, along, bends = max(length, drawn) / (drawn or 1.0), 0.0, []
        for one, other, metres in pieces:
            changes = ((after - before) / (metres * scale) for before, after in zip(one, other, strict=True))
            bends.append(Bend(along, *one, *changes))
            along += metres * scale
        space, maps = self._floor.space, (like.origin.map_id, like.arrival.map_id or like.origin.map_id)
        spots = [(Node(*one[:2], maps[0]), Node(*other[:2], maps[1])) for one, other in pairwise(placings)]
        covered = (cell for ends in spots for cell in space.cover(*ends, self.type.radius)) if space else ()
        cells = tuple({id(cell): cell for cell in covered}.values())
        arrival = replace(like.arrival, theta=math.remainder(placings[-1][2], math.tau))
        return replace(like, length=along, cells=cells, arrival=arrival, bends=tuple(bends))

    def _build(self, start: str, end: str, origin: Node, length: float, speed: float) -> Stretch:
        space, goal = self._floor.space, self._layout.nodes[end].for_type(self.type.name)
        dx, dy = ((goal.x - origin.x) / length, (goal.y - origin.y) / length) if length else (0.0, 0.0)
        cells = space.cover(origin, goal, self.type.radius) if space else ()
        theta = math.atan2(dy, dx) if goal.theta is None else goal.theta
        arrival = Position(goal.x, goal.y, theta, goal.map_id)
        return Stretch(start, end, origin, length, speed, dx, dy, cells, arrival)
