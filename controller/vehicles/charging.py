"""Who charges where, and for how long."""

from controller.commands import Request
from controller.model.ranges import Ranges
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import questions

_FULL = 99.0
# A vehicle that had to charge stays until it has this many percent more than any task needs.
_STINT = 20.0
_SLACK_AFTER = 30.0
_LOOK_AGAIN = 30.0
_MOST_ATTEMPTS = 3


class Charging:
    def __init__(self, shop: Shop, ranges: Ranges) -> None:
        self._shop = shop
        self._ranges = ranges

    def judge(self, vehicle: VehicleState) -> None:
        """Take a vehicle out of dispatch while its charge might not cover a task."""
        if vehicle.spec.type.battery is None or vehicle.report is None:
            return
        level = self._level(vehicle)
        if vehicle.must_charge != (vehicle.charge < level):
            vehicle.must_charge = not vehicle.must_charge
            self._shop.changed(vehicle)
            self._shop.dispatch_due = True
            self._shop.steer(vehicle)
            if not vehicle.must_charge:
                self._wake_the_lowest()
        trouble = None
        if vehicle.report.charging:
            vehicle.charge_attempts, vehicle.dead_charger = 0, None
        elif vehicle.dead_charger is not None:
            trouble = f"{vehicle.name} does not start to charge at {vehicle.dead_charger}"
        elif vehicle.charge < self._shop.settings.battery_reserve:
            trouble = f"{vehicle.name} is into its reserve"
        self._shop.alarm("battery_low", vehicle.name, trouble)

    def time_needed(self, vehicle: VehicleState) -> float:
        """On a charger, until it may work again."""
        battery = vehicle.spec.type.battery
        return max(0.0, self._level(vehicle) - vehicle.charge) / 100 * battery.charge_time if battery else 0.0

    def _level(self, vehicle: VehicleState) -> float:
        low = self._ranges.for_any_task(vehicle)
        return min(low + _STINT, _FULL) if vehicle.must_charge else min(low, _FULL - 5)

    def choose(self, vehicle: VehicleState) -> None:
        """Set or clear the charger of a vehicle that has no job."""
        shop = self._shop
        if vehicle.spec.type.battery is None or not shop.plant.layout.chargers:
            return
        route = shop.traffic.routes[vehicle.name]
        if vehicle.charger is not None:
            aim = route.stop or route.steps[-1]
            displaced = vehicle.goal == vehicle.charger and aim.name != vehicle.charger
            if not displaced and vehicle.no_way is None and vehicle.charge < _FULL:
                return
            vehicle.charger = None
            self._wake_the_lowest()
        here = route.steps[-1].name in shop.plant.layout.chargers and vehicle.standby is None
        wanted = _FULL - 4 if here else max(shop.settings.battery_top_up, self._ranges.for_any_task(vehicle))
        if not vehicle.must_charge and vehicle.charge >= min(wanted, _FULL - 1):
            return
        slack_from = 0.0 if vehicle.must_charge else vehicle.idle_since + _SLACK_AFTER
        if not shop.waits_until(vehicle, max(slack_from, vehicle.retry_at)) and not self._claim(vehicle):
            shop.steer(vehicle, shop.now + _LOOK_AGAIN)

    def tend(self, vehicle: VehicleState) -> None:
        """Start charging once it stands on its charger, and keep an eye on its charge."""
        shop, report, battery = self._shop, vehicle.report, vehicle.spec.type.battery
        route = shop.traffic.routes[vehicle.name]
        if report is None or battery is None or route.has_more or route.steps[0].name != vehicle.charger:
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
            vehicle.charge_attempts += 1
            if vehicle.charge_attempts <= _MOST_ATTEMPTS:
                questions.ask(shop, vehicle, Request.START_CHARGING)
                return
            vehicle.dead_charger, vehicle.charger, vehicle.charge_attempts = vehicle.charger, None, 0
            vehicle.retry_at = shop.now + _LOOK_AGAIN
            self.judge(vehicle)
            shop.steer(vehicle, shop.now)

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
                # Taking turns at a charger that does not work would only drain everyone.
                if charger == vehicle.dead_charger and in_use:
                    continue
                choices.append((charger == vehicle.dead_charger, seconds + 30.0 * in_use, seconds, charger))
        if not choices:
            return False
        _, _, seconds, charger = min(choices)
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
