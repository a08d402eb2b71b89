"""Random plants on up to three floors, with doors anywhere, joined by one or two lifts."""

import math
from collections.abc import Callable
from itertools import pairwise
from random import Random
from typing import Any

from benchmarks.generators.awkward import PITCH, random_plant, random_product
from benchmarks.generators.floor import PlantData, Point, fleet
from controller.model.layout import Node
from controller.traffic.surroundings import distance_to_lane


def gated_plant(
    seed: int, *, max_vehicles: int = 3, storey: Callable[..., PlantData] = random_plant, **options: Any
) -> PlantData:
    """Each floor is a `storey` of its own, with up to `max_vehicles`. Products go from floor to floor."""
    rng = Random(f"storeys {seed}")
    floors = [
        _on_map(storey(3 * seed + level, max_vehicles=max_vehicles, **options), f"F{level + 1}")
        for level in range(rng.choice((1, 2, 2, 2, 3)))
    ]
    lifts = {
        name: {
            "nodes": [_add_cabin(rng, floor, name) for floor in floors],
            "floor_time": rng.choice((2, 8)),
            "door_time": rng.choice((0, 2, 5)),
        }
        for name in ("LIFT1", "LIFT2")[: rng.randint(1, 2) if len(floors) > 1 else 0]
    }
    layouts = [floor["layout"] for floor in floors]
    layout = {key: [each for one in layouts for each in one[key]] for key in ("lanes", "parking", "chargers")}
    names = {key: dict(item for one in layouts for item in one[key].items()) for key in ("nodes", "zones")}
    stations = dict(item for floor in floors for item in floor["stations"].items())
    kinds = {name: station["kind"] for name, station in stations.items()}
    lanes = [list(ends) for lane in layout["lanes"] for ends in pairwise(lane["path"])]
    starts = [vehicle["start"] for floor in floors for vehicle in floor["vehicles"].values()]
    return {
        **floors[0],
        "name": f"storeys-{seed}",
        "layout": {**layout, **names},
        "doors": {f"DOOR{n + 1}": _door(rng, lanes) for n in range(rng.randint(1, 3 * len(floors)))},
        "lifts": lifts,
        "stations": stations,
        "products": {f"P{n + 1}": random_product(rng, kinds) for n in range(rng.randint(1, 3))},
        "vehicles": fleet(starts, list(floors[0]["vehicle_types"])),
    }


def _on_map(data: PlantData, name: str) -> PlantData:
    layout = data["layout"]

    def own(names: list[str]) -> list[str]:
        return [f"{name}_{each}" for each in names]

    def node(place: Any) -> dict[str, Any]:
        return {**(place if isinstance(place, dict) else {"x": place[0], "y": place[1]}), "map": name}

    def docked(station: dict[str, Any]) -> dict[str, Any]:
        return station | {key: f"{name}_{station[key]}" for key in ("drop", "pick") if key in station}

    return {
        **data,
        "layout": {
            "nodes": {f"{name}_{key}": node(place) for key, place in layout["nodes"].items()},
            "lanes": [{**lane, "path": own(lane["path"])} for lane in layout["lanes"]],
            "parking": own(layout["parking"]),
            "chargers": own(layout["chargers"]),
            "zones": {f"{name}_{key}": own(zone) for key, zone in layout.get("zones", {}).items()},
        },
        "stations": {f"{name}_{key}": docked(station) for key, station in data["stations"].items()},
        "vehicles": {key: {"start": f"{name}_{each['start']}"} for key, each in data["vehicles"].items()},
    }


def _add_cabin(rng: Random, floor: PlantData, lift: str) -> str:
    """On a spur, wherever there is room for one. Its landing may be a through lane or a station's node."""
    layout = floor["layout"]
    nodes = {name: Node(place["x"], place["y"]) for name, place in layout["nodes"].items()}
    lanes = [(nodes[start], nodes[end]) for lane in layout["lanes"] for start, end in pairwise(lane["path"])]
    spots: list[tuple[str, Point]] = [
        (name, (round(node.x + PITCH * math.cos(turn), 3), round(node.y + PITCH * math.sin(turn), 3)))
        for name, node in nodes.items()
        for turn in (0, math.pi / 2, math.pi, -math.pi / 2)
        if name not in layout["parking"] and "LIFT" not in name
    ]
    rng.shuffle(spots)
    landing, (x, y) = next(
        (spot for spot in spots if all(distance_to_lane(spot[1], *lane) > 0.9 * PITCH for lane in lanes)),
        spots[0],
    )
    map_id = layout["nodes"][landing]["map"]
    cabin = f"{map_id}_{lift}"
    layout["nodes"][cabin] = {"x": x, "y": y, "map": map_id}
    layout["lanes"].append({"path": [landing, cabin], "two_way": True})
    return cabin


def _door(rng: Random, lanes: list[list[str]]) -> dict[str, Any]:
    """Across one lane or, now and then, across all the lanes of a node."""
    first = rng.choice(lanes)
    across = [lane for lane in lanes if first[1] in lane] if rng.random() < 0.25 else [first]
    return {"lanes": across, "opening_time": rng.choice((1, 4, 10))}
