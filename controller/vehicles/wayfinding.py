"""Gets a vehicle a route to its goal, and tries again while there is none."""

from controller.state.shop import Shop
from controller.state.trips import cuts
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route
from controller.vehicles import power

_RETRY = 5.0
_PARK_AGAIN = 30.0
_RECONSIDER_EVERY = 5.0
_ALARM_AFTER = 60.0


class Wayfinding:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self.searches = 0  # in all, so that the core can bound the work for one event

    def aim(
        self, vehicle: VehicleState, route: Route, node: str | None, firm: bool = False, insist: bool = False
    ) -> None:
        """A firm goal is kept until it is reached. Any other is tried once, and given up to make way.

        With `insist`, a goal that is not firm is tried even if it is taken, and until there is a route.
        """
        shop, goal = self._shop, vehicle.goal
        same = node == goal.node and firm == goal.firm
        if same and goal.no_way is None and (route.stop is not None or not firm):
            return
        if same and shop.waits_until(vehicle, goal.retry_at):
            return
        shop.traffic.end_stop(route)
        goal.aim(node, firm)
        if node is None or not (firm or insist or not shop.traffic.is_taken(route, node)):
            self._note_way(vehicle, None)
            return
        self.searches += 1
        dwell = route.type.handling_time if vehicle.job else power.time_to_charge(shop, vehicle)
        found = shop.traffic.send(route, node, dwell if firm else None, shop.now)
        if found or not (firm or insist):
            self._note_way(vehicle, None)
            return
        ends = (route.type.name, route.decision_point.name, node)
        goal.note_cut_off(not shop.traffic.has_way(route, node))
        cause = (
            cuts(shop.traffic.obstacles(*ends), "every way")
            if goal.cut_off
            else "other vehicles cannot make way"
        )
        self._note_way(vehicle, f"no route to {node}: {cause}")
        goal.retry_from(shop.now + _RETRY)
        shop.steer(vehicle, goal.retry_at)

    def get_out_of_the_way(self, vehicle: VehicleState, route: Route) -> None:
        shop, goal = self._shop, vehicle.goal
        if shop.waits_until(vehicle, goal.park_at):
            return
        if not shop.traffic.park(route, shop.now, vehicle.in_service):
            goal.park_from(shop.now + _PARK_AGAIN)
            shop.steer(vehicle, goal.park_at)

    def reconsider(self, vehicle: VehicleState) -> None:
        """If it still stands waiting for another vehicle, look for a quicker way."""
        shop = self._shop
        route = shop.traffic.routes.get(vehicle.name)
        if route and route.waits_for and route.released <= vehicle.link.ahead and not shop.fleet_paused:
            vehicle.goal.reconsider_from(shop.now + _RECONSIDER_EVERY)
            shop.traffic.reconsider(route, shop.now)
            shop.steer(vehicle)

    def _note_way(self, vehicle: VehicleState, no_way: str | None) -> None:
        shop, goal = self._shop, vehicle.goal
        if goal.no_way is None and no_way is None:
            return
        goal.note_way(no_way, shop.now)
        lasting = no_way is not None and shop.now - goal.no_way_since >= _ALARM_AFTER
        shop.alarm("no_route", vehicle.name, f"{vehicle.name} has {no_way}" if lasting else None)
