"""Finds where a vehicle is when its order no longer says so, and locks that place."""

from collections.abc import Sequence

from controller.events import VehicleReported
from controller.state.link import ORDERED
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.locating import Location, Locator
from controller.vehicles import trouble
from controller.vehicles.link import orders


def restore(vehicle: VehicleState, off_track: bool, start_offset: float) -> None:
    vehicle.place.off_track, vehicle.place.start_offset = off_track, start_offset


def restore_track(shop: Shop, vehicle: VehicleState, nodes: Sequence[str], nearby: Sequence[str]) -> None:
    vehicle.place.too_close_to = shop.traffic.place(vehicle.name, nodes, shop.now, nearby)
    for other in vehicle.place.too_close_to:
        shop.vehicles[other].place.too_close_to.append(vehicle.name)


def note_node_reached(vehicle: VehicleState) -> None:
    if vehicle.place.start_offset:
        vehicle.place.start_offset = 0.0


def take_off_track(shop: Shop, vehicle: VehicleState) -> None:
    """Free all that it locked, on a person's word that it is gone."""
    shop.traffic.remove(vehicle.name)
    shop.unaccounted.discard(vehicle.name)
    for other in shop.vehicles.values():
        place = other.place
        place.too_close_to = [name for name in place.too_close_to if vehicle.name not in (name, other.name)]
        trouble.review(shop, other)


class Placing:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._locator = Locator(shop.plant.layout, shop.settings.position_tolerance)
        self._largest = max((kind.radius for kind in shop.types.values()), default=0.0)

    def may_be_at(self, node: str, report: VehicleReported) -> bool:
        if report.position is None:
            return report.last_node in (node, "")
        return self._locator.is_near(node, report.position)

    def has_strayed(self, vehicle: VehicleState, report: VehicleReported) -> bool:
        """Its position is outside the track released to it."""
        route = self._shop.traffic.routes.get(vehicle.name)
        if route is None or report.position is None:
            return False
        return not self._locator.is_along(route.released_nodes, report.position)

    def relocate(self, vehicle: VehicleState, report: VehicleReported) -> None:
        """Lock where it stands, and free all else that it locked."""
        location = self._location(vehicle, report)
        vehicle.link.locate(location is not None and location.on_track)
        if location is not None:
            vehicle.place.off_track, vehicle.place.start_offset = not location.on_track, location.offset
            self._place(vehicle, location.nodes, location.nearby)
            self._shop.account_for(vehicle)

    def lock_besides(self, vehicle: VehicleState, report: VehicleReported) -> None:
        """Lock where it has strayed to, and keep all that was released to it."""
        location = self._location(vehicle, report)
        if location is not None:
            released = tuple(self._shop.traffic.routes[vehicle.name].released_nodes)
            self._place(vehicle, released, (*location.nodes, *location.nearby))

    def _location(self, vehicle: VehicleState, report: VehicleReported) -> Location | None:
        route, kind = self._shop.traffic.routes.get(vehicle.name), vehicle.spec.type
        released = route.released_nodes if route else ()
        reach = kind.radius + self._largest + self._shop.settings.clearance
        return self._locator.locate(kind, report.position, report.last_node, released, reach)

    def _place(self, vehicle: VehicleState, nodes: tuple[str, ...], nearby: tuple[str, ...]) -> None:
        shop, place = self._shop, vehicle.place
        route = shop.traffic.routes.get(vehicle.name)
        if route is not None and (tuple(route.released_nodes), route.also_locks) == (nodes, nearby):
            return
        others = [shop.vehicles[name] for name in shop.traffic.place(vehicle.name, nodes, shop.now, nearby)]
        vehicle.mark.note()
        trouble.note_placed(vehicle)
        place.too_close_to = []
        for other in others:
            if other.report is None and not other.link.located:
                # The start node of a vehicle that has never reported was only a guess.
                shop.traffic.remove(other.name)
                other.mark.note()
                continue
            place.too_close_to.append(other.name)
            if other.link.state is ORDERED:
                # Released track cannot be taken back, so stop the vehicle that has it.
                orders.reset(shop, other)
        for other in shop.vehicles.values():
            close = other.name in place.too_close_to
            if close == (vehicle.name in other.place.too_close_to):
                continue
            if close:
                other.place.too_close_to.append(vehicle.name)
            else:
                other.place.too_close_to.remove(vehicle.name)
            trouble.review(shop, other)
