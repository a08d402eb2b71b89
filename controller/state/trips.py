"""Which trips between stations the fleet can make on the floor as it is now."""

import math
from collections.abc import Iterable, Mapping

from controller.model.flows import Flows
from controller.model.ranges import Ranges
from controller.model.routing import Routing
from controller.state.vehicle import VehicleState
from controller.state.ways import Blockage
from controller.traffic.base import Traffic
from controller.traffic.route import Obstacles

_FULL_CHARGE = 99.0


def fleet_at_work(traffic: Traffic, vehicles: Iterable[VehicleState]) -> dict[str, list[str]]:
    """By type: the node from which each vehicle that can work would set off."""
    fleet: dict[str, list[str]] = {}
    for vehicle in vehicles:
        if vehicle.can_work and (route := traffic.routes.get(vehicle.name)):
            fleet.setdefault(route.type.name, []).append(route.decision_point.name)
    return fleet


class FleetTrips:
    """Holds until the floor, the types at work or the stations that give nothing change."""

    def __init__(
        self,
        traffic: Traffic,
        flows: Flows,
        ranges: Ranges,
        fleet: Mapping[str, list[str]],
        no_pick: Mapping[str, str],
    ) -> None:
        self._traffic = traffic
        self._flows = flows
        self._ranges = ranges
        self._fleet = fleet
        self._no_pick = no_pick
        self._obstructed = traffic.is_obstructed()
        self._known: dict[tuple[frozenset[str], object, str, str], Blockage | None] = {}

    def obstacle(self, routing: Routing, origin: str, to: str) -> Blockage | None:
        key = (routing.carriers, routing.loads, origin, to)
        if key not in self._known:
            if not self._flows.needs_vehicle(origin, to):
                self._known[key] = None
            elif origin in self._no_pick:
                self._known[key] = Blockage((self._no_pick[origin],), origin)
            else:
                cause = self._cause(self._flows.carriers(routing, origin, to), origin, to)
                self._known[key] = Blockage((cause,), to) if cause else None
        return self._known[key]

    def can_visit(self, node: str) -> bool:
        connects = self._traffic.connects
        return any(connects(kind, start, node) for kind, starts in self._fleet.items() for start in starts)

    def _cause(self, carriers: list[str], origin: str, to: str) -> str | None:
        kinds = [kind for kind in carriers if kind in self._fleet]
        if not kinds:
            return f"no vehicle that can take it from {origin} to {to} is at work"
        if not self._obstructed:
            return None
        causes = [self._cause_for(kind, origin, to) for kind in kinds]
        return causes[0] if all(causes) else None

    def _cause_for(self, kind: str, origin: str, to: str) -> str | None:
        traffic, stations = self._traffic, self._traffic.plant.stations
        pick, drop, starts = stations[origin].pick or "", stations[to].drop or "", self._fleet[kind]
        for ends in ((pick, drop), (drop, pick)):
            if not traffic.can_reach(kind, *ends):
                return cuts(traffic.obstacles(kind, *ends), f"{origin} off from {to}")
        if not any(traffic.can_reach(kind, start, pick) for start in starts):
            return cuts(traffic.obstacles(kind, starts[0], pick), f"{origin} off from the fleet")
        if self._is_out_of_range(kind, pick, drop):
            return f"the way round from {origin} to {to} is too long for a full battery"
        return None

    def _is_out_of_range(self, kind: str, pick: str, drop: str) -> bool:
        traffic, spec = self._traffic, self._traffic.plant.vehicle_types[kind]
        chargers = traffic.plant.layout.chargers
        if spec.battery is None or not chargers:
            return False
        approach = min(traffic.travel_time(kind, charger, pick) for charger in chargers)
        seconds = task_time(traffic, self._ranges, kind, pick, drop) + approach
        return (
            seconds < math.inf and self._ranges.needed(100 / spec.battery.drive_time, seconds) > _FULL_CHARGE
        )


def task_time(traffic: Traffic, ranges: Ranges, kind: str, pick: str, drop: str) -> float:
    """Seconds from the start of a pick, by the drop, to a charger."""
    to_charger = time_to_charger(traffic, ranges, kind, drop)
    return traffic.travel_time(kind, pick, drop) + to_charger + 2 * traffic.handling_times[kind]


def time_to_charger(traffic: Traffic, ranges: Ranges, kind: str, node: str) -> float:
    """If every charger is cut off, the vehicle keeps what the way would take once it is open again."""
    chargers = traffic.plant.layout.chargers
    seconds = traffic.travel_time(kind, node, *chargers) if chargers else math.inf
    return seconds if seconds < math.inf else ranges.to_charger(kind, node)


def cuts(obstacles: Obstacles, what: str) -> str:
    if obstacles.gates:
        others = "a closed lane, a stopped vehicle, or " if obstacles.lanes or obstacles.vehicles else ""
        return f"{others}a door or lift that cannot be used cuts {what} ({obstacles})"
    return f"a closed lane or a stopped vehicle cuts {what}" + (f" ({obstacles})" if any(obstacles) else "")
