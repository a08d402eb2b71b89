"""The plants of `corners.py` with ovens, set-ups, machines without buffers, stores, doors and a lift."""

import math
from dataclasses import replace
from random import Random
from typing import Any

from benchmarks.generators.corners import FAULTS, Fault, cornered_plant
from benchmarks.generators.floor import PlantData

# Each of these hits the same products as a fault of a plain plant.
_STANDS_FOR = {"dead door": "closed spur", "dead lift": "closed spur", "full store": "full sink"}
EQUIPPED_FAULTS = (*FAULTS, *_STANDS_FOR)


def equipped_plant(seed: int) -> tuple[PlantData, Fault]:
    rng = Random(f"equipped {seed}")
    kind = EQUIPPED_FAULTS[seed % len(EQUIPPED_FAULTS)]
    data, fault = cornered_plant(seed * len(FAULTS) + FAULTS.index(_STANDS_FOR.get(kind, kind)))
    stations = data["stations"]
    others = [name for name in stations if name != fault.station]
    for name, station in stations.items():
        if station["kind"] == "machine":
            _equip(rng, station)
        elif station["kind"] == "sink" and name in others and rng.random() < 0.4:
            station |= {"kind": "store", "pick": station["drop"], "overflow": rng.random() < 0.5}
    if kind == "full store":
        store = stations[fault.station]
        store |= {"kind": "store", "pick": store["drop"], "places": store.pop("input_buffer")}
    upstairs = fault.station if kind == "dead lift" else rng.choice(others) if rng.random() < 0.3 else None
    behind_doors = [name for name in others if name != upstairs and rng.random() < 0.25]
    behind_doors += [fault.station] if kind == "dead door" else []
    data["doors"] = {f"{name}_DOOR": {"lanes": [list(_spur(data, name)["path"])]} for name in behind_doors}
    if upstairs:
        _move_upstairs(data, upstairs)
    return data, replace(fault, kind=kind)


def _equip(rng: Random, machine: dict[str, Any]) -> None:
    match rng.choice(("plain", "oven", "set-ups", "no buffer")):
        case "oven":
            size = rng.randint(2, 3)
            machine |= {"batch": size, "input_buffer": size + rng.randint(0, 1), "reports_jobs": True}
        case "set-ups":
            machine |= {"setup": 30, "chooses": True, "reports_jobs": True}
        case "no buffer":
            sides = rng.choice((["input_buffer"], ["output_buffer"], ["input_buffer", "output_buffer"]))
            machine |= {**dict.fromkeys(sides, 0), "reports_jobs": True}


def _spur(data: PlantData, station: str) -> Any:
    return next(lane for lane in data["layout"]["lanes"] if lane["path"][-1] == f"{station}_DOCK")


def _move_upstairs(data: PlantData, station: str) -> None:
    """The lift takes the station's place at the end of its spur."""
    layout, dock = data["layout"], f"{station}_DOCK"
    x, y = layout["nodes"]["LIFT_DOWN"] = layout["nodes"][dock]
    _spur(data, station)["path"][-1] = "LIFT_DOWN"
    for name, beyond in (("LIFT_UP", 0), (dock, 4)):
        layout["nodes"][name] = {"x": x, "y": y + math.copysign(beyond, y), "map": "upstairs"}
    layout["lanes"].append({"path": ["LIFT_UP", dock], "two_way": True})
    data["lifts"] = {"LIFT": {"nodes": ["LIFT_DOWN", "LIFT_UP"], "floor_time": 5, "door_time": 2}}
