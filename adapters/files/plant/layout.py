"""The `layout` section."""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from adapters.files.entry import Entry, suggestion
from adapters.files.layouts.drawing import MAX_NODES, Drawing
from adapters.files.layouts.lif import read_lif
from adapters.files.plant.track_rules import (
    LANE_KEYS,
    NODE_KEYS,
    ONE_WAY_KEYS,
    lane_rules,
    read_curve,
    read_point,
    with_node_keys,
    with_one_way_keys,
)
from adapters.files.quantities import DISTANCE, SPEED
from controller.model.layout import Edge, Layout, Node


def read_layout(section: Entry, vehicle_types: Collection[str]) -> tuple[Layout, list[str]]:
    """Returns the layout, and warnings about what is ignored in a linked LIF file.

    The section adds to that file and overrides it.
    """
    section.allow("nodes", "lanes", "parking", "chargers", "zones", "map", "lif")
    drawing = _linked(section["lif"], vehicle_types) if section["lif"].given else Drawing("")
    drawn = drawing.layout
    nodes = _nodes(section, drawn.nodes, vehicle_types)
    edges: dict[tuple[str, str], Edge] = {}
    for lane in section["lanes"].items("`- path: [A, B]`"):
        for edge in _edges(lane, nodes, vehicle_types):
            earlier = edges.setdefault((edge.start, edge.end), edge)
            if earlier is edge or edge in (replace(earlier, others=()), *earlier.others):
                continue
            edges[edge.start, edge.end] = earlier.with_variant(edge)
            if any(map(edge.competes_with, earlier.variants)):
                raise lane.error(
                    f"an earlier lane already runs from {edge.start!r} to {edge.end!r} with other settings; "
                    "list that stretch once for each vehicle type and load"
                )
    parking, chargers = section["parking"], section["chargers"]
    layout = Layout(
        nodes=nodes,
        edges={**drawn.edges, **edges},
        parking=parking.some_of(nodes, "node") if parking.given else drawn.parking,
        chargers=chargers.some_of(nodes, "node") if chargers.given else drawn.chargers,
        zones={name: _zone(entry, nodes) for name, entry in section["zones"].named()},
    )
    return layout, drawing.warnings


def _linked(entry: Entry, vehicle_types: Collection[str]) -> Drawing:
    if not isinstance(entry.value, str):
        raise entry.error(f"{entry.shown} is not a path; write `lif: layout.json`")
    path = Path(entry.file).parent / entry.value.replace("\\", "/")
    if not os.path.isfile(path):
        raise entry.error(f"there is no file {str(path)!r}; give the path from the plant file's folder")
    drawing = read_lif(path)
    strangers = [name for name in vehicle_types if name not in drawing.vehicle_types]
    by_type = any(e.vehicle_types for e in drawing.edges.values()) or any(
        n.variants for n in drawing.nodes.values()
    )
    if strangers and by_type:
        raise entry.error(
            f"{path.name} restricts edges by vehicle type and does not know {strangers[0]!r}; "
            f"rename that type: {suggestion(strangers[0], drawing.vehicle_types)}"
        )
    return drawing


def _nodes(section: Entry, drawn: Mapping[str, Node], vehicle_types: Collection[str]) -> dict[str, Node]:
    nodes = dict(drawn)
    map_id = next((node.map_id for node in drawn.values()), "default")
    if section["map"].given:
        map_id = section["map"].name()
    for name, entry in section["nodes"].named():
        if name in nodes:
            raise entry.error(f"node {name!r} is already in the layout; remove or rename this one")
        nodes[name] = _node(entry, map_id, vehicle_types)
    if not nodes:
        raise section["nodes"].error("there are no nodes; add `nodes: {A: [0, 0], B: [4, 0]}`")
    if len(nodes) > MAX_NODES:
        raise section["nodes"].error(f"{len(nodes):,} nodes are over the limit of {MAX_NODES:,}; use fewer")
    return nodes


def _node(entry: Entry, map_id: str, vehicle_types: Collection[str]) -> Node:
    if not isinstance(entry.value, dict):
        return Node(*read_point(entry), map_id)
    entry.allow("x", "y", "map", *NODE_KEYS, "for_types")
    node = Node(
        entry.require("x", "0").signed(DISTANCE),
        entry.require("y", "0").signed(DISTANCE),
        entry["map"].name() if entry["map"].given else map_id,
    )
    return with_node_keys(node, entry, vehicle_types)


def _edges(lane: Entry, nodes: Mapping[str, Node], vehicle_types: Collection[str]) -> Iterator[Edge]:
    lane.allow(
        "path", "two_way", "max_speed", "length", "vehicle_types", "name", "curve", *LANE_KEYS, "way_back"
    )
    path = _path(lane.require("path", "[A, B]"), nodes)
    steps = list(pairwise(path))
    two_way, way_back = lane["two_way"].flag(), lane["way_back"]
    if way_back.given and not two_way:
        raise way_back.error("the lane is one-way; add `two_way: true`, or remove this")
    max_speed = lane["max_speed"].positive(SPEED) if lane["max_speed"].given else None
    permitted = None
    if lane["vehicle_types"].given:
        permitted = frozenset(lane["vehicle_types"].some_of(vehicle_types, "vehicle type"))
    name = lane["name"].name() if lane["name"].given else None
    if name and (two_way or len(steps) > 1):
        raise lane["name"].error(f"{name!r} can name one edge only; use a one-way lane of two nodes")

    curve = read_curve(lane["curve"], path, nodes)
    lengths = [nodes[start].distance_to(nodes[end].x, nodes[end].y) for start, end in steps]
    if lane["length"].given:
        lengths = _stretched(lengths, lane["length"])
    if curve:
        lengths = [max(lengths[0], curve.length)]
    for (start, end), length, rules in zip(steps, lengths, lane_rules(lane, len(steps)), strict=True):
        edge = Edge(start, end, length, max_speed, permitted, name, curve, rules)
        yield edge
        if two_way:
            yield _way_back(edge.reversed(), way_back) if way_back.given else edge.reversed()


def _way_back(edge: Edge, entry: Entry) -> Edge:
    entry.allow("max_speed", *ONE_WAY_KEYS)
    max_speed = entry["max_speed"].positive(SPEED) if entry["max_speed"].given else edge.max_speed
    return replace(edge, max_speed=max_speed, rules=with_one_way_keys(edge.rules, entry))


def _path(entry: Entry, nodes: Mapping[str, Node]) -> list[str]:
    path: list[str] = []
    for item in entry.items():
        name = item.one_of(nodes, "node")
        if path and path[-1] == name:
            raise item.error(f"the lane runs from {name!r} to itself; remove one of the two")
        path.append(name)
    if len(path) < 2:
        raise entry.error(f"{entry.shown} is not a lane; list at least two nodes")
    return path


def _stretched(lengths: list[float], entry: Entry) -> list[float]:
    """Share a lane's driven length among its edges."""
    driven, straight = entry.amount(DISTANCE), sum(lengths)
    if driven < straight * 0.99 - 0.01:
        raise entry.error(f"{entry.shown} is shorter than the straight line; use {straight:.2f} or more")
    if straight == 0:
        return [driven / len(lengths)] * len(lengths)
    return [max(length, driven * (length / straight)) for length in lengths]


def _zone(entry: Entry, nodes: Mapping[str, Node]) -> tuple[str, ...]:
    members = entry.some_of(nodes, "node")
    if not members:
        raise entry.error("the zone is empty; list its nodes, such as [A, B]")
    return members
