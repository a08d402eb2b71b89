"""Where the console draws each door and lift."""

import math
from collections.abc import Mapping

from controller.model.gates import Door, Gate
from controller.model.layout import Layout


def drawn(gate: Gate, layout: Layout, levels: Mapping[str, int]) -> dict[str, object]:
    if isinstance(gate, Door):
        lanes = gate.lanes[:1] if gate.at else gate.lanes
        return {
            "name": gate.name,
            "kind": "door",
            "spots": [_across(gate, lane, layout, levels) for lane in lanes],
        }
    cabins = ((name, layout.nodes[name]) for name in gate.nodes)
    spots = [{"x": at.x, "y": at.y, "level": levels[at.map_id], "node": name} for name, at in cabins]
    return {"name": gate.name, "kind": "lift", "spots": spots}


def _across(door: Door, lane: tuple[str, str], layout: Layout, levels: Mapping[str, int]) -> dict[str, float]:
    start, end = (layout.nodes[name] for name in lane)
    edge = layout.edges.get(lane) or layout.edges[lane[1], lane[0]]
    points = [mark[:2] for mark in edge.curve.marks] if edge.curve else [(start.x, start.y), (end.x, end.y)]
    (x1, y1), (x2, y2) = points[len(points) // 2 - 1 : len(points) // 2 + 1]
    angle = math.atan2(y2 - y1, x2 - x1) + math.pi / 2
    if door.at is not None:
        (x1, y1), (x2, y2) = door.at
        angle = angle if door.at[0] == door.at[1] else math.atan2(y2 - y1, x2 - x1)
    return {"x": (x1 + x2) / 2, "y": (y1 + y2) / 2, "level": levels[start.map_id], "across": angle}
