"""Who charges where, and for how long."""

from controller.batteries import Ranges
from controller.commands import Request
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import questions

_FULL = 99.0
# A vehicle that had to charge stays until it has this many percent more than any task needs.
_STINT = 20.0
_SLACK_AFTER = 30.0
_LOOK_AGAIN = 30.0


class Charging:
    def __init__(self, shop: Shop, ranges: Ranges) -> None:
        self._shop = shop
        self._ranges = ranges

    def judge(self, vehicle: VehicleState) -> None:
        """Take a vehicle out of dispatch while its charge might not cover a task."""
        if vehicle.spec.type.battery is None or vehicle.report is None:
            return
        low = self._ranges.for_any_task(vehicle)
        level = min(low + _STINT, _FULL) if vehicle.must_charge else min(low, _FULL - 5)
        if vehicle.must_charge != (vehicle.charge < level):
            vehicle.must_charge = not vehicle.must_charge
            self._shop.changed(vehicle)
            self._shop.dispatch_due = True
            if not vehicle.must_charge:
                self._wake_the_lowest()
        reserve = self._shop.settings.battery_reserve
        stranded = vehicle.charge < reserve and not vehicle.report.charging
        self._shop.alarm(
            "battery_low", vehicle.name, f"{vehicle.name} is into its reserve" if stranded else None
        )

    def choose(self, vehicle: VehicleState) -> None:
        """Set or clear the charger of a vehicle that has no job."""
        shop = self._shop
        if vehicle.spec.type.battery is None or not shop.plant.layout.chargers:
            return
        route = shop.traffic.routes[vehicle.name]
        if vehicle.charger is not None:
            displaced = vehicle.goal == vehicle.charger and route.steps[-1].name != vehicle.charger
            if not displaced and vehicle.no_way is None and vehicle.charge < _FULL:
                return
            vehicle.charger = None
            self._wake_the_lowest()
        here = route.steps[-1].name in shop.plant.layout.chargers and vehicle.standby is None
        wanted = _FULL - 4 if here else max(shop.settings.battery_top_up, self._ranges.for_any_task(vehicle))
        if not vehicle.must_charge and vehicle.charge >= min(wanted, _FULL - 1):
            return
        if not vehicle.must_charge and shop.now < vehicle.idle_since + _SLACK_AFTER:
            shop.steer(vehicle, vehicle.idle_since + _SLACK_AFTER)
        elif shop.now >= vehicle.retry_at and not self._claim(vehicle):
            shop.steer(vehicle, shop.now + _LOOK_AGAIN)

    def tend(self, vehicle: VehicleState) -> None:
        """Start charging once it stands on its charger, and keep an eye on its charge."""
        shop, report, battery = self._shop, vehicle.report, vehicle.spec.type.battery
        route = shop.traffic.routes[vehicle.name]
        if (
            report is None
            or battery is None
            or len(route.steps) > 1
            or route.steps[0].name != vehicle.charger
        ):
            return
        interval = max(battery.charge_time / 50, 1.0)
        shop.steer(
            vehicle, max(vehicle.prompted_at, vehicle.heard_at or 0.0, shop.now - interval / 2) + interval
        )
        if report.charging:
            if shop.now - (vehicle.heard_at or 0.0) >= 0.99 * interval:
                questions.prompt(shop, vehicle)
        elif vehicle.order is None and not vehicle.questions and shop.now >= vehicle.retry_at:
            # A vehicle that will not charge is asked again only after a while.
            vehicle.retry_at = shop.now + interval
            questions.ask(shop, vehicle, Request.START_CHARGING)

    def _claim(self, vehicle: VehicleState) -> bool:
        shop = self._shop
        route = shop.traffic.routes[vehicle.name]
        start = route.decision_point.name
        users = {other.charger: other for other in shop.vehicles.values() if other.charger}
        choices = []
        for charger in shop.plant.layout.chargers:
            user = users.get(charger)
            if user is not None and (user.must_charge or user.trouble or not vehicle.must_charge):
                continue
            if shop.traffic.can_reach(route.type.name, start, charger):
                seconds = route.roadmap.travel_time(start, charger)
                in_use = user is not None or shop.traffic.is_taken(route, charger)
                choices.append((seconds + 30.0 * in_use, seconds, charger))
        if not choices:
            return False
        _, seconds, charger = min(choices)
        nearest = self._ranges.to_charger(route.type.name, start)
        if (
            seconds > nearest
            and self._ranges.needed(vehicle.drain, seconds) - shop.settings.battery_reserve / 2
            > vehicle.charge
        ):
            return False
        if charger in users:
            users[charger].charger = None
            shop.steer(users[charger])
        vehicle.charger, vehicle.standby, vehicle.goal = charger, None, None
        return True

    def _wake_the_lowest(self) -> None:
        waiting = [
            v for v in self._shop.vehicles.values() if v.must_charge and not (v.charger or v.job or v.trouble)
        ]
        for vehicle in sorted(waiting, key=lambda other: other.charge):
            self._shop.steer(vehicle)
