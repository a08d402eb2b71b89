"""How a steered vehicle comes to face as each lane wants it, and the referee's eye on that.

The vehicle does whatever its order takes, as one does that knows no layout. Each breach of the layout's rules
is a foul of whoever sent the order.
"""

import math
from dataclasses import replace

from controller.model.layout import Node
from controller.model.rules import Load, Turning
from simulator.floor import NODE_TOLERANCE, Floor
from simulator.referee import Foul
from simulator.stretches import Bend, Stretch, Track

_STEERS_OUT = 0.1 + 1e-3  # radians that it corrects as it sets off, with no turn on the spot


class Helm:
    def __init__(self, floor: Floor, name: str, track: Track) -> None:
        self.to_face: float | None = None  # the heading of the node that it has reached, until it has it
        self._floor, self._name, self._track = floor, name, track
        self._nodes = floor.plant.layout.nodes
        self._may_turn = Turning.BOTH  # by the lane that it came on
        self._node = ""

    def forget(self) -> None:
        """A person has moved it."""
        self.to_face, self._may_turn = None, Turning.BOTH

    def arrived(self, stretch: Stretch) -> None:
        assert stretch.edge is not None
        if stretch.start != stretch.end:
            self._node, self._may_turn = stretch.end, stretch.edge.rules.turn_at_end
            self.to_face = self._heading_at_end(stretch)

    def _heading_at_end(self, stretch: Stretch) -> float | None:
        theta = self._nodes[stretch.end].for_type(self._track.type.name).theta
        return None if theta is None or not _swing(stretch.arrival.theta, theta) else theta

    def turns_at_the_end(self, stretch: Stretch) -> bool:
        return self._heading_at_end(stretch) is not None

    def turn_to_the_node(self, here: Node) -> Stretch:
        assert self.to_face is not None
        return self._turn(here, self.to_face, self._may_turn, f"on {self._node}")

    def on_one_spot(self, stretch: Stretch, here: Node) -> Stretch:
        """An edge that leads nowhere has no direction, so the vehicle faces as before unless it is told."""
        assert stretch.edge is not None
        rules, theta = stretch.edge.rules, self._nodes[stretch.end].for_type(self._track.type.name).theta
        wanted = (rules.orientation if rules.orientation_is_global else None, theta, here.theta)
        heading = next((each for each in wanted if each is not None), 0.0)
        bend = Bend(0.0, stretch.origin.x, stretch.origin.y, heading, stretch.dx, stretch.dy, 0.0)
        return replace(stretch, bends=(bend,), arrival=replace(stretch.arrival, theta=heading))

    def turn_onto(self, stretch: Stretch, here: Node) -> Stretch | None:
        """None if it faces the right way already."""
        assert stretch.edge is not None
        heading, rules = stretch.bends[0].theta, stretch.edge.rules
        if abs(_swing(here.theta or 0.0, heading)) <= _STEERS_OUT:
            return None
        if self._nodes[stretch.start].distance_to(here.x, here.y) <= NODE_TOLERANCE:
            return self._turn(here, heading, self._may_turn & rules.turn_at_start, f"on {stretch.start}")
        may_turn = Turning.NONE if rules.rotation_allowed is False else Turning.BOTH
        return self._turn(here, heading, may_turn, f"between {stretch.start} and {stretch.end}")

    def _turn(self, here: Node, heading: float, may_turn: Turning, where: str) -> Stretch:
        angle = _swing(here.theta or 0.0, heading)
        if abs(angle) > _STEERS_OUT:
            if may_turn in (Turning.CCW, Turning.CW):
                angle %= math.tau if may_turn is Turning.CCW else -math.tau
            if may_turn is Turning.NONE or not self._track.type.turns_on_spot:
                why = "where that is banned" if self._track.type.turns_on_spot else "which its type cannot do"
                text = f"{self._name} has to turn by {abs(math.degrees(angle)):.0f} degrees {where}, {why}"
                self._floor.referee.call(Foul.FORBIDDEN_TURN, text)
        return self._track.turn(here, angle)

    def judge(self, stretch: Stretch, load: Load) -> None:
        """It sets off along an edge."""
        edge, kind, referee = stretch.edge, self._track.type, self._floor.referee
        assert edge is not None
        drives = f"{self._name} drives from {edge.start} to {edge.end}"
        # Once a person has taken a load, an order that was right when it was sent may no longer be.
        if not edge.rules.loads.admit(load) and not self._floor.taken:
            referee.call(
                Foul.FORBIDDEN_LANE, f"{drives} {'empty' if load is None else 'with a load'}, which is banned"
            )
        if not kind.reverses and any(_headway(bend) < -0.02 for bend in stretch.bends):
            referee.call(Foul.FORBIDDEN_LANE, f"{drives} backwards, which its type cannot do")
        if not kind.turns_on_spot and edge.curve and edge.curve.has_corner:
            referee.call(Foul.FORBIDDEN_TURN, f"{drives} round a corner, which its type cannot do")

    def must_stop_between(self, one: Stretch, other: Stretch) -> bool:
        """To turn, or to change between forwards and backwards."""
        if not (one.bends and other.bends) or self.turns_at_the_end(one):
            return True
        last, first = one.bends[-1], other.bends[0]
        turns = abs(_swing(one.arrival.theta, first.theta)) > _STEERS_OUT
        return turns or last.dx * first.dx + last.dy * first.dy < 0


def _swing(start: float, goal: float) -> float:
    angle = math.remainder(goal - start, math.tau)
    return angle if abs(angle) > 1e-6 else 0.0


def _headway(bend: Bend) -> float:
    """1 if it drives forwards, and -1 if backwards."""
    return math.cos(math.atan2(bend.dy, bend.dx) - bend.theta) if bend.dx or bend.dy else 0.0
