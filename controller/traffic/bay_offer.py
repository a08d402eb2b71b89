"""Finds the bays that the promise lacks: dead ends that nothing uses, and then new spurs on free floor.

Candidates are only proposed here. `Parking` judges each, as it does those of a plant file.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from controller.model.curve import Point
from controller.model.gate_map import GateMap, stopping_places
from controller.model.layout import Edge, Layout, Node
from controller.model.plant import Plant, Station, StationKind
from controller.model.roadmap import roadmaps
from controller.settings import Settings
from controller.traffic.cells import Cells
from controller.traffic.parking import Parking
from controller.traffic.surroundings import Surroundings

Walls = Mapping[str, Sequence[tuple[complex, complex]]]  # by map

_ROUNDS = 6
_MOST_ANCHORS = 2000
_SPUR_LENGTHS = (1.1, 1.5, 2.2)  # times the distance at which two vehicles touch
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


@dataclass(frozen=True, slots=True)
class Bay:
    name: str
    node: Node
    anchor: str | None = None  # the node from which a new spur leads to it; None: it is in the layout


@dataclass
class Offer:
    bays: list[Bay] = field(default_factory=list)
    lacking: int = 0  # even with these
    counted: list[str] = field(default_factory=list)  # all the places that then count as bays


def offer_bays(
    plant: Plant, settings: Settings, keep_open: Collection[str] = (), walls: Walls | None = None
) -> Offer:
    """`keep_open` are nodes that may yet become stations."""
    docks = {f"\n{node}": Station(node, StationKind.SINK, node) for node in keep_open}
    plant = replace(plant, stations={**plant.stations, **docks})
    offered: list[Bay] = []
    tried: set[Node] = set()
    for attempt in count():
        trial = replace(plant, layout=with_bays(plant.layout, offered))
        maps = roadmaps(trial)
        parking = Parking(trial, maps, Cells(trial, maps, settings.clearance))
        names = list(trial.layout.nodes)
        counted = [names[bay] for bay in parking.bays]
        offered = [bay for bay in offered if bay.name in counted]
        lacking = parking.shortfall if len(plant.vehicles) > 1 else {}
        before = len(offered)
        for kind, missing in lacking.items() if attempt < _ROUNDS else ():
            home = [name for n, name in enumerate(plant.layout.nodes) if parking.is_at_home(kind, n)]
            for _ in range(missing):
                grown = replace(plant, layout=with_bays(plant.layout, offered))
                found = _candidates(grown, settings, home, walls or {})
                if bay := next((each for each in found if each.node not in tried), None):
                    tried.add(bay.node)
                    offered.append(bay)
        if len(offered) == before:
            break
    return Offer(offered, sum(lacking.values()), counted)


def with_bays(layout: Layout, bays: Sequence[Bay]) -> Layout:
    edges = dict(layout.edges)
    for bay in bays:
        if bay.anchor is not None:
            length = layout.nodes[bay.anchor].distance_to(bay.node.x, bay.node.y)
            edges |= {ends: Edge(*ends, length) for ends in ((bay.anchor, bay.name), (bay.name, bay.anchor))}
    nodes = {**layout.nodes, **{bay.name: bay.node for bay in bays}}
    return replace(layout, nodes=nodes, edges=edges, parking=(*layout.parking, *(bay.name for bay in bays)))


def _candidates(plant: Plant, settings: Settings, home: Sequence[str], walls: Walls) -> Iterator[Bay]:
    """Far from the bays that there are first, so that every floor and wing gets some."""
    layout, gates = plant.layout, GateMap(plant)
    radius = max(kind.radius for kind in plant.vehicle_types.values())
    reach = 2 * radius + settings.clearance
    in_doorways = (node for nodes in gates.doorways.values() for node in nodes)
    unfit, in_use = {*layout.parking, *layout.chargers, *gates.cabins, *in_doorways}, stopping_places(plant)
    bays = [layout.nodes[name] for name in (*layout.parking, *layout.chargers)]

    def merit(name: str) -> tuple[bool, float]:
        node = layout.nodes[name]
        gaps = (node.distance_to(bay.x, bay.y) for bay in bays if bay.map_id == node.map_id)
        return name not in in_use, min(gaps, default=np.inf)

    anchors = sorted((name for name in home[:_MOST_ANCHORS] if name not in unfit), key=merit, reverse=True)
    neighbours = defaultdict(set)
    for start, end in layout.edges:
        neighbours[start].add(end)
        neighbours[end].add(start)
    for name in (name for name in anchors if name not in in_use):
        node = layout.nodes[name]
        if (
            len(neighbours[name]) == 1
            and layout.nodes[min(neighbours[name])].distance_to(node.x, node.y) > reach
        ):
            yield Bay(name, node)
    track = _track_points(layout, reach)
    label = next(f"BAY{number}" for number in count(1) if f"BAY{number}" not in layout.nodes)
    for length in _SPUR_LENGTHS:
        for name in anchors:
            node = layout.nodes[name]
            foot = complex(node.x, node.y)
            tips = np.round(foot + length * reach * _DIRECTIONS, 2)
            gaps = track[node.map_id].query(np.column_stack([tips.real, tips.imag]))[0]
            for number in np.argsort(-gaps, kind="stable"):
                tip = complex(tips[number])
                if gaps[number] < max(1.03, 0.7 * length) * reach:
                    break
                if _is_clear(np.array(walls.get(node.map_id, ())).reshape(-1, 2), foot, tip, radius):
                    yield Bay(label, Node(tip.real, tip.imag, node.map_id), name)
                    break


def _track_points(layout: Layout, reach: float) -> dict[str, cKDTree]:
    surroundings = Surroundings(layout, reach)
    points: dict[str, list[Point]] = defaultdict(list)
    for ends in layout.edges:
        for map_id in {layout.nodes[end].map_id for end in ends}:
            points[map_id] += surroundings.points_along(ends, reach / 4)
    for node in layout.nodes.values():
        points[node.map_id].append((node.x, node.y))
    return {map_id: cKDTree(each) for map_id, each in points.items()}


def _is_clear(walls: NDArray[np.complex128], foot: complex, tip: complex, radius: float) -> bool:
    """No wall is within the radius of the spur's outer half, nor crosses the rest."""
    shares = np.linspace(0, 1, 13)[:, None]
    offsets, spans = foot + shares * (tip - foot) - walls[:, 0], walls[:, 1] - walls[:, 0]
    along = np.clip((offsets * spans.conj()).real / np.maximum(abs(spans) ** 2, 1e-12), 0, 1)
    return bool((abs(offsets - along * spans) >= radius * np.clip(2 * shares, 0.4, 1)).all())
