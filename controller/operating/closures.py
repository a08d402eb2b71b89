"""What closing a lane would do, and taking back the track that leads into a closed one."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from controller.model.layout import Layout
from controller.operating.findings import listed
from controller.state.link import ORDERED
from controller.state.shop import Shop
from controller.state.trips import fleet_at_work
from controller.state.vehicle import VehicleState
from controller.vehicles.link import orders

Lane = tuple[str, str]  # its nodes in sorted order


@dataclass(frozen=True, slots=True)
class Forecast:
    lanes: list[Lane]
    stations: list[str]  # that it cuts off, and are not cut off already
    chargers: list[str]
    shut_in: list[str]  # vehicles
    stopped: list[str]  # vehicles that hold it, and can stop before it
    passing: list[str]  # vehicles that are in it, or cannot be stopped in time

    @property
    def warnings(self) -> list[str]:
        sentences = (
            (self.stations, "It cuts off {}."),
            (self.chargers, "It cuts off charging at {}."),
            (self.shut_in, "It shuts in {}."),
            (self.passing, "Keep clear: {} will not stop before it."),
            (self.stopped, "Released to {}, which will be stopped and sent another way if there is one."),
        )
        return [sentence.format(listed(names)) for names, sentence in sentences if names]


def lanes_of(layout: Layout, start: str, end: str, aisle: bool) -> list[Lane]:
    """The lane between two neighbours or, with `aisle`, all from the junction before it to the one after."""
    lanes = [_lane(start, end)]
    if not aisle:
        return lanes
    neighbours: defaultdict[str, set[str]] = defaultdict(set)
    for one, other in layout.edges:
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    for behind, node in ((start, end), (end, start)):
        while len(neighbours[node]) == 2:
            behind, (node,) = node, neighbours[node] - {behind}
            if _lane(behind, node) in lanes:
                break
            lanes.append(_lane(behind, node))
        lanes.reverse()
    return lanes


def forecast(shop: Shop, lanes: list[Lane]) -> Forecast:
    traffic, chargers = shop.traffic, shop.plant.layout.chargers
    holders = {
        vehicle.name: stop
        for vehicle in shop.vehicles.values()
        if (stop := _stop_before(shop, vehicle, lanes)) is not None
    }
    ends = {name: holders.get(name) or route.decision_point.name for name, route in traffic.routes.items()}
    fleet = fleet_at_work(traffic, shop.vehicles.values())
    nodes = [*chargers, *ends.values()]
    lost = traffic.cut_off(fleet, nodes, lanes).keys() - traffic.cut_off(fleet, nodes).keys()
    # On one-way lanes, a vehicle can leave a place that nobody can get to.
    leaving = [
        name for name, node in ends.items() if node in lost and traffic.can_leave(fleet, name, node, lanes)
    ]
    lost_stations = shop.reach.cut_off()
    return Forecast(
        lanes,
        stations=[name for name in shop.reach.cut_off(lanes) if name not in lost_stations],
        chargers=[name for name in chargers if name in lost],
        shut_in=[name for name, node in ends.items() if node in lost and name not in leaving],
        stopped=[name for name, stop in holders.items() if stop],
        passing=[name for name, stop in holders.items() if not stop],
    )


def take_back(shop: Shop, vehicle: VehicleState) -> None:
    """Cancel an order that leads into a closed lane, unless that would leave the vehicle standing in it."""
    route = shop.traffic.routes.get(vehicle.name)
    track = pairwise(route.released_nodes if route else ())
    barred = (_lane(*ends) for ends in track if shop.traffic.barring(*ends))
    if vehicle.link.state is ORDERED and _stop_before(shop, vehicle, shop.closed_lanes.union(barred)):
        orders.reset(shop, vehicle, counts=False)


def _stop_before(shop: Shop, vehicle: VehicleState, lanes: Collection[Lane]) -> str | None:
    """Where its released track enters one of the lanes. Empty if it cannot stop by then; None if nowhere."""
    route = shop.traffic.routes.get(vehicle.name)
    nodes = route.released_nodes if route else []
    entry = next((at for at, ends in enumerate(pairwise(nodes)) if _lane(*ends) in lanes), None)
    if entry is None:
        return None
    return nodes[entry] if _can_stop(shop, vehicle, nodes[: entry + 1]) else ""


def _can_stop(shop: Shop, vehicle: VehicleState, way: list[str]) -> bool:
    """`way` leads from the last node that it is known to have passed to the node at which it must stand."""
    report, kind, layout, order = vehicle.report, vehicle.spec.type, shop.plant.layout, vehicle.link.order
    if report is None or not vehicle.contact.online:
        return False
    if any(ends not in layout.edges for ends in pairwise(way)):  # it has a ride to make first
        return True
    position = report.position
    covered = layout.nodes[way[0]].distance_to(position.x, position.y) if position else 0.0
    if position and len(way) > 1 and (curve := layout.edges[way[0], way[1]].curve):
        covered = curve.distance_along(position.x, position.y)
    room = sum(layout.edges[ends].length for ends in pairwise(way)) - covered
    held = report.paused or report.emergency_stop or order is None
    if held and not report.driving:
        if position is None:
            return len(way) > 1
        return room >= -shop.settings.position_tolerance
    # It may have set off, or driven on, since its last report. It does so until the cancel reaches it.
    seconds = shop.now - ((vehicle.contact.heard_at or 0.0) if position else vehicle.link.moved_at)
    braking = kind.speed**2 / (2 * kind.acceleration) if kind.acceleration else 0.0
    return room > 0 and room >= kind.speed * (seconds + shop.settings.timeouts.reaction) + braking


def _lane(start: str, end: str) -> Lane:
    return min(start, end), max(start, end)
