"""The pieces in which a virtual vehicle drives its base.

A tidy vehicle drives each edge in one piece. One that reports a node early has a last bit left to drive
after that, and one that has docked or swerved has a way back to its lane. A steered one also turns.
"""

import math
from collections.abc import Callable
from enum import Enum, auto

from adapters.files.habits import Habits
from controller.events import Position
from controller.model.layout import Layout, Node
from controller.model.rules import Load, due
from simulator.helm import Helm
from simulator.orders import HeldOrder
from simulator.stretches import Stretch, Track


class _Leg(Enum):
    EDGE = auto()
    VIA = auto()
    TURN = auto()  # onto the next edge
    FACING = auto()  # the turn to a node's own heading


class Legs:
    def __init__(
        self, layout: Layout, track: Track, habits: Habits, helm: Helm, load: Callable[[], Load]
    ) -> None:
        self.via: list[Node] = []  # points to drive to before the next edge
        self.ends_edge = True  # at the end of the leg under way, it reports the next node
        self.on_node = True
        self._nodes, self._edges = layout.nodes, layout.edges
        self._track = track
        self._habits = habits
        self._helm = helm
        self._load = load
        self._rolls_on = False  # it drives the points, and turns to its node, even at the end of its base
        self._edge: Stretch | None = None  # the whole of the last one that it has entered
        self._leg = _Leg.EDGE

    def has_more(self, order: HeldOrder) -> bool:
        unsettled = bool(self.via) or self._helm.to_face is not None
        return order.index + 1 < len(order.base) or (self._rolls_on and unsettled)

    def next(self, order: HeldOrder, here: Position) -> Stretch:
        self._leg, stretch = self._choose(order, here)
        self.ends_edge = self._leg is _Leg.EDGE
        return stretch

    def _choose(self, order: HeldOrder, here: Position) -> tuple[_Leg, Stretch]:
        track, helm = self._track, self._helm
        if self.via:
            return _Leg.VIA, self._to_point(spot(here), self.via[0])
        if helm.to_face is not None:
            return _Leg.FACING, helm.turn_to_the_node(spot(here))
        stretch = self._stretch(order, order.index)
        if not self.on_node:
            stretch = track.rest_of(stretch, spot(here, stretch.origin.map_id))
        if track.steered:
            stretch = stretch if stretch.bends else helm.on_one_spot(stretch, spot(here))
            if turn := helm.turn_onto(stretch, spot(here)):
                return _Leg.TURN, turn
        helm.judge(stretch, self._load())
        self._edge = stretch
        early = min(self._early_by(stretch), stretch.length)
        return _Leg.EDGE, stretch.short_by(early) if early else stretch

    def _stretch(self, order: HeldOrder, index: int) -> Stretch:
        stretch = self._track.stretch(
            order.base[index], order.base[index + 1], self._load(), order.is_backwards(index)
        )
        assert stretch is not None
        return stretch

    def _early_by(self, stretch: Stretch) -> float:
        return (
            0.0
            if self._track.steered and self._helm.turns_at_the_end(stretch)
            else self._habits.reports_early
        )

    def _to_point(self, here: Node, point: Node) -> Stretch:
        """The last bit of a curve is driven along the curve."""
        edge, early = self._edge, self._habits.reports_early
        if edge and len(edge.bends) > 1 and point is self._nodes[edge.end]:
            early = min(early, edge.length)
            if here.distance_to(*edge.placing(edge.length - early)[:2]) < 1e-6:
                return self._track.last_bit(edge, early)
        return self._track.between(here, point)

    def passed_point(self) -> None:
        if self._leg is _Leg.VIA:
            del self.via[0]
        elif self._leg is _Leg.FACING:
            self._helm.to_face = None

    def reported(self, node: str) -> None:
        assert self._edge is not None
        self.on_node = not self._early_by(self._edge)
        if not self.on_node:
            self.via, self._rolls_on = [self._nodes[node]], not self._habits.stops_short
        if self._track.steered:
            self._helm.arrived(self._edge)
            self._rolls_on = self._rolls_on or self._helm.to_face is not None

    def leave_lane(self, *via: Node, at_once: bool = False) -> None:
        self.via, self.on_node, self._rolls_on = [*via, *self.via], False, at_once

    def stand(self) -> None:
        self._rolls_on = False

    def begin_order(self, first: str, here: Position, slack: float) -> None:
        """Beside its first node, it goes there first. It cuts no corner that it was not given."""
        node = self._nodes[first]
        gap = node.distance_to(here.x, here.y)
        self.on_node, self._rolls_on = not gap, self._helm.to_face is not None
        self.via = [node] if 0 < gap <= slack else []

    def docking_heading(self, name: str, facing: float) -> float:
        """The node's own, or that of the edge into it which is nearest to how the vehicle faces."""
        if self._track.steered:
            last = self._edge.bends[-1] if self._edge and self._edge.bends else None
            backs_in = last is not None and last.dx * math.cos(facing) + last.dy * math.sin(facing) < 0
            return facing + math.pi if backs_in else facing
        node = self._nodes[name]
        before = (self._nodes[start] for start, end in self._edges if end == name)
        headings = [math.atan2(node.y - start.y, node.x - start.x) for start in before]
        if node.theta is not None:
            return node.theta
        return max(headings, key=lambda heading: math.cos(heading - facing), default=facing)

    def exit_speed(self, order: HeldOrder, braking: float | None) -> float:
        """The highest speed at which it may leave this leg, and still stop at the end of its base."""
        if not braking or not self.ends_edge:
            return 0.0
        base, squared, metres = order.base, math.inf, 0.0
        for index in range(order.index + 1, len(base) - 1):
            stretch = self._stretch(order, index)
            if order.manner and self._stops_before(order, index, stretch):
                break
            squared = min(squared, stretch.speed**2 + 2 * braking * metres)
            metres += stretch.length
            if 2 * braking * metres >= squared:
                break
        return math.sqrt(min(squared, 2 * braking * metres))

    def _stops_before(self, order: HeldOrder, index: int, stretch: Stretch) -> bool:
        assert stretch.edge is not None
        actions = (
            *self._nodes[stretch.start].for_type(self._track.type.name).rules.actions,
            *stretch.edge.rules.actions,
        )
        if any(action.stops_the_vehicle for action in due(actions, self._load())):
            return True
        return self._track.steered and self._helm.must_stop_between(self._stretch(order, index - 1), stretch)


def spot(position: Position, map_id: str = "default") -> Node:
    return Node(position.x, position.y, position.map_id or map_id, position.theta)
