"""Which pose a vehicle is in, judged from its reported heading and from the way that it was sent."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from controller.events import Position
from controller.model.curve import nearest_mark
from controller.model.headings import IN_LINE, Headings, Manoeuvre, Turn, apart, heading_on
from controller.model.layout import Layout
from controller.model.roadmap import Roadmap
from controller.model.rules import Load, Turning

_ON_A_LANE = 0.35  # radians by which a vehicle between nodes may face otherwise than its lane has it
_SHARPEST_BEND = 1.0  # radians a metre, for a vehicle that has stopped a little short of its node

Facing = tuple[float | None, int]  # a pose's heading and the turns that it allows, as they are stored


class Stance(NamedTuple):
    """A vehicle's released track, in the poses of the map that it is routed on."""

    roadmap: Roadmap
    poses: tuple[int, ...]
    load: Load = None

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(self.roadmap.names[pose] for pose in self.poses)

    @property
    def facings(self) -> list[Facing]:
        assert self.roadmap.headings is not None
        poses = (self.roadmap.headings.poses[pose] for pose in self.poses)
        return [(pose.heading, pose.may_turn.value) for pose in poses]

    def continued(self, nodes: Sequence[str], before: Sequence[int]) -> "Stance":
        """Over these nodes, in the poses that were released to it before, if it is still on those."""
        count = len(self.poses)
        for start in range(len(before) if nodes else 0):
            longer = self._replace(poses=tuple(before[start : start + count + len(nodes)]))
            if (
                longer.poses[:count] == self.poses
                and longer.nodes[count:] == tuple(nodes)
                and longer.is_drivable
            ):
                return longer
        return self

    @property
    def is_drivable(self) -> bool:
        return all(end in self.roadmap.exits[start] for start, end in pairwise(self.poses))

    def with_load(self, type_map: Roadmap, load: Load) -> "Stance | None":
        """None if it may not drive its track with that load."""
        if type_map.headings is None:
            return self
        stance = Stance(type_map.for_load(load), self.poses, load)
        return stance if stance.is_drivable else None


def likeliest(type_map: Roadmap, nodes: Sequence[str], facings: Sequence[Facing] = ()) -> Stance | None:
    """The way of driving these nodes that is nearest to the facings, if there is any way."""
    headings, numbers = type_map.headings, [type_map.index[name] for name in nodes]
    if headings is None:
        return Stance(type_map, tuple(numbers))

    def misfit(place: int, number: int) -> float:
        pose = headings.poses[number]
        unusual = 0.0 if number in type_map.ends_at(pose.node) else 0.002
        if place >= len(facings):
            return unusual
        heading, may_turn = facings[place]
        if heading is None or pose.heading is None:
            return unusual + (0.0 if heading is pose.heading else IN_LINE)
        return unusual + apart(heading, pose.heading) + (0.0 if may_turn == pose.may_turn.value else 0.01)

    best: dict[int, tuple[float, tuple[int, ...]]] = {
        p: (misfit(0, p), (p,)) for p in headings.at[numbers[0]]
    }
    for place, node in enumerate(numbers[1:], 1):
        onward = (
            (cost + misfit(place, end), (*poses, end))
            for cost, poses in best.values()
            for end in type_map.exits[poses[-1]]
            if type_map.node_of[end] == node
        )
        best = {way[1][-1]: way for way in sorted(onward, reverse=True)}
    return Stance(type_map, min(best.values())[1]) if best else None


def at_start(type_map: Roadmap, node: str, heading: float | None) -> Stance:
    """As the plant file has it, and empty."""
    headings, number = type_map.headings, type_map.index[node]
    if headings is None:
        return Stance(type_map, (number,))
    found = None if heading is None else _matching(type_map, headings, number, heading, IN_LINE)
    return Stance(type_map.for_load(None), (headings.adrift(number) if found is None else found,))


def adrift(type_map: Roadmap, node: str) -> Stance:
    """Facing any way, with any load."""
    number = type_map.index[node]
    return Stance(type_map, (type_map.headings.adrift(number) if type_map.headings else number,))


def found(
    layout: Layout, type_map: Roadmap, nodes: Sequence[str], position: Position | None, before: Sequence[int]
) -> Stance | None:
    """For a vehicle on a node or an edge. `before` has the poses that were released to it.

    One that has stopped in the middle of a turn must finish it, and so gets the edge that the turn is for.
    None: it faces a way from which no manoeuvre is allowed.
    """
    headings, numbers = type_map.headings, [type_map.index[name] for name in nodes]
    if headings is None:
        return Stance(type_map, tuple(numbers))
    if len(numbers) == 1:
        off = layout.nodes[nodes[0]].distance_to(position.x, position.y) if position else 0.0
        slack = IN_LINE + min(off * _SHARPEST_BEND, _ON_A_LANE)
        poses = _on_node(type_map, headings, numbers[0], position.theta if position else None, slack, before)
    else:
        start, end = numbers
        poses = _on_edge(layout, type_map, headings, (start, end), position, before)
    return None if poses is None else Stance(type_map, poses)


