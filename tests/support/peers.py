"""Starts other makers' virtual vehicles. See tests/peers/install.sh."""

import contextlib
import importlib.util
import json
import sys

from adapters.files.plant_loader import load_plant
from adapters.vda5050.profile import Profile
from tests.support.floor_traffic import Child
from tests.support.needs import ROOT, missing, program

_PEERS = ROOT / "tests/peers"


def launcher(maker):
    if maker == "lib" and (_PEERS / "node_modules/vda-5050-lib").is_dir():
        return program("node"), _PEERS / "lib_vehicles.js"
    if maker == "sdk" and importlib.util.find_spec("vda5050"):
        return sys.executable, _PEERS / "sdk_vehicles.py"
    return missing("run tests/peers/install.sh to install the other makers' vehicles")


def _battery(kind, charge):
    if kind.battery is None:
        return {"charge": 100, "reach": 1e7, "charge_hours": 1}
    reach, hours = kind.battery.drive_time * kind.speed, kind.battery.charge_time / 3600
    return {"charge": charge, "reach": reach, "charge_hours": hours}


@contextlib.contextmanager
def peers(path, url, speed):
    """Starts each vehicle of the plant that is not ours, by vda-5050-lib unless its maker is `sdk`."""
    plant_file, makers, names = load_plant(path), {}, []
    for vehicle in plant_file.plant.vehicles.values():
        if vehicle.manufacturer != "shopfleet":
            start = plant_file.plant.layout.nodes[vehicle.start]
            maps = plant_file.vda5050.get(vehicle.type.name, Profile()).maps
            names.append(vehicle.name)
            makers.setdefault("sdk" if vehicle.manufacturer == "sdk" else "lib", []).append(
                {"manufacturer": vehicle.manufacturer, "serial": vehicle.serial, "speed": vehicle.type.speed}
                | {
                    "node": vehicle.start,
                    "x": start.x,
                    "y": start.y,
                    "map": maps.get(start.map_id, start.map_id),
                }
                | _battery(vehicle.type, plant_file.simulation.start_charge)
            )
    with contextlib.ExitStack() as stack:
        for maker, vehicles in makers.items():
            stack.enter_context(
                Child(path.parent / f"{maker}.log", *launcher(maker), url, speed, json.dumps(vehicles))
            )
        yield names
