"""Job shops as a planner would lay them out: blocks between streets, with every station on a siding."""

import math
from dataclasses import dataclass
from itertools import pairwise
from random import Random
from statistics import fmean
from typing import Any

from benchmarks.generators.awkward import runs_forwards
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

_SETBACK = 2.5  # of a siding or bay from its street


@dataclass
class _Blocks:
    layout: dict[str, Any]
    docks: dict[str, tuple[str, str]]
    places: dict[str, Point]
    detour: float  # what one-way streets add to a trip, on average

    def distance(self, first: str, second: str) -> float:
        (x1, y1), (x2, y2) = self.places[first], self.places[second]
        return 0.0 if first == second else abs(x1 - x2) + abs(y1 - y2) + self.detour

    def loaded_distance(self, product: dict[str, Any]) -> float:
        stages = [[product["source"]], *product["operations"], [product["sink"]]]
        return sum(fmean(self.distance(a, b) for a in one for b in other) for one, other in pairwise(stages))


def _blocks(names: list[str], bays: int, steps: int, pitch: float, *, two_way: bool = False) -> _Blocks:
    """One station to a block, row by row. A side is `steps` edges long; bays are on the west side."""
    columns = math.ceil(math.sqrt(len(names)))
    rows = math.ceil(len(names) / columns)
    steps = max(steps, 6, math.ceil(bays / len(names)) + 3)
    side = steps * pitch
    floor = Floor()
    for row in range(rows + 1):
        street = [(step * pitch, row * side) for step in range(columns * steps + 1)]
        floor.lane(street if runs_forwards(row, rows + 1) else street[::-1], two_way=two_way)
    for column in range(columns + 1):
        street = [(column * side, step * pitch) for step in range(rows * steps + 1)]
        floor.lane(street[::-1] if runs_forwards(column, columns + 1) else street, two_way=two_way)

    corners = [(number % columns * side, number // columns * side) for number in range(len(names))]
    docks = {}
    for number, (name, (x, y)) in enumerate(zip(names, corners, strict=True)):
        first = x + (steps // 2 - 1) * pitch
        points = [(first + at * pitch, y + (_SETBACK if at in (1, 2) else 0)) for at in range(4)]
        eastwards = two_way or runs_forwards(number // columns, rows + 1)
        docks[name] = floor.siding(points if eastwards else points[::-1], name, two_way=two_way)

    # Bays go round the blocks in a scattered order, so that the first N vehicles are spread out too.
    order = Random(0).sample(corners, len(corners))
    parking = []
    for number in range(bays):
        x, y = order[number % len(order)]
        y += (3 + number // len(order)) * pitch
        parking.append(floor.spur((x, y), (x + _SETBACK, y), f"BAY{number + 1}"))
    layout = floor.layout(parking, parking[::3])
    return _Blocks(layout, docks, dict(zip(names, corners, strict=True)), (0.5 if two_way else 1.5) * side)


def generated_shop(seed: int, *, load: float = 1.2) -> PlantData:
    """4 to 12 machines and 2 to 6 products. In some the fleet is the bottleneck, in others the machines.

    Jobs arrive at `load` times a rough estimate of what the shop can do.
    """
    rng = Random(f"shop {seed}")
    kinds = station_kinds(rng.randint(4, 12), rng.choice((1, 1, 2)), rng.choice((1, 1, 2)))
    machines = of_kind(kinds, "machine")
    vehicles = rng.randint(2, 8)
    order = rng.sample(list(kinds), len(kinds))
    blocks = _blocks(order, vehicles, rng.randint(6, 9), rng.choice((3, 4)), two_way=rng.random() < 0.3)
    carrier = {**CARRIER, "speed": rng.choice((0.8, 1.0, 1.5)), "handling_time": rng.choice((0, 5, 10, 20))}

    choices = rng.choice(((1, 2), (2, 3), (2, 4)))
    pace = {name: rng.uniform(0.8, 1.3) for name in machines}
    products = {
        f"P{number + 1}": {
            "source": rng.choice(of_kind(kinds, "source")),
            "sink": rng.choice(of_kind(kinds, "sink")),
            "operations": [
                _operation(rng, rng.sample(machines, rng.randint(*choices)), pace)
                for _ in range(rng.randint(2, 5))
            ],
        }
        for number in range(rng.randint(2, 6))
    }
    mix = {name: rng.randint(1, 4) for name in products}
    fleet_rate = vehicles / fmean(
        [_trip_time(blocks, p, carrier) for p in products.values()], list(mix.values())
    )
    machine_rate = fleet_rate * math.exp(rng.uniform(-0.7, 0.5))
    _scale_operations(products, mix, len(machines) / machine_rate)
    largest = rng.choice((1, 2, 3, 4, 6))
    sizes = {name: (rng.randint(math.ceil(largest / 2), largest),) * 2 for name in kinds}
    return {
        "format": 1,
        "name": f"shop-{seed}",
        "layout": blocks.layout,
        "stations": {name: station(kind, blocks.docks[name], sizes[name]) for name, kind in kinds.items()},
        "products": products,
        "vehicle_types": {"carrier": carrier},
        "vehicles": fleet(blocks.layout["parking"]),
        "simulation": {
            "arrivals_per_hour": round(3600 * load * min(fleet_rate, machine_rate), 1),
            "mix": mix,
        },
    }


def large_plant(
    machines: int, vehicles: int, *, nodes: int | None = None, seed: int = 0, batteries: bool = False
) -> PlantData:
    """A plant of at least `nodes` nodes (50 a vehicle unless told), with more work than the fleet can move.

    There is a source and a sink to every four machines, and each source's products use machines near it,
    so traffic is spread over the whole floor.
    """
    rng = Random(f"large {seed}")
    kinds = station_kinds(machines, *(max(2, machines // 4),) * 2)
    shares = {kind: of_kind(kinds, kind) for kind in ("source", "machine", "sink")}
    order = sorted(
        kinds, key=lambda name: (shares[kinds[name]].index(name) + rng.random()) / len(shares[kinds[name]])
    )
    blocks = _blocks(
        order, vehicles + vehicles // 10, math.ceil((nodes or 50 * vehicles) / len(kinds) / 2), 2
    )
    carrier: dict[str, Any] = {**CARRIER, "speed": 1.5, "handling_time": 5}
    if batteries:
        carrier["battery"] = {"drive_time": 8 * 3600, "charge_time": 3600}

    uses = dict.fromkeys(kinds, 0)

    def least_used_near(origin: str, kind: str, among: int, count: int) -> list[str]:
        near = sorted(shares[kind], key=lambda name: blocks.distance(origin, name))[:among]
        chosen = sorted(rng.sample(near, len(near)), key=uses.__getitem__)[:count]
        uses.update({name: uses[name] + 1 for name in chosen})
        return chosen

    pace = dict.fromkeys(kinds, 1.0)
    products: dict[str, Any] = {
        f"P{number + 1}": {
            "source": source,
            "sink": least_used_near(source, "sink", 2, 1)[0],
            "operations": [
                _operation(rng, least_used_near(source, "machine", 10, 3), pace)
                for _ in range(rng.randint(2, 3))
            ],
        }
        for number, source in enumerate(shares["source"] * 2)
    }
    for machine in (name for name in shares["machine"] if not uses[name]):
        nearest = min(products.values(), key=lambda product: blocks.distance(product["source"], machine))
        nearest["operations"][0][machine] = 1.0
    fleet_rate = vehicles / fmean(_trip_time(blocks, product, carrier) for product in products.values())
    _scale_operations(products, dict.fromkeys(products, 1), 0.35 * machines / fleet_rate)
    return {
        "format": 1,
        "name": f"large-{machines}-{vehicles}",
        "layout": blocks.layout,
        "stations": {name: station(kind, blocks.docks[name], (4, 4)) for name, kind in kinds.items()},
        "products": products,
        "vehicle_types": {"carrier": carrier},
        "vehicles": fleet(blocks.layout["parking"][:vehicles]),
        "simulation": {"arrivals_per_hour": round(3600 * 1.5 * fleet_rate)},
    }


def _operation(rng: Random, machines: list[str], pace: dict[str, float]) -> dict[str, float]:
    work = rng.uniform(0.5, 1.5)
    return {name: work * pace[name] * rng.uniform(0.8, 1.25) for name in machines}


def _trip_time(blocks: _Blocks, product: dict[str, Any], carrier: dict[str, Any]) -> float:
    """The vehicle time that one job takes, at a guess of half a metre empty for each metre loaded."""
    handling = 2 * (len(product["operations"]) + 1) * carrier["handling_time"]
    return float(1.5 * blocks.loaded_distance(product) / carrier["speed"] + handling)


def _scale_operations(products: dict[str, Any], mix: dict[str, int], seconds_a_job: float) -> None:
    work = [sum(fmean(times.values()) for times in product["operations"]) for product in products.values()]
    factor = seconds_a_job / fmean(work, list(mix.values()))
    for product in products.values():
        for times in product["operations"]:
            times.update({name: max(1, round(seconds * factor)) for name, seconds in times.items()})
