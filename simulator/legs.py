"""The straight pieces in which a virtual vehicle drives its base.

A tidy vehicle drives each edge in one piece. One that reports a node early has a last bit left to drive
after that, and one that has docked or swerved has a way back to its lane.
"""

import math
from dataclasses import replace

from adapters.files.habits import Habits
from controller.events import Position
from controller.model.layout import Layout, Node
from simulator.motion import Stretch, Track
from simulator.orders import HeldOrder


class Legs:
    def __init__(self, layout: Layout, track: Track, habits: Habits) -> None:
        self.via: list[Node] = []  # points to drive to before the next edge
        self.ends_edge = True  # at the end of the leg under way, it reports the next node
        self.on_node = True
        self._nodes, self._edges = layout.nodes, layout.edges
        self._track = track
        self._habits = habits
        self._rolls_on = False  # it drives the points even at the end of its base

    def has_more(self, order: HeldOrder) -> bool:
        return order.index + 1 < len(order.base) or (self._rolls_on and bool(self.via))

    def next(self, order: HeldOrder, here: Position) -> Stretch:
        self.ends_edge = not self.via
        if self.via:
            return self._track.between(spot(here), self.via[0])
        stretch = self._track.stretch(order.base[order.index], order.base[order.index + 1])
        assert stretch is not None
        if not self.on_node:
            stretch = self._track.rest_of(stretch, spot(here, stretch.origin.map_id))
        early = min(self._habits.reports_early, stretch.length)
        if early:
            x, y = stretch.arrival.x - stretch.dx * early, stretch.arrival.y - stretch.dy * early
            stretch = replace(
                stretch, length=stretch.length - early, arrival=replace(stretch.arrival, x=x, y=y)
            )
        return stretch

    def passed_point(self) -> None:
        del self.via[0]

    def reported(self, node: str) -> None:
        self.on_node = not self._habits.reports_early
        if not self.on_node:
            self.via, self._rolls_on = [self._nodes[node]], not self._habits.stops_short

    def leave_lane(self, *via: Node, at_once: bool = False) -> None:
        self.via, self.on_node, self._rolls_on = [*via, *self.via], False, at_once

    def stand(self) -> None:
        self._rolls_on = False

    def begin_order(self, first: str, here: Position, slack: float) -> None:
        """Beside its first node, it goes there first. It cuts no corner that it was not given."""
        node = self._nodes[first]
        gap = node.distance_to(here.x, here.y)
        self.on_node, self._rolls_on = not gap, False
        self.via = [node] if 0 < gap <= slack else []

    def docking_heading(self, name: str, facing: float) -> float:
        """The node's own, or that of the edge into it which is nearest to how the vehicle faces."""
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
            stretch = self._track.stretch(base[index], base[index + 1])
            assert stretch is not None
            squared = min(squared, stretch.speed**2 + 2 * braking * metres)
            metres += stretch.length
            if 2 * braking * metres >= squared:
                break
        return math.sqrt(min(squared, 2 * braking * metres))


def spot(position: Position, map_id: str = "default") -> Node:
    return Node(position.x, position.y, position.map_id or map_id, position.theta)