def _matching(roadmap: Roadmap, headings: Headings, node: int, heading: float, slack: float) -> int | None:
    """Which lane it came by is not known, so of those that fit, the one that allows least is taken."""
    ranked = [
        (
            number not in roadmap.ends_at(node),
            round(apart(own, heading), 2),
            len(roadmap.exits[number]),
            number,
        )
        for number in headings.at[node]
        if (own := headings.poses[number].heading) is not None and apart(own, heading) <= slack
    ]
    return min(ranked)[-1] if ranked else None


def _on_node(
    roadmap: Roadmap,
    headings: Headings,
    node: int,
    heading: float | None,
    slack: float,
    before: Sequence[int],
) -> tuple[int, ...] | None:
    if not headings.matters[node]:
        return (node,)
    visits = [place for place, pose in enumerate(before) if roadmap.node_of[pose] == node]
    for pose in (before[place] for place in visits):
        own = headings.poses[pose].heading
        if heading is None or (
            pose in roadmap.ends_at(node) if own is None else apart(own, heading) <= slack
        ):
            return (pose,)
    if heading is None:
        ends = roadmap.ends_at(node)
        only = len(ends) == 1 and not roadmap.exits[headings.adrift(node)]
        return (ends[0],) if only else _if_it_can_leave(roadmap, headings.adrift(node))
    match = _matching(roadmap, headings, node, heading, slack)
    for place in visits:
        pose = before[place]
        if any(_is_within(turn, heading) for turn in headings.last_turns.get(pose, ())):
            return (pose,)
        manoeuvre = roadmap.manoeuvres[pose].get(before[place + 1]) if place + 1 < len(before) else None
        if manoeuvre and _is_within(manoeuvre.first_turn, heading):
            may_stay = match in roadmap.ends_at(node) and headings.poses[pose].may_turn is Turning.BOTH
            return (match,) if may_stay and match is not None else (pose, manoeuvre.end)
    # A vehicle that does not know its heading reports exactly 0.
    if heading == 0 and visits and headings.poses[before[visits[0]]].heading is not None:
        return (before[visits[0]],)
    return _if_it_can_leave(roadmap, headings.adrift(node) if match is None else match)


def _if_it_can_leave(roadmap: Roadmap, pose: int) -> tuple[int] | None:
    is_dead_end = not roadmap.exits[roadmap.node_of[pose]]
    return (pose,) if roadmap.exits[pose] or is_dead_end else None


def _on_edge(
    layout: Layout,
    roadmap: Roadmap,
    headings: Headings,
    ends: tuple[int, int],
    position: Position | None,
    before: Sequence[int],
) -> tuple[int, ...] | None:
    def misfit(manoeuvre: Manoeuvre) -> float:
        if position is None or manoeuvre.orientation is None or not manoeuvre.held:
            return 0.0
        tangent = nearest_mark(layout.marks(manoeuvre.edge), position.x, position.y).tangent
        return apart(heading_on(manoeuvre.edge, manoeuvre.orientation, tangent), position.theta)

    for start, end in pairwise(before):
        if (roadmap.node_of[start], roadmap.node_of[end]) == ends:
            manoeuvre, heading = roadmap.manoeuvres[start][end], position.theta if position else 0.0
            turning = _is_within(manoeuvre.first_turn, heading) or _is_within(manoeuvre.last_turn, heading)
            if misfit(manoeuvre) <= _ON_A_LANE or turning or heading == 0:
                return start, end
    ranked = [
        (
            end not in roadmap.ends_at(ends[1]),
            manoeuvre.quarter_turns,
            headings.poses[start].heading is None,
            start,
            end,
        )
        for start in headings.at[ends[0]]
        for end, manoeuvre in roadmap.manoeuvres[start].items()
        if roadmap.node_of[end] == ends[1] and misfit(manoeuvre) <= _ON_A_LANE
    ]
    return min(ranked)[-2:] if ranked else None


def _is_within(turn: Turn | None, heading: float) -> bool:
    if turn is None:
        return False
    swung = (heading - turn.start) * math.copysign(1, turn.angle) + IN_LINE
    return turn.either_way or swung % math.tau <= abs(turn.angle) + 2 * IN_LINE
