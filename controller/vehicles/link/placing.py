"""Finds where a vehicle is when its order no longer says so, and locks that place."""

from controller.commands import Request
from controller.events import VehicleReported
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.locating import Location, Locator
from controller.vehicles import condition, questions

_RESETS_BEFORE_REST = 3
_REST = 60.0


def reset(shop: Shop, vehicle: VehicleState) -> None:
    """Cancel whatever it has, to start afresh from wherever it then stands."""
    vehicle.resetting = True
    vehicle.resets += 1
    if vehicle.resets >= _RESETS_BEFORE_REST:
        timeouts = shop.settings.timeouts
        vehicle.rest_until = shop.now + max(_REST, 5 * timeouts.resend if timeouts else 0.0)
        shop.steer(vehicle, vehicle.rest_until)
    questions.withdraw(vehicle, Request.CANCEL_ORDER)
    questions.ask(shop, vehicle, Request.CANCEL_ORDER)
    shop.changed(vehicle)
    condition.review(shop, vehicle)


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
        """Lock where it stands, and free all else that it held."""
        location = self._location(vehicle, report)
        self._shop.changed(vehicle)
        vehicle.located = location is not None and location.on_track
        if location is not None:
            vehicle.off_track, vehicle.start_offset = not location.on_track, location.offset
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
        held = route.released_nodes if route else ()
        reach = kind.radius + self._largest + self._shop.settings.clearance
        return self._locator.locate(kind, report.position, report.last_node, held, reach)

    def _place(self, vehicle: VehicleState, nodes: tuple[str, ...], nearby: tuple[str, ...]) -> None:
        shop = self._shop
        route = shop.traffic.routes.get(vehicle.name)
        if route is not None and (tuple(route.released_nodes), route.also_locks) == (nodes, nearby):
            return
        others = [shop.vehicles[name] for name in shop.traffic.place(vehicle.name, nodes, shop.now, nearby)]
        # A newly placed route is frozen, and the next review thaws it if all is well.
        vehicle.trouble = "is being located"
        vehicle.too_close_to = []
        shop.changed(vehicle)
        for other in others:
            if other.report is None and not other.located:
                # The start node of a vehicle that has never reported was only a guess.
                shop.traffic.remove(other.name)
                shop.changed(other)
                continue
            vehicle.too_close_to.append(other.name)
            if other.order is not None and not other.resetting:
                # Released track cannot be taken back, so stop the vehicle that has it.
                reset(shop, other)
        for other in shop.vehicles.values():
            close = other.name in vehicle.too_close_to
            if close != (vehicle.name in other.too_close_to):
                (other.too_close_to.append if close else other.too_close_to.remove)(vehicle.name)
                condition.review(shop, other)
