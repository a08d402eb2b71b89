"""Cells for a floor with curves, headings or true outlines, from the areas that vehicles really cover.

A *part* is one such area: a vehicle standing in one way, one turn on the spot, or one drive along an edge.
A pose or a manoeuvre takes the cells of its parts. Two parts that can touch get a cell in common, unless
whoever takes them has one already.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from controller.model.curve import Point
from controller.model.headings import Manoeuvre, Pose, Turn, heading_on
from controller.model.layout import Edge
from controller.model.plant import Outline, Plant
from controller.model.roadmap import Roadmap, docks_of
from controller.traffic import areas
from controller.traffic.areas import Area, Placing

# Metres short of its node at which a vehicle still counts as on it, under the usual position tolerance.
_STOPS_SHORT = 0.17


@dataclass(eq=False, slots=True)
class _Part:
    area: Area
    home: tuple[int, int]  # its lane's nodes, the lower first, or its node twice
    implies: tuple["_Part", ...]  # whoever takes this part takes those too
    cells: list[int] = field(default_factory=list)

    def all_cells(self) -> set[int]:
        return set(self.cells).union(*(part.cells for part in self.implies))


class SweptCells:
    def __init__(
        self,
        plant: Plant,
        maps: Mapping[str, Roadmap],
        at_node: list[list[int]],
        count: int,
        clearance: float,
    ) -> None:
        """`at_node` has the cells that any vehicle on a node takes, and `count` is how many there are."""
        self.count = count
        self._layout = layout = plant.layout
        self._nodes = list(layout.nodes.values())
        self._index = index = {name: number for number, name in enumerate(layout.nodes)}
        self._picks = {index[station.pick] for station in plant.stations.values() if station.pick}
        self._approaches: dict[int, list[float]] = {
            index[n]: [] for n in (*docks_of(plant), *layout.chargers)
        }
        for edge in layout.edges.values():
            for each in edge.variants if index[edge.end] in self._approaches else ():
                self._approaches[index[edge.end]].append(layout.marks(each)[-1].tangent)
        self._parts: dict[Hashable, _Part] = {}
        standing = {key: self._standing(roadmap) for key, roadmap in maps.items()}
        moving = {key: self._moving(roadmap) for key, roadmap in maps.items()}
        self._share_where_touching(at_node, clearance)

        self.at_pose = {
            key: [
                _cells(parts, at_node[node])
                for parts, node in zip(standing[key], maps[key].node_of, strict=True)
            ]
            for key in maps
        }
        self.on_manoeuvre = {
            key: {ends: _cells(parts) for ends, parts in moving[key].items()} for key in maps
        }
        self._part_wedged(maps)
        for key, roadmap in maps.items():
            self._cover_estimates(roadmap, self.at_pose[key])

    def _part(
        self, key: Hashable, home: tuple[int, int], area: Callable[[], Area], implies: Iterable[_Part] = ()
    ) -> _Part:
        if (home, key) not in self._parts:
            self._parts[home, key] = _Part(area(), home, tuple(implies))
        return self._parts[home, key]

    def _spot(self, node: int) -> Point:
        return self._nodes[node].x, self._nodes[node].y

    def _stand(self, node: int, heading: float | None, outline: Outline) -> _Part:
        spot = self._spot(node)
        if heading is None:
            return self._part(
                outline.radius, (node, node), lambda: areas.circle_along([spot], outline.radius)
            )
        key = (outline, round(math.remainder(heading, math.tau), 4))
        return self._part(key, (node, node), lambda: areas.swept(outline, [(*spot, heading)]))

    def _turn(self, node: int, turn: Turn, outline: Outline) -> list[_Part]:
        ends = [self._stand(node, heading, outline) for heading in (turn.start, turn.start + turn.angle)]
        if abs(turn.angle) < 1e-6:
            return ends
        key = (outline, round(turn.start, 4), round(turn.angle, 4), turn.either_way)
        return [
            *ends,
            self._part(key, (node, node), lambda: areas.turned(outline, self._spot(node), turn), ends),
        ]

    def _standing(self, roadmap: Roadmap) -> list[list[_Part]]:
        headings, outline = roadmap.headings, roadmap.outline
        if headings is None:
            return [list(self._at_rest(roadmap, Pose(node))) for node in roadmap.node_of]
        parts: list[list[_Part]] = [[] for _ in headings.poses]
        for node, numbers in enumerate(headings.at):
            for number in numbers:
                pose = headings.poses[number] if headings.keeps_its_shape[node] else Pose(node)
                parts[number] += self._at_rest(roadmap, pose)
        # A vehicle may report a node before it has turned to that node's heading.
        for number, turns in headings.last_turns.items():
            node = roadmap.node_of[number]
            for turn in sorted(turns) if headings.keeps_its_shape[node] else ():
                parts[number] += self._turn(node, turn, outline)
        arrivals = {
            (m.end, id(m.edge), m.departure): m for each in headings.manoeuvres for m in each if m.held
        }
        for manoeuvre in arrivals.values():
            if headings.keeps_its_shape[roadmap.node_of[manoeuvre.end]]:
                parts[manoeuvre.end] += self._short_of_its_node(roadmap, manoeuvre)
        return parts

    def _short_of_its_node(self, roadmap: Roadmap, manoeuvre: Manoeuvre) -> list[_Part]:
        """A true outline has none of a circle's slack, so its nose may still be over another lane."""
        node = roadmap.node_of[manoeuvre.end]
        outline = roadmap.type.outline(loaded=True) if node in self._picks else roadmap.outline
        placings = _last_stretch(self._placings(manoeuvre.edge, manoeuvre), _STOPS_SHORT)
        end = self._stand(node, placings[-1][2], outline)
        return [
            end,
            self._part((outline, placings), (node, node), lambda: areas.swept(outline, placings), [end]),
        ]

    def _at_rest(self, roadmap: Roadmap, pose: Pose) -> Iterator[_Part]:
        node, heading, kind = pose.node, pose.heading, roadmap.type
        yield self._stand(node, heading, roadmap.outline)
        # It grows as it picks, so the room must be there before.
        outline = kind.outline(loaded=True) if node in self._picks else roadmap.outline
        yield self._stand(node, heading, outline)
        own = self._nodes[node].for_type(kind.name)
        if envelope := own.rules.envelope:
            yield self._part(envelope, (node, node), lambda: areas.polygon(envelope))
        if kind.docking_depth and node in self._approaches:
            lines = [line for line in (heading, own.theta, *self._approaches[node]) if line is not None]
            yield from (self._docked(node, heading, outline, line, kind.docking_depth) for line in lines)

    def _docked(self, node: int, heading: float | None, outline: Outline, line: float, depth: float) -> _Part:
        x, y = self._spot(node)
        ends = [(x + along * math.cos(line), y + along * math.sin(line)) for along in (-depth, depth)]

        def area() -> Area:
            if heading is None:
                return areas.circle_along(ends, outline.radius)
            return areas.swept(outline, [(*end, heading) for end in ends])

        return self._part((outline, heading, line, depth), (node, node), area)

    def _moving(self, roadmap: Roadmap) -> dict[tuple[int, int], list[_Part]]:
        if roadmap.headings is None:
            edges = self._layout.edges_of(roadmap.type.name)
            manoeuvres = [(self._index[edge.start], Manoeuvre(edge, self._index[edge.end])) for edge in edges]
        elif roadmap in roadmap.by_load:
            manoeuvres = [
                (pose, manoeuvre)
                for pose in roadmap.real_poses
                for manoeuvre in roadmap.manoeuvres[pose].values()
            ]
        else:  # it stands for every load, so it takes what any of them might
            manoeuvres = [
                (pose, manoeuvre)
                for pose, each in enumerate(roadmap.headings.manoeuvres)
                for manoeuvre in each
            ]
        parts: dict[tuple[int, int], list[_Part]] = defaultdict(list)
        for pose, manoeuvre in manoeuvres:
            parts[pose, manoeuvre.end] += self._of_manoeuvre(roadmap, pose, manoeuvre)
        return parts

    def _of_manoeuvre(self, roadmap: Roadmap, pose: int, manoeuvre: Manoeuvre) -> Iterator[_Part]:
        if manoeuvre.ride is not None:
            return
        edge, outline = manoeuvre.edge, roadmap.outline
        start, end = roadmap.node_of[pose], roadmap.node_of[manoeuvre.end]
        home = (min(start, end), max(start, end))
        if manoeuvre.first_turn:
            yield from self._turn(start, manoeuvre.first_turn, outline)
        else:
            yield self._stand(start, None, outline)
        if envelope := edge.rules.envelope:
            yield self._part(envelope, home, lambda: areas.polygon(envelope))
        placings = self._placings(edge, manoeuvre)
        first, last = (placings[0][2], placings[-1][2]) if placings else (None, None)
        ends = [self._stand(start, first, outline), self._stand(end, last, outline)]
        yield from ends
        marks = self._layout.marks(edge)
        if placings:
            yield self._part((outline, placings), home, lambda: areas.swept(outline, placings), ends)
        else:
            key = (outline.radius, frozenset(mark[:2] for mark in marks))
            yield self._part(key, home, lambda: areas.circle_on_lane(marks, outline.radius), ends)

    def _placings(self, edge: Edge, manoeuvre: Manoeuvre) -> tuple[Placing, ...]:
        """Where the vehicle is and how it faces, all along the edge. None are known if it may rotate."""
        if not manoeuvre.held or manoeuvre.departure is None:
            return ()
        marks, orientation = self._layout.marks(edge), manoeuvre.orientation
        if orientation is None:
            return tuple((x, y, manoeuvre.departure) for x, y, _ in marks)
        return tuple((x, y, heading_on(edge, orientation, tangent)) for x, y, tangent in marks)

    def _share_where_touching(self, at_node: list[list[int]], clearance: float) -> None:
        parts = list(self._parts.values())
        floors = {part.home: {self._nodes[node].map_id for node in part.home} for part in parts}
        zones = {home: {*at_node[home[0]], *at_node[home[1]]} for home in floors}
        # The simplest parts first, since their cells often settle those that imply them.
        rounds: list[list[tuple[_Part, _Part]]] = [[], [], []]
        for first, second in areas.touching(
            [part.area for part in parts], [p.home for p in parts], clearance
        ):
            one, other = sorted((parts[first], parts[second]), key=lambda part: part.home)
            if floors[one.home] & floors[other.home] and zones[one.home].isdisjoint(zones[other.home]):
                rounds[bool(one.implies) + bool(other.implies)].append((one, other))
        for pairs in rounds:
            held = {part: part.all_cells() for part in dict.fromkeys(part for pair in pairs for part in pair)}
            touched: dict[tuple[_Part, tuple[int, int]], list[_Part]] = defaultdict(list)
            for one, other in pairs:
                if held[one].isdisjoint(held[other]):
                    touched[one, other.home].append(other)
            # Parts of one place exclude each other anyway, so one cell does for all that touch the same.
            alike: dict[tuple[tuple[int, int], tuple[_Part, ...]], list[_Part]] = defaultdict(list)
            for (one, _), others in touched.items():
                alike[one.home, tuple(others)].append(one)
            for (_, theirs), mine in alike.items():
                self._share(*(part.cells for part in (*mine, *theirs)))

    def _share(self, *takers: list[int]) -> None:
        for cells in takers:
            cells.append(self.count)
        self.count += 1

    def _part_wedged(self, maps: Mapping[str, Roadmap]) -> None:
        """Where lanes merge, two vehicles could each stand in the other's only way out."""
        holders: dict[int, set[tuple[str, int]]] = defaultdict(set)
        for key, roadmap in maps.items():
            for pose in (pose for node in range(len(self._nodes)) for pose in roadmap.ends_at(node)):
                for cell in self.at_pose[key][pose]:
                    holders[cell].add((key, pose))

        def holding(cells: Iterable[int]) -> set[tuple[str, int]]:
            return set().union(*(holders.get(cell, ()) for cell in cells))

        shut_in_by: dict[tuple[str, int], set[tuple[str, int]]] = {}
        for key, pose in set().union(*holders.values()):
            at_pose, exits = self.at_pose[key], maps[key].exits[pose]
            in_the_way = [
                holding((*at_pose[end], *self.on_manoeuvre[key].get((pose, end), ()))) for end in exits
            ]
            # One that stands on the next node of its lane is not beside it.
            ahead = holding(maps[key].node_of[end] for end in exits)
            if in_the_way:
                shut_in_by[key, pose] = set.intersection(*in_the_way) - holding(at_pose[pose]) - ahead
        for one in sorted(shut_in_by):
            for other in sorted(shut_in_by[one]):
                if one < other and one in shut_in_by.get(other, ()):
                    self._share(*(self.at_pose[key][pose] for key, pose in (one, other)))

    def _cover_estimates(self, roadmap: Roadmap, at_pose: list[list[int]]) -> None:
        """The pose that stands for a whole node takes all that a vehicle which has driven there may."""
        for node in range(len(self._nodes)):
            at_pose[node] = list(
                dict.fromkeys(cell for pose in roadmap.ends_at(node) for cell in at_pose[pose])
            )


def _last_stretch(placings: Sequence[Placing], metres: float) -> tuple[Placing, ...]:
    for index in range(len(placings) - 1, 0, -1):
        (x, y, heading), before = placings[index], placings[index - 1]
        if (step := math.dist((x, y), before[:2])) > metres:
            share = metres / step
            first = (
                x + share * (before[0] - x),
                y + share * (before[1] - y),
                heading + share * (before[2] - heading),
            )
            return first, *placings[index:]
        metres -= step
    return tuple(placings)


def _cells(parts: Sequence[_Part], first: Sequence[int] = ()) -> list[int]:
    return list(dict.fromkeys((*first, *(cell for part in parts for cell in part.cells))))
