"""Sets aside the stations that the fleet cannot serve, since a plant with one would be refused."""

import math

from adapters.files.layouts.drawing import Drawing
from controller.model.plant import Plant
from controller.model.roadmap import roadmaps

_A_SHOP = 3  # a source, a machine and a sink


def set_aside_unserved(drawing: Drawing, plant: Plant) -> bool:
    """Only if that leaves a shop. Otherwise the track itself is unfinished. Returns whether any was."""
    maps = roadmaps(plant)
    starts = {(vehicle.type.name, vehicle.start) for vehicle in plant.vehicles.values()}

    def is_served(node: str) -> bool:
        trips = (
            maps[kind].travel_time(start, node) + maps[kind].travel_time(node, start)
            for kind, start in starts
        )
        return any(seconds < math.inf for seconds in trips)

    stations = drawing.stations
    unserved = [
        name for name, s in stations.items() if not all(map(is_served, filter(None, (s.drop, s.pick))))
    ]
    if not unserved or len(stations) - len(unserved) < _A_SHOP:
        return False
    drawing.set_aside = {name: stations.pop(name) for name in unserved}
    drawing.warn("stations that no vehicle can both reach and leave are written as comments", *unserved)
    return True
