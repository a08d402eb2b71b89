"""The `doors`, `lifts` and `evacuation` sections."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from adapters.files.entry import Entry
from adapters.files.quantities import DISTANCE, DURATION
from controller.model.curve import Point
from controller.model.evacuation import Evacuation
from controller.model.gate_map import GateMap, stopping_places
from controller.model.gates import Door, Lift
from controller.model.layout import Layout
from controller.model.plant import Plant

MAX_FLOORS = 200


def read_gates(root: Entry, plant: Plant) -> Plant:
    """Returns the plant with its gates. Lanes between the nodes of one lift give way to its rides."""
    if not (root["doors"].given or root["lifts"].given):
        return plant
    taken = {**dict.fromkeys(plant.stations, "station"), **dict.fromkeys(plant.vehicles, "vehicle")}
    for what in ("door", "lift"):
        for name, entry in root[f"{what}s"].named():
            if name in taken:
                raise entry.error(f"{name!r} is also a {taken[name]}'s name; rename one of them")
            taken[name] = what
    layout, stops = plant.layout, stopping_places(plant)
    cabins: dict[str, str] = {}
    lifts = {name: _lift(name, entry, layout, stops, cabins) for name, entry in root["lifts"].named()}
    edges = dict(layout.edges)
    for start, end in layout.edges:
        if start in cabins and end in cabins:
            if cabins[start] != cabins[end]:
                raise root["lifts"][cabins[end]]["nodes"].error(
                    f"a lane leads from {cabins[start]}'s cabin at {start!r} straight into this one at "
                    f"{end!r}; put a node between them"
                )
            del edges[start, end]
    layout = replace(layout, edges=edges)
    doors = {name: _door(name, entry, layout) for name, entry in root["doors"].named()}
    return replace(plant, layout=replace(layout, doors=doors, lifts=lifts))


def read_evacuation(section: Entry, plant: Plant) -> Plant:
    if not section.given:
        return plant
    section.allow("safe_places", "keep_clear")
    safe, clear = (section[key].some_of(plant.layout.nodes, "node") for key in ("safe_places", "keep_clear"))
    gates = GateMap(plant)
    for node in safe:
        if node in clear or node in gates.in_doorways or node in gates.cabins:
            raise section["safe_places"].error(
                f"{node!r} is to be kept clear, or is in a doorway or a lift; choose another node"
            )
    return replace(plant, evacuation=Evacuation(safe, frozenset(clear)))


def _door(name: str, entry: Entry, layout: Layout) -> Door:
    entry.allow("lanes", "opening_time", "at", "plc")
    lanes: list[tuple[str, str]] = []
    for item in entry.require("lanes", "[[A, B]]").items("[[A, B]]"):
        ends = [end.one_of(layout.nodes, "node") for end in item.items("[[A, B]], with both brackets")]
        if len(ends) != 2:
            raise item.error(f"{item.shown} is not a lane; give its two nodes, such as [A, B]")
        start, end = ends
        if (start, end) not in layout.edges and (end, start) not in layout.edges:
            raise item.error(f"no lane joins {start!r} and {end!r}; give two neighbouring nodes")
        if (start, end) not in lanes and (end, start) not in lanes:
            lanes.append((start, end))
    if not lanes:
        raise entry["lanes"].error("the door is on no lane; list those that it shuts, such as [[A, B]]")
    return Door(name, tuple(lanes), at=_posts(entry["at"]), **_times(entry, "opening_time"))


def _posts(entry: Entry) -> tuple[Point, Point] | None:
    if not entry.given:
        return None
    posts = entry.items("[x, y]")
    if len(posts) == 2 and isinstance(posts[0].value, list | tuple):
        return _point(posts[0]), _point(posts[1])
    return _point(entry), _point(entry)


def _point(entry: Entry) -> Point:
    position = entry.items("[x, y]")
    if len(position) != 2:
        raise entry.error(f"{entry.shown} is not a position; write [x, y] in metres")
    return position[0].signed(DISTANCE), position[1].signed(DISTANCE)


def _lift(name: str, entry: Entry, layout: Layout, stops: Collection[str], cabins: dict[str, str]) -> Lift:
    entry.allow("nodes", "floor_time", "door_time", "plc")
    listed = entry.require("nodes", "[L1, L2]")
    nodes = listed.some_of(layout.nodes, "node")
    if not 2 <= len(nodes) <= MAX_FLOORS:
        raise listed.error(f"give the cabin's node on each of 2 to {MAX_FLOORS} floors, lowest first")
    for floor, node in enumerate(nodes):
        if cabins.setdefault(node, name) != name:
            raise listed.error(f"{node!r} is also in lift {cabins[node]}; give each lift its own nodes")
        if node in stops:
            raise listed.error(
                f"{node!r} is also a station's node, a parking place, a charger or a vehicle's start; "
                "no vehicle may stay in a cabin, so move that"
            )
        here = layout.nodes[node]
        for below in nodes[:floor]:
            other = layout.nodes[below]
            if other.map_id == here.map_id and other.distance_to(here.x, here.y) < 1:
                raise listed.error(
                    f"{below!r} and {node!r} are on one spot of map {here.map_id!r}; "
                    "give the nodes of each floor a `map` of their own"
                )
    return Lift(name, nodes, **_times(entry, "floor_time", "door_time"))


def _times(entry: Entry, *keys: str) -> Mapping[str, Any]:
    return {key: entry[key].amount(DURATION) for key in keys if entry[key].given}
