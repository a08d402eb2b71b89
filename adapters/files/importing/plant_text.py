"""Writes a drawing as a plant file that a person can go on editing."""

import hashlib
import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from adapters.files.importing.rules_text import curve_value, lane_keys, node_keys, stated
from adapters.files.layouts.drawing import Drawing
from controller.model.gates import Door, Lift
from controller.model.layout import Edge, Node
from controller.model.plant import Station, StationKind

_STAMP = "# Written by shopfleet import, checksum "
_BARE = re.compile(r"[^\W\d][\w.-]*( [\w.-]+)*")
_RESERVED = {"true", "false", "yes", "no", "on", "off", "y", "n", "null"}


def plant_text(drawing: Drawing, to_add: Sequence[str], link: str | None = None) -> str:
    """With `link`, the nodes and lanes stay in that LIF file."""
    lines = [
        *_comment("Still to add or check:", to_add),
        *_comment("Not carried over, or changed:", drawing.warnings),
        "format: 1",
        f"name: {_flow(drawing.name)}",
        "layout:",
        *([f"  lif: {_flow(link)}"] if link else _track(drawing)),
        *_places(drawing),
        *_section("doors", {name: _door(door) for name, door in drawing.doors.items()}),
        *_section("lifts", {name: _lift(lift) for name, lift in drawing.lifts.items()}),
        *_section("stations", {name: _station(station) for name, station in drawing.stations.items()}),
        *(f"  # {_flow(name)}: {_flow(_station(station))}" for name, station in drawing.set_aside.items()),
        *_section("vehicle_types", drawing.vehicle_types),
        *_section("vehicles", drawing.vehicles),
        *(f"# {line}" for line in _example_product(drawing)),
    ]
    body = "\n".join(lines) + "\n"
    return f"{_STAMP}{_checksum(body)}\n{body}"


def is_untouched(text: str) -> bool:
    """Whether the text is just as an import wrote it, so that replacing it loses nothing."""
    stamp, _, body = text.partition("\n")
    return stamp == _STAMP + _checksum(body)


def _checksum(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()[:8]


def _flow(value: Any) -> str:
    """One line of YAML, quoted so that any other YAML reader takes the names as text too."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    if isinstance(value, str) and _BARE.fullmatch(value) and value.lower() not in _RESERVED:
        return value
    return json.dumps(value, ensure_ascii=False)


def _comment(title: str, items: Sequence[str]) -> Iterator[str]:
    if items:
        yield f"# {title}"
    for item in items:
        yield from textwrap.wrap(item, 108, initial_indent="#   - ", subsequent_indent="#     ")


def _section(title: str, items: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    if items:
        yield f"{indent}{title}:"
    for name, value in items.items():
        yield f"{indent}  {_flow(name)}: {_flow(value)}"


def _track(drawing: Drawing) -> Iterator[str]:
    usual_map = Counter(node.map_id for node in drawing.nodes.values()).most_common(1)[0][0]
    if usual_map != "default":
        yield f"  map: {_flow(usual_map)}"
    yield from _section("nodes", {name: _node(node, usual_map) for name, node in drawing.nodes.items()}, "  ")
    if drawing.edges:
        yield "  lanes:"
    written: set[tuple[str, str]] = set()
    for edge in drawing.edges.values():
        if (edge.start, edge.end) not in written:
            back = edge.end, edge.start
            two_way = not (edge.name or edge.others) and drawing.edges.get(back) == edge.reversed()
            written.update([back] if two_way else [])
            yield from (f"    - {_flow(_lane(each, two_way, drawing.nodes))}" for each in edge.variants)


def _node(node: Node, usual_map: str) -> Any:
    extras = stated(map=node.map_id if node.map_id != usual_map else None) | node_keys(node)
    return {"x": node.x, "y": node.y, **extras} if extras else [node.x, node.y]


def _lane(edge: Edge, two_way: bool, nodes: Mapping[str, Node]) -> dict[str, Any]:
    start, end = nodes[edge.start], nodes[edge.end]
    drawn = edge.curve.length if edge.curve else start.distance_to(end.x, end.y)
    return stated(
        path=[edge.start, edge.end],
        two_way=two_way or None,
        length=round(edge.length, 3) if edge.length > drawn + 0.001 else None,
        max_speed=edge.max_speed,
        vehicle_types=None if edge.vehicle_types is None else sorted(edge.vehicle_types),
        name=edge.name,
        curve=edge.curve and curve_value(edge.curve, start, end),
        **lane_keys(edge.rules),
    )


def _places(drawing: Drawing) -> Iterator[str]:
    layout = drawing.layout
    yield f"  parking: {_flow(layout.parking)}"
    yield f"  chargers: {_flow(layout.chargers)}"
    yield from _section("zones", layout.zones, "  ")


def _door(door: Door) -> dict[str, Any]:
    return {"lanes": door.lanes, "opening_time": door.opening_time, **({"at": door.at} if door.at else {})}


def _lift(lift: Lift) -> dict[str, Any]:
    return {"nodes": lift.nodes, "floor_time": lift.floor_time, "door_time": lift.door_time}


def _station(station: Station) -> dict[str, Any]:
    return stated(
        kind=station.kind.value,
        drop=station.drop,
        pick=station.pick,
        input_buffer=station.input_buffer,
        output_buffer=station.output_buffer,
    )


def _example_product(drawing: Drawing) -> list[str]:
    source, machine, sink = (
        [s.name for s in drawing.stations.values() if s.kind is kind]
        for kind in (StationKind.SOURCE, StationKind.MACHINE, StationKind.SINK)
    )
    product = {
        "source": source[0] if source else "SOURCE",
        "sink": sink[-1] if sink else "SINK",
        "operations": [dict.fromkeys(machine[:2], "2min")] if machine else [],
    }
    return [*_section("products", {"P1": product}), "simulation:", "  arrivals_per_hour: 20"]
