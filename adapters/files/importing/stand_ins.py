"""Makes up the vehicles that a layout file does not describe, so that an imported plant loads at once."""

from collections import Counter
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from adapters.files.layouts.drawing import Drawing
from controller.errors import InputError
from controller.settings import Settings

DEFAULT_VEHICLES = 4
_SPEED, _LENGTH, _WIDTH = 1.0, 1.2, 0.8
_SMALLEST_SCALE = 0.4


def add_stand_ins(drawing: Drawing, count: int | None) -> list[str]:
    """Completes the drawing's fleet, and returns what the user must therefore check."""
    notes = []
    types = drawing.vehicle_types = drawing.vehicle_types or {"carrier": {}}
    scale = _scale_to_fit(drawing)
    size = {"speed": _SPEED, "length": round(_LENGTH * scale, 2), "width": round(_WIDTH * scale, 2)}
    if guessed := [name for name, kind in types.items() if size.keys() - kind.keys()]:
        notes.append(f"vehicle_types: the real speed, length and width of {', '.join(guessed)}")
    for name in types:
        types[name] = {**size, **types[name]}
    notes.append("vehicle_types: handling_time, and battery if the vehicles must charge")

    if not drawing.vehicles:
        notes.append("vehicles: your own, with manufacturer, serial and start; those listed are stand-ins")
    else:
        notes.append("vehicles: where each starts, and any missing manufacturer and serial")
    wanted = count or len(drawing.vehicles) or max(len(types), min(DEFAULT_VEHICLES, len(drawing.parking)))
    drawing.vehicles = _placed(drawing, _fleet(drawing, wanted))
    if count and len(drawing.vehicles) < count:
        raise InputError(f"there is room for {len(drawing.vehicles)} vehicles, not {count}; ask for fewer")
    return notes


def _fleet(drawing: Drawing, count: int) -> dict[str, dict[str, Any]]:
    vehicles, types = dict(list(drawing.vehicles.items())[:count]), list(drawing.vehicle_types)
    number = 0
    while len(vehicles) < count:
        name = f"AGV{number + 1}"
        if not any(name in each for each in (drawing.stations, drawing.doors, drawing.lifts)):
            vehicles.setdefault(name, {"type": types[number % len(types)]})
        number += 1
    return vehicles


def _placed(drawing: Drawing, vehicles: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    starts = {kind: _starts(drawing, kind) for kind in drawing.vehicle_types}
    taken: set[object] = set()  # spots and zones
    placed = {}
    for name, vehicle in vehicles.items():
        kinds = [vehicle["type"], *(() if name in drawing.vehicles else starts)]  # a stand-in may be of any
        own = [(vehicle["type"], vehicle["start"])] if "start" in vehicle else []
        for kind, start in chain(own, ((each, node) for each in kinds for node in starts[each])):
            node = drawing.nodes[start]
            zones = (zone for zone, members in drawing.zones.items() if start in members)
            if taken.isdisjoint(needed := {(node.x, node.y, node.map_id), *zones}):
                taken |= needed
                placed[name] = {**vehicle, "type": kind, "start": start}
                break
        else:
            drawing.warn("a vehicle with no free node to start on is left out", name)
    return placed


def _starts(drawing: Drawing, kind: str) -> list[str]:
    """The nodes from which the type serves the most stations: parking first, stations last."""
    graph = nx.DiGraph(key for key, edge in drawing.edges.items() if edge.permits(kind))
    graph.add_edges_from([ride for ride in drawing.layout.rides if all(end in graph for end in ride)])
    docks = Counter(node for station in drawing.stations.values() for node in (station.drop, station.pick))
    circuit: set[str] = max(
        nx.strongly_connected_components(graph),
        key=lambda nodes: (len(nodes) > 1, sum(docks[node] for node in nodes), len(nodes)),
        default=set(),
    )
    usable = circuit if len(circuit) > 1 else {node for node in graph if graph.out_degree(node)}
    parking = set(drawing.parking)
    cabins = {node for lift in drawing.lifts.values() for node in lift.nodes}
    by_doors = {node for door in drawing.doors.values() for lane in door.lanes for node in lane}
    candidates = [node for node in drawing.nodes if (node in usable or not usable) and node not in cabins]
    return sorted(candidates, key=lambda node: (node not in parking, node in docks, node in by_doors))


def _scale_to_fit(drawing: Drawing) -> float:
    """Shrinks the stand-in until one on a parking place lets another pass on the lanes around."""
    nodes, edges = drawing.nodes, list(drawing.edges)
    if not edges:
        return 1.0
    starts, ends = (np.array([complex(nodes[edge[i]].x, nodes[edge[i]].y) for edge in edges]) for i in (0, 1))
    lines, room = ends - starts, np.inf
    maps = np.array([nodes[start].map_id for start, _ in edges])
    for name in drawing.parking[:200]:
        offsets = complex(nodes[name].x, nodes[name].y) - starts
        along = np.clip((offsets * lines.conj()).real / np.maximum(abs(lines) ** 2, 1e-12), 0, 1)
        gaps = abs(offsets - along * lines)
        room = min(room, gaps[(gaps > 1e-6) & (maps == nodes[name].map_id)].min(initial=np.inf))
    scale = (room - Settings().clearance) / np.hypot(_LENGTH, _WIDTH)
    return float(np.clip(np.floor(scale * 20) / 20, _SMALLEST_SCALE, 1))
