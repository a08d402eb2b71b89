"""Plants with several sources, sinks and products, some of them far away, and one thing to break in each."""

from dataclasses import dataclass
from random import Random
from typing import Any

import networkx as nx

from benchmarks.generators.floor import CARRIER, Floor, PlantData, fleet, of_kind, station, station_kinds

_PITCH = 8.0
FAULTS = (
    *("closed spur", "closed aisle", "down", "silent", "out of service", "no permit", "full sink"),
    *("dead vehicle", "dead with a load", "shut in with a load"),
)
WITH_A_LOAD = ("dead with a load", "shut in with a load")  # each strikes just after a pick at the station


@dataclass(frozen=True)
class Fault:
    kind: str
    station: str
    affected: tuple[str, ...]  # the products that cannot be made without the station
    lane: tuple[str, str]  # its spur, or the closed aisle


def cornered_plant(seed: int) -> tuple[PlantData, Fault]:
    """A ring of lanes with each station on a spur. Some products need the broken station, and some do not."""
    rng = Random(f"corners {seed}")
    kind = FAULTS[seed % len(FAULTS)]
    while True:
        data = _plant(rng, seed)
        wanted = ("sink",) if kind == "full sink" else ("source", "machine") if kind in WITH_A_LOAD else None
        names = [name for name, spec in data["stations"].items() if not wanted or spec["kind"] in wanted]
        name = rng.choice(names)
        affected = tuple(key for key, product in data["products"].items() if _needs(product, name))
        lanes = _lanes(data)
        lane = next(edge for edge in lanes.edges if edge[1] == f"{name}_DOCK")
        used = any(name in step for each in data["products"].values() for step in each["operations"])
        if kind == "closed aisle":
            lane = rng.choice([edge for edge in lanes.edges if all(lanes.degree[node] > 2 for node in edge)])
            name, affected = " to ".join(lane), _cut_by(lane, lanes, data)
        used = affected or (used and kind not in ("closed aisle", *WITH_A_LOAD))
        mix = data["simulation"]["mix"]
        if used and sum(mix[key] for key in affected) <= 2 / 3 * sum(mix.values()):
            break
    if kind == "no permit" or (kind in ("down", "silent") and data["stations"][name]["kind"] != "machine"):
        data["stations"][name]["handshake"] = True
    elif kind == "full sink":
        data["stations"][name]["input_buffer"] = rng.randint(1, 4)
    return data, Fault(kind, name, affected, lane)


def _lanes(data: PlantData) -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    for lane in data["layout"]["lanes"]:
        nx.add_path(graph, lane["path"])
        if lane.get("two_way"):
            nx.add_path(graph, lane["path"][::-1])
    return graph


def _cut_by(lane: tuple[str, str], lanes: "nx.DiGraph[str]", data: PlantData) -> tuple[str, ...]:
    """The products that cannot be made within the largest part of the floor that is left."""
    lanes.remove_edges_from([lane, lane[::-1]])
    main = max(nx.strongly_connected_components(lanes), key=lambda part: (len(part), min(part)))
    return tuple(
        key
        for key, product in data["products"].items()
        for steps in [[[product["source"]], *product["operations"], [product["sink"]]]]
        if not all(any(f"{name}_DOCK" in main for name in step) for step in steps)
    )


def _needs(product: dict[str, Any], name: str) -> bool:
    return name in (product["source"], product["sink"]) or any(
        list(step) == [name] for step in product["operations"]
    )


def _plant(rng: Random, seed: int) -> PlantData:
    kinds = station_kinds(rng.randint(2, 5), rng.randint(2, 3), rng.randint(2, 3))
    vehicles = rng.randint(2, 5)
    columns = (len(kinds) + vehicles + 2) // 2
    floor = Floor()
    south = [(column * _PITCH, 0.0) for column in range(columns)]
    north = [(x, _PITCH) for x, _ in reversed(south)]
    floor.lane([*south, *north, south[0]], two_way=rng.random() < 0.3)
    for x, _ in south[1:-1]:
        if rng.random() < 0.5:
            floor.lane([(x, 0), (x, _PITCH)], two_way=True)
    anchors = rng.sample([*south, *north], 2 * columns)

    def spur(name: str, length: float) -> str:
        x, y = anchors.pop()
        return floor.spur((x, y), (x, y + length if y else -length), name)

    far = rng.sample(list(kinds), rng.choice((0, 1, 1, 2)))
    largest = rng.randint(1, 4)
    stations = {}
    for name, kind in kinds.items():
        dock = spur(f"{name}_DOCK", rng.randint(60, 250) if name in far else 4)
        stations[name] = station(kind, (dock, dock), (rng.randint(1, largest), rng.randint(1, largest)))
        if kind == "machine" and rng.random() < 0.1:
            stations[name]["reports_jobs"] = False
    # The last bay is for a vehicle that only ever breaks down.
    bays = [spur(f"BAY{number + 1}", 4) for number in range(vehicles + 1)]
    machines, pace = of_kind(kinds, "machine"), rng.choice((1, 5))
    products = {
        f"P{number + 1}": {
            "source": rng.choice(of_kind(kinds, "source")),
            "sink": rng.choice(of_kind(kinds, "sink")),
            "operations": [
                {name: pace * rng.randint(20, 150) for name in rng.sample(machines, rng.choice((1, 1, 2)))}
                for _ in range(rng.choice((0, 1, 1, 2, 2, 3)))
            ],
        }
        for number in range(rng.randint(3, 5))
    }
    return {
        "format": 1,
        "name": f"corners-{seed}",
        "layout": floor.layout(bays),
        "stations": stations,
        "products": products,
        "vehicle_types": {"carrier": {**CARRIER, "speed": rng.choice((1.5, 2.0)), "handling_time": 5}},
        "vehicles": fleet(bays[:vehicles]),
        "simulation": {"mix": {name: rng.choice((1, 3, 10)) for name in products}, "sink_time": 10},
    }
