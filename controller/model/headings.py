"""The ways that one vehicle type can face on each node, and the manoeuvres between them.

A *pose* is a node together with the way that a vehicle faces there, and the turns that the lane by which it
came allows it. A *manoeuvre* leads from one pose to the next: a turn on the spot if one is needed, the drive
along an edge, and a turn to the next node's own heading if that has one.

The first poses are numbered as the nodes are. Where the heading makes no difference, that is the node's only
pose. On any other node it stands for "facing whichever way suits": no manoeuvre leads to it, and it serves
only to estimate a trip that starts from a node's name.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from controller.model.layout import Edge, Layout
from controller.model.plant import VehicleType
from controller.model.rules import Turning

IN_LINE = 0.1  # headings that differ by less, in radians, need no turn on the spot
_HALF_TURN = math.pi - 0.02  # a vehicle may take a turn as wide as this either way round


class Pose(NamedTuple):
    node: int
    heading: float | None = None  # None: any
    may_turn: Turning = Turning.BOTH


class Turn(NamedTuple):
    """On the spot, counter-clockwise if the angle is positive."""

    start: float
    angle: float
    either_way: bool = False


@dataclass(frozen=True, slots=True)
class Manoeuvre:
    edge: Edge
    end: int  # the pose that it leads to
    orientation: float | None = None  # as the lane's rules count it; None: left to the vehicle
    chosen: bool = False  # the lane leaves the orientation open, so the vehicle must be told ours
    held: bool = False  # the vehicle keeps that orientation all along the lane
    departure: float | None = None
    first_turn: Turn | None = None  # None: from a pose of any heading, or onto a lane that leaves it open
    last_turn: Turn | None = None
    ride: float | None = None  # the seconds that a lift takes, if it is not driven at all

    @property
    def quarter_turns(self) -> float:
        turns = (turn.angle for turn in (self.first_turn, self.last_turn) if turn)
        return sum(abs(angle) for angle in turns if abs(angle) > IN_LINE) / (math.pi / 2)

    @property
    def backwards(self) -> bool:
        return self.chosen and bool(self.orientation)


def apart(one: float, other: float) -> float:
    return abs(math.remainder(one - other, math.tau))


def heading_on(edge: Edge, orientation: float, tangent: float) -> float:
    is_global = edge.rules.orientation_is_global and edge.rules.orientation is not None
    return orientation if is_global else tangent + orientation


class Headings:
    def __init__(self, layout: Layout, kind: VehicleType) -> None:
        self._layout, self._kind = layout, kind
        self._index = {name: number for number, name in enumerate(layout.nodes)}
        self._theta = [node.for_type(kind.name).theta for node in layout.nodes.values()]
        self._leaving: dict[int, list[Edge]] = defaultdict(list)
        self._entering: dict[int, list[Edge]] = defaultdict(list)
        for edge in layout.edges_of(kind.name):
            self._leaving[self._index[edge.start]].append(edge)
            self._entering[self._index[edge.end]].append(edge)
        self._rides: dict[int, list[tuple[Edge, float]]] = defaultdict(list)
        for (start, end), seconds in layout.rides.items():
            self._rides[self._index[start]].append((Edge(start, end, 0.0), seconds))
        nodes = range(len(self._index))
        self._limited = [self._limits_turning(node) for node in nodes]
        # On these it has its true outline. On any other it may turn at will, and counts as a circle.
        self.keeps_its_shape = [self._has_a_held_lane(node) for node in nodes]
        self.matters = [self._limited[n] or self.keeps_its_shape[n] or kind.turn_time > 0 for n in nodes]
        self._spread_over_shared_spots()

        self.poses = [Pose(node) for node in nodes]
        self.at: list[list[int]] = [[] if self.matters[node] else [node] for node in nodes]
        self._numbers: dict[tuple[int, int | None, Turning], int] = {}
        self.manoeuvres: list[list[Manoeuvre]] = []
        self._explore()
        # Those that only a person can put a vehicle in come last.
        for node in nodes:
            for heading in self._departures(node):
                if not any(self._faces(pose, heading) for pose in self.at[node]):
                    self._pose(node, heading, Turning.BOTH)
            self._pose(node, None, Turning.BOTH)
        self._explore()
        self.last_turns: dict[int, set[Turn]] = {}  # those that end in each pose
        for manoeuvre in (manoeuvre for manoeuvres in self.manoeuvres for manoeuvre in manoeuvres):
            if manoeuvre.last_turn:
                self.last_turns.setdefault(manoeuvre.end, set()).add(manoeuvre.last_turn)

    def adrift(self, node: int) -> int:
        """The pose of a vehicle whose heading fits no lane, or is not known."""
        return self._pose(node, None, Turning.BOTH)

    def _spread_over_shared_spots(self) -> None:
        """A heading carries over to a node on the same spot or in the same lift, so both must know it."""
        edges = (edge for edges in self._leaving.values() for edge in edges if not self._has_direction(edge))
        ends = (*((edge.start, edge.end) for edge in edges), *self._layout.rides)
        pairs = [(self._index[start], self._index[end]) for start, end in ends]
        while uneven := [pair for pair in pairs if self.matters[pair[0]] != self.matters[pair[1]]]:
            for one, other in uneven:
                self.matters[one] = self.matters[other] = True

    def _explore(self) -> None:
        """An edge of no length carries a heading on, so new poses can bring further ones."""
        if not self.manoeuvres:
            for node in range(len(self._index)):
                for edge in self._entering[node]:
                    self._note_arrivals(edge)
        while len(self.manoeuvres) < len(self.poses):
            number = len(self.manoeuvres)
            is_estimate = number < len(self._index) and self.matters[number]
            self.manoeuvres.append([] if is_estimate else list(self._manoeuvres_from(self.poses[number])))

    def _note_arrivals(self, edge: Edge) -> None:
        if self._has_direction(edge):
            for orientation in self._orientations(edge):
                arrival = None if orientation is None else self._along(edge, orientation)[1]
                self._settle(edge, arrival)

    def _limits_turning(self, node: int) -> bool:
        return not (
            self._kind.turns_on_spot
            and all(edge.rules.turn_at_end is Turning.BOTH for edge in self._entering[node])
            and all(edge.rules.turn_at_start is Turning.BOTH for edge in self._leaving[node])
        )

    def _has_a_held_lane(self, node: int) -> bool:
        edges = (*self._entering[node], *self._leaving[node])
        return any(self._holds(edge) and not self._is_open(edge) for edge in edges)

    def _holds(self, edge: Edge) -> bool:
        return edge.rules.rotation_allowed is False or not self._kind.turns_on_spot

    def _is_constrained(self, edge: Edge) -> bool:
        return self._limited[self._index[edge.start]] or self._limited[self._index[edge.end]]

    def _is_open(self, edge: Edge) -> bool:
        """Nothing depends on how the vehicle faces on it."""
        return edge.rules.orientation is None and not (self._is_constrained(edge) or self._kind.turn_time)

    def _has_direction(self, edge: Edge) -> bool:
        return self._layout.has_direction(edge)

    def _orientations(self, edge: Edge) -> list[float | None]:
        kind, given = self._kind, edge.rules.orientation
        if edge.curve and edge.curve.has_corner and not kind.turns_on_spot:
            return []
        if self._is_open(edge):
            return [None]
        if given is None:
            return [0.0, math.pi] if kind.reverses and self._is_constrained(edge) else [0.0]
        marks = self._layout.marks(edge)
        backs = any(math.cos(heading_on(edge, given, mark.tangent) - mark.tangent) < -0.01 for mark in marks)
        return [] if backs and not kind.reverses else [given]

    def _along(self, edge: Edge, orientation: float) -> tuple[float, float]:
        marks = self._layout.marks(edge)
        return heading_on(edge, orientation, marks[0].tangent), heading_on(
            edge, orientation, marks[-1].tangent
        )

    def _departures(self, node: int) -> Iterator[float]:
        if (theta := self._theta[node]) is not None:
            yield theta
        for edge in filter(self._has_direction, self._leaving[node]):
            yield from (self._along(edge, each)[0] for each in self._orientations(edge) if each is not None)

    def _faces(self, pose: int, heading: float) -> bool:
        own = self.poses[pose].heading
        return own is not None and apart(own, heading) < 1e-3

    def _pose(self, node: int, heading: float | None, may_turn: Turning) -> int:
        if not self.matters[node]:
            return node
        if heading is not None:
            heading = math.remainder(heading, math.tau)
        step = None if heading is None else round(heading / math.tau * 6400) % 6400
        number = self._numbers.setdefault((node, step, may_turn), len(self.poses))
        if number == len(self.poses):
            self.poses.append(Pose(node, heading, may_turn))
            self.at[node].append(number)
        return number

    def _turn(self, start: float, goal: float, may_turn: Turning) -> Turn | None:
        """None if it is not allowed."""
        angle = math.remainder(goal - start, math.tau)
        if abs(angle) <= IN_LINE:
            return Turn(start, angle)
        if not self._kind.turns_on_spot or may_turn is Turning.NONE:
            return None
        if may_turn is not Turning.BOTH:
            angle %= math.tau if may_turn is Turning.CCW else -math.tau
        # An order cannot say which way to turn, so a vehicle might take the shorter way after all.
        return Turn(start, angle, abs(angle) > _HALF_TURN)

    def _settle(self, edge: Edge, arrival: float | None) -> tuple[int, Turn | None] | None:
        """The pose at an edge's end, after any turn to that node's heading. None: it may not make that."""
        node, may_turn = self._index[edge.end], edge.rules.turn_at_end
        theta = self._theta[node]
        if arrival is None or theta is None:
            return self._pose(node, arrival, may_turn), None
        turn = self._turn(arrival, theta, may_turn)
        return None if turn is None else (self._pose(node, theta, may_turn), turn)

    def _manoeuvres_from(self, pose: Pose) -> Iterator[Manoeuvre]:
        for ride, seconds in self._rides.get(pose.node, ()):
            # The headings of a cabin's nodes say how the two maps are turned against each other.
            below, above = (self._layout.nodes[name].theta for name in (ride.start, ride.end))
            twist = 0.0 if below is None or above is None else above - below
            heading = None if pose.heading is None else pose.heading + twist
            yield Manoeuvre(ride, self._pose(self._index[ride.end], heading, pose.may_turn), ride=seconds)
        for edge in self._leaving[pose.node]:
            may_turn = pose.may_turn & edge.rules.turn_at_start
            for orientation, departure, arrival in self._ways_along(edge, pose):
                turn = None
                if pose.heading is not None and departure is not None:
                    if (turn := self._turn(pose.heading, departure, may_turn)) is None:
                        continue
                elif departure is not None and not (self._kind.turns_on_spot and may_turn is Turning.BOTH):
                    continue
                if settled := self._settle(edge, arrival):
                    chosen = orientation is not None and edge.rules.orientation is None
                    held = departure is not None and self._holds(edge)
                    yield Manoeuvre(edge, settled[0], orientation, chosen, held, departure, turn, settled[1])

    def _ways_along(
        self, edge: Edge, pose: Pose
    ) -> Iterator[tuple[float | None, float | None, float | None]]:
        """Each orientation that it may take, with the heading at the edge's start and at its end."""
        if self._has_direction(edge):
            for each in self._orientations(edge):
                yield (each, None, None) if each is None else (each, *self._along(edge, each))
            return
        # Between two nodes on one spot it faces as before unless it is told otherwise.
        rules = edge.rules
        told = rules.orientation if rules.orientation_is_global else None
        wanted = (told, self._theta[self._index[edge.end]], pose.heading)
        heading = next((each for each in wanted if each is not None), None)
        yield None, heading, heading
