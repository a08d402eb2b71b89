"""Small, cramped plants that try to provoke a collision or a deadlock.

Each has an off-lane bay for every vehicle, and is otherwise as awkward as chance makes it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import Any

from benchmarks.generators.floor import (
    CARRIER,
    Floor,
    PlantData,
    Point,
    fleet,
    of_kind,
    station,
    station_kinds,
)

PITCH = 3.0  # the largest vehicles here pass each other at 2 m
QUIRKS = ("crossings", "close_nodes", "zones", "mixed_sizes", "slow_lanes")


@dataclass
class _Site:
    """The through lanes, and where things can be built beside them."""

    floor: Floor = field(default_factory=Floor)
    spurs: list[tuple[Point, Point]] = field(default_factory=list)
    sidings: list[list[Point]] = field(default_factory=list)


def _corridor(rng: Random, stations: int, bays: int, crossings: bool) -> _Site:
    site = _Site()
    columns = stations + math.ceil(bays / 2) + rng.randint(1, 4)
    rows = [0.0, -2 * PITCH] if crossings or rng.random() < 0.3 else [0.0]
    for y in rows:
        site.floor.lane([(column * PITCH, y) for column in range(columns)], two_way=True)
    for column in range(columns):
        x = column * PITCH
        site.spurs += [((x, 0), (x, PITCH)), ((x, rows[-1]), (x, rows[-1] - PITCH))]
    if len(rows) == 2:
        left = rng.randrange(columns - 2) * PITCH
        right = left + 2 * PITCH
        links = [(left, right), (right, left)] if crossings else [(0, 0), ((columns - 1) * PITCH,) * 2]
        for top, bottom in links:
            site.floor.lane([(top, 0), (bottom, rows[1])], two_way=True)
    return site


def _loop(rng: Random, stations: int, bays: int, crossings: bool) -> _Site:
    """Sidings lie outside the loop, bays inside it, and shortcuts across its far end."""
    site = _Site()
    used = max(4 * math.ceil(stations / 2), math.ceil(bays / 2) + 2) + rng.randint(0, 3)
    columns, height = used + 5, rng.randint(3, 5)
    bottom = [(column * PITCH, 0.0) for column in range(columns)]
    top = [(x, height * PITCH) for x, _ in reversed(bottom)]
    right = [(bottom[-1][0], row * PITCH) for row in range(1, height)]
    site.floor.lane([*bottom, *right, *top, *((0.0, y) for _, y in reversed(right)), bottom[0]])
    for side, outwards in ((bottom, -PITCH), (top, PITCH)):
        for first in range(0, columns - 3, 4):
            entry, drop, pick, leave = side[first : first + 4]
            site.sidings.append([entry, (drop[0], drop[1] + outwards), (pick[0], pick[1] + outwards), leave])
        site.spurs += [((x, y), (x, y - outwards)) for x, y in side if 0 < x < used * PITCH]
    near, far = (used + 1) * PITCH, (used + 3) * PITCH
    if crossings:
        site.floor.lane([(near, 0), (far, height * PITCH)])
        site.floor.lane([(near, height * PITCH), (far, 0)])
    elif rng.random() < 0.5:
        site.floor.lane([(near, row * PITCH) for row in range(height + 1)], two_way=rng.random() < 0.5)
    return site


def _grid(rng: Random, stations: int, bays: int, crossings: bool) -> _Site:
    site = _Site()
    rows = rng.randint(2, 5)
    columns = max(rng.randint(2, 5), stations + math.ceil(bays / 2) - rows)
    two_way = rng.random() < 0.6
    for row in range(rows):
        street = [(column * PITCH, row * PITCH) for column in range(columns)]
        site.floor.lane(street if runs_forwards(row, rows) else street[::-1], two_way=two_way)
        site.spurs += [(street[0], (-PITCH, street[0][1])), (street[-1], (columns * PITCH, street[0][1]))]
    for column in range(columns):
        street = [(column * PITCH, row * PITCH) for row in range(rows)]
        site.floor.lane(street[::-1] if runs_forwards(column, columns) else street, two_way=two_way)
        site.spurs += [(street[0], (street[0][0], -PITCH)), (street[-1], (street[0][0], rows * PITCH))]
    if crossings:
        x, y = rng.randrange(columns - 1) * PITCH, rng.randrange(rows - 1) * PITCH
        site.floor.lane([(x, y), (x + PITCH, y + PITCH)], two_way=two_way)
        site.floor.lane([(x + PITCH, y), (x, y + PITCH)], two_way=two_way)
    return site


def runs_forwards(street: int, streets: int) -> bool:
    """One-way streets alternate, and the outer ones form a ring."""
    return street % 2 == 0 and street != streets - 1


_SITES: dict[str, Callable[[Random, int, int, bool], _Site]] = {
    "corridor": _corridor,
    "loop": _loop,
    "grid": _grid,
}
SHAPES = tuple(_SITES)


def random_plant(
    seed: int,
    *,
    shape: str | None = None,
    vehicles: int | None = None,
    max_vehicles: int = 20,
    max_buffer: int = 4,
    stops: bool = False,
    batteries: bool = False,
    handling: bool = True,
    quirks: tuple[str, ...] | None = None,
) -> PlantData:
    """Whatever is None is left to the seed. Operations take 10 to 90 s, so a short run does much."""
    rng = Random(f"awkward {seed}")
    drawn = rng.choice(SHAPES), rng.randint(1, max_vehicles), tuple(q for q in QUIRKS if rng.random() < 0.3)
    shape, vehicles, quirks = shape or drawn[0], vehicles or drawn[1], drawn[2] if quirks is None else quirks
    kinds = station_kinds(rng.randint(1, 6), rng.choice((1, 1, 2)), rng.choice((1, 1, 2)))
    bay_count = vehicles + rng.choice((0, 0, 1, 3))

    site = _SITES[shape](rng, len(kinds), bay_count, "crossings" in quirks)
    through_lanes = list(site.floor.lanes)
    rng.shuffle(site.spurs)
    rng.shuffle(site.sidings)
    bays = [site.floor.spur(*site.spurs.pop(), f"BAY{number + 1}") for number in range(bay_count)]
    largest = rng.randint(1, max_buffer)
    stations = {
        name: station(kind, _docks(rng, site, name, kind), (rng.randint(1, largest), rng.randint(1, largest)))
        for name, kind in kinds.items()
    }
    zones = _add_quirks(rng, site.floor, through_lanes, quirks)
    products = {f"P{number + 1}": random_product(rng, kinds) for number in range(rng.randint(1, 4))}
    types = _vehicle_types(rng, "mixed_sizes" in quirks, handling)
    chargers = rng.sample(bays, rng.randint(1, max(1, vehicles // 2)))
    simulation: dict[str, Any] = {"arrivals_per_hour": rng.choice((60, 120, 600))}
    if stops:
        simulation["stops"] = {"probability": rng.choice((0.01, 0.05)), "mean_time": rng.choice((5, 20))}
        simulation["speed_error"] = rng.choice((0, 0.1, 0.3))
    if batteries:
        for kind in types.values():
            kind["battery"] = {"drive_time": rng.choice((1800, 3600)), "charge_time": rng.choice((120, 600))}
        simulation["start_charge"] = rng.choice((40, 60, 100))
    return {
        "format": 1,
        "name": f"{shape}-{seed}",
        "layout": {**site.floor.layout(bays, chargers if batteries else ()), "zones": zones},
        "stations": stations,
        "products": products,
        "vehicle_types": types,
        "vehicles": fleet(bays[:vehicles], list(types)),
        "simulation": simulation,
    }


def _docks(rng: Random, site: _Site, name: str, kind: str) -> tuple[str, str]:
    floor = site.floor
    if site.sidings:
        points = site.sidings.pop()
        if rng.random() < 0.15:  # served from the through lane itself
            beside = [floor.node((x, points[0][1])) for x, _ in points[1:3]]
            return beside[0], beside[1]
        drop, pick = floor.siding(points, name)
        return (drop, drop) if rng.random() < 0.2 else (drop, pick)
    anchor, tip = site.spurs.pop()
    style = rng.choice(("one node", "two spurs", "one behind the other")) if kind == "machine" else "one node"
    if style == "one node":
        return (floor.spur(anchor, tip, f"{name}_DOCK"),) * 2
    second = (
        site.spurs.pop() if style == "two spurs" else (tip, (2 * tip[0] - anchor[0], 2 * tip[1] - anchor[1]))
    )
    docks = floor.spur(anchor, tip, f"{name}_A"), floor.spur(*second, f"{name}_B")
    return docks if rng.random() < 0.5 else (docks[1], docks[0])


def _add_quirks(
    rng: Random, floor: Floor, through_lanes: list[dict[str, Any]], quirks: tuple[str, ...]
) -> dict[str, list[str]]:
    """Changes the through lanes in place, and returns the zones."""
    points = {name: point for point, name in floor.names.items()}
    for _ in range(rng.randint(1, 4) if "close_nodes" in quirks else 0):
        path = rng.choice(through_lanes)["path"]
        steps = [(at, points[a], points[b]) for at, (a, b) in enumerate(pairwise(path))]
        at, start, end = rng.choice(steps)
        share = rng.choice((0.05, 0.15, 0.3))
        point = (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
        if (name := floor.node(point)) not in points:
            points[name] = point
            path.insert(at + 1, name)
    if "slow_lanes" in quirks:
        rng.choice(through_lanes)["max_speed"] = 0.5
    zones = {}
    for number in range(rng.randint(1, 2) if "zones" in quirks else 0):
        path = rng.choice(through_lanes)["path"]
        first = rng.randrange(len(path) - 1)
        zones[f"Z{number + 1}"] = path[first : first + rng.randint(2, 4)]
    return zones


def random_product(rng: Random, kinds: dict[str, str]) -> dict[str, Any]:
    machines = of_kind(kinds, "machine")
    operations = [
        {
            name: rng.randint(10, 90)
            for name in rng.sample(machines, min(len(machines), rng.choice((1, 1, 2, 3))))
        }
        for _ in range(rng.choice((0, 1, 2, 2, 3, 3, 4, 5)))
    ]
    ends = {kind: rng.choice(of_kind(kinds, kind)) for kind in ("source", "sink")}
    return {**ends, "operations": operations}


def _vehicle_types(rng: Random, mixed: bool, handling: bool) -> dict[str, dict[str, Any]]:
    types: dict[str, dict[str, Any]] = {"carrier": {**CARRIER, "speed": rng.choice((0.8, 1.0, 1.5))}}
    if mixed:
        types["tugger"] = {"speed": 0.7, "length": 1.6, "width": 1.0}
        types["runner"] = {"speed": 2.0, "length": 0.6, "width": 0.5}
    for kind in types.values():
        seconds = rng.choice((0, 3, 10))
        kind["handling_time"] = seconds if handling else 0
        if rng.random() < 0.25:
            kind["acceleration"] = rng.choice((0.5, 1.0))
    return types


def single_aisle() -> PlantData:
    """One two-way aisle with every station and bay on a dead-end spur: five vehicles, one charger."""
    floor = Floor()
    floor.lane([(4.0 * column, 0) for column in range(8)], two_way=True)
    stations = {}
    for column, (name, kind) in zip((0, 1, 3, 4, 6, 7), station_kinds(4, 1, 1).items(), strict=True):
        dock = floor.spur((4.0 * column, 0), (4.0 * column, 3), f"{name}_DOCK")
        stations[name] = station(kind, (dock, dock), (2, 2))
    bays = [floor.spur((4.0 * number, 0), (4.0 * number, -3), f"BAY{number}") for number in range(1, 6)]
    routes = {
        "SHAFT": [{"M1": 180, "M2": 240}, {"M3": 180, "M4": 180}],
        "GEAR": [{"M4": 120}, {"M1": 120, "M2": 120}, {"M3": 120, "M4": 180}],
    }
    battery = {"drive_time": 4 * 3600, "charge_time": 3600}
    return {
        "format": 1,
        "name": "single-aisle",
        "layout": floor.layout(bays, ["BAY3"]),
        "stations": stations,
        "products": {name: {"operations": operations} for name, operations in routes.items()},
        "vehicle_types": {"carrier": {**CARRIER, "handling_time": 5, "battery": battery}},
        "vehicles": fleet(bays),
        "simulation": {"arrivals_per_hour": 30, "stops": {"probability": 0.02, "mean_time": 20}},
    }
