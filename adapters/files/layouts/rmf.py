"""An Open-RMF building, as its traffic editor saves it. Each graph is the track of one vehicle type."""

import cmath
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from adapters.files.entry import Entry
from adapters.files.layouts.drawing import Drawing
from adapters.files.layouts.rmf_levels import Level, parameter, read_levels
from adapters.files.yaml_document import parse_yaml
from controller.model.gates import Door, Lift
from controller.model.layout import Edge, Node
from controller.model.rules import LaneRules

_ORIENTATIONS = {"forward": 0.0, "backward": math.pi}


def parse_rmf(text: str, file: str) -> Drawing:
    root = Entry(parse_yaml(text, file), file, line=1)
    return _BuildingReader(root).read()


class _BuildingReader:
    def __init__(self, root: Entry) -> None:
        self._root = root
        name = next((root[key] for key in ("name", "building_name") if root[key].given), None)
        stem = Path(root.file).name.partition(".")[0] or "building"
        self._drawing = Drawing(name.name() if name and name.value != "building" else stem)
        self._levels = read_levels(root, self._drawing)
        self._names: dict[tuple[str, int], str] = {}  # by level and vertex
        self._cabins: dict[str, dict[str, str]] = defaultdict(dict)  # by lift and level
        self._types: dict[str, set[str]] = defaultdict(set)  # by node
        self._zones: dict[str, dict[str, None]] = defaultdict(dict)

    def read(self) -> Drawing:
        drawing = self._drawing
        graphs = {_graph(lane) for level in self._levels.values() for _, _, lane in level.links("lanes")}
        if not graphs:
            raise self._root["levels"].error("there are no lanes; draw some in the traffic editor")
        drawing.vehicle_types = {name: {} for name in sorted(graphs)}
        for level in self._levels.values():
            self._read_nodes(level)
            self._read_lanes(level)
        for level in self._levels.values():
            self._read_places(level)
        for level in self._levels.values():
            self._read_doors(level)
            walls = [(level.point(start), level.point(end)) for start, end, _ in level.links("walls")]
            drawing.walls[level.name] = walls
        for name, cabins in self._cabins.items():
            if len(cabins) > 1:
                name = drawing.device_name(name)
                drawing.lifts[name] = Lift(name, tuple(cabins.values()))
        for name, _ in self._root["lifts"].named():
            if len(self._cabins[name]) < 2:
                drawing.warn("a lift that lanes enter on fewer than two levels is left out", name)
        drawing.zones = {name: tuple(nodes) for name, nodes in self._zones.items()}
        return drawing

    def _read_nodes(self, level: Level) -> None:
        drawing = self._drawing
        for vertex in sorted({end for lane in level.links("lanes") for end in lane[:2]}):
            point, fields = level.point(vertex), level.vertices[vertex].items()
            lift = self._lift_at(point, level)
            if lift and level.name in self._cabins[lift]:
                drawing.warn("several vertices in one cabin become one node", lift)
                self._names[level.name, vertex] = self._cabins[lift][level.name]
                continue
            given = fields[3].name() if len(fields) > 3 and str(fields[3].value or "").strip() else None
            name = given or f"{level.name}_{lift or vertex}"
            if given and name in drawing.nodes:
                drawing.warn("a name that several vertices have gets their level and number", name)
            while name in drawing.nodes:
                name += f"_{level.name}_{vertex}"
            drawing.nodes[name] = Node(round(point.real, 3), round(point.imag, 3), level.name)
            self._names[level.name, vertex] = name
            if lift:
                self._cabins[lift][level.name] = name
            elif given:
                drawing.places.append(name)

    def _lift_at(self, point: complex, level: Level) -> str | None:
        for name, lift in self._root["lifts"].named():
            served = dict(lift["level_doors"].named())
            if served and not (level.name in served and served[level.name].items()):
                continue
            named = lift["reference_floor_name"]
            drawn_on = self._levels.get(str(named.value)) or next(iter(self._levels.values()))
            centre = drawn_on.place(lift.require("x", "0"), lift.require("y", "0"))
            offset = (point - centre) * cmath.exp(-1j * (lift["yaw"].signed() if lift["yaw"].given else 0.0))
            width, depth = (lift.require(key, "2").positive() for key in ("width", "depth"))
            if abs(offset.real) <= width / 2 and abs(offset.imag) <= depth / 2:
                return name
        return None

    def _read_lanes(self, level: Level) -> None:
        drawing = self._drawing
        lanes: dict[Edge, set[str]] = defaultdict(set)  # with the types that may drive each
        for start, end, lane in level.links("lanes"):
            ends, kind = (self._names[level.name, start], self._names[level.name, end]), _graph(lane)
            limit, mutex = parameter(lane, "speed_limit"), parameter(lane, "mutex")
            speed = limit.amount() or None if limit.given else None
            edge = Edge(*ends, 0.0, speed, rules=LaneRules(orientation=_orientation(lane)))
            lanes[edge].add(kind)
            if parameter(lane, "bidirectional").flag():
                # A vehicle faces the same way on its way back.
                back = None if edge.rules.orientation is None else math.pi - edge.rules.orientation
                lanes[Edge(*ends[::-1], 0.0, speed, rules=LaneRules(orientation=back))].add(kind)
            if mutex.value:
                self._zones[mutex.name()].update(dict.fromkeys(ends))
            for node in ends:
                self._types[node].add(kind)
        for edge, kinds in lanes.items():
            permitted = None if kinds == drawing.vehicle_types.keys() else frozenset(kinds)
            if edge.start != edge.end:
                drawing.add_edge(replace(edge, vehicle_types=permitted), f"{edge.start} to {edge.end}")

    def _read_places(self, level: Level) -> None:
        drawing = self._drawing
        for number, vertex in enumerate(level.vertices):
            node = self._names.get((level.name, number))
            if node is None or any(node in cabins.values() for cabins in self._cabins.values()):
                continue
            picks, drops = (parameter(vertex, key).value for key in ("pickup_dispenser", "dropoff_ingestor"))
            if picks or drops:
                drawing.add_station(node, node if drops else None, node if picks else None)
            if parameter(vertex, "is_parking_spot").flag():
                drawing.parking.append(node)
            if parameter(vertex, "is_charger").flag():
                drawing.chargers.append(node)
            if (mutex := parameter(vertex, "mutex")).value:
                self._zones[mutex.name()][node] = None
            if (robot := parameter(vertex, "spawn_robot_name")).value:
                name = drawing.device_name(robot.name())
                drawing.vehicles[name] = {"type": min(self._types[node]), "start": node}
            if parameter(vertex, "dock_name").value:
                drawing.warn("docking manoeuvres are not carried over", node)
            if parameter(vertex, "is_passthrough_point").flag():
                drawing.warn("vehicles may halt on pass-through points outside doorways and lifts", node)

    def _read_doors(self, level: Level) -> None:
        drawing, lanes = self._drawing, level.links("lanes")
        points = {end: level.point(end) for start, finish, _ in lanes for end in (start, finish)}
        for left, right, door in level.links("doors"):
            named, posts = parameter(door, "name"), (level.point(left), level.point(right))
            name = named.name() if named.value else f"{level.name}_door_{left}"
            crossing = [
                (self._names[level.name, start], self._names[level.name, end])
                for start, end, _ in lanes
                if _cross(posts, (points[start], points[end]))
            ]
            if crossing := [ends for ends in crossing if ends in drawing.edges]:
                name = drawing.device_name(name)
                one, other = ((round(post.real, 3), round(post.imag, 3)) for post in posts)
                drawing.doors[name] = Door(name, tuple(dict.fromkeys(crossing)), at=(one, other))
            else:
                drawing.warn("doors that no lane goes through are left out", name)


def _graph(lane: Entry) -> str:
    number = parameter(lane, "graph_idx")
    return f"graph{number.whole() if number.given else 0}"


def _orientation(lane: Entry) -> float | None:
    given = parameter(lane, "orientation")
    return _ORIENTATIONS[given.one_of(_ORIENTATIONS, "orientation")] if given.value else None


def _cross(one: tuple[complex, complex], other: tuple[complex, complex]) -> bool:
    """Two segments cross or touch, and do not run along each other."""

    def sides(line: tuple[complex, complex], ends: tuple[complex, complex]) -> list[float]:
        return [((end - line[0]) * (line[1] - line[0]).conjugate()).imag for end in ends]

    (a, b), (c, d) = sides(one, other), sides(other, one)
    return a * b <= 0 and c * d <= 0 and a != b
