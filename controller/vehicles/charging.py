"""Who charges where, and for how long."""

from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import instant_actions, power
from controller.vehicles.power import FULL

# A vehicle that need not charge goes to top up only after standing idle this long.
_TOP_UP_AFTER = 30.0
_LOOK_AGAIN = 30.0
_IN_USE_COST = 30.0  # seconds of driving that a free charger is worth


def choose(shop: Shop, vehicle: VehicleState) -> None:
    """Set or clear the charger of a vehicle that has no job."""
    if vehicle.spec.type.battery is None or not shop.plant.layout.chargers:
        return
    route, goal, charger = shop.traffic.routes[vehicle.name], vehicle.goal, vehicle.charger
    if charger is not None:
        displaced = goal.node == charger and (route.stop or route.steps[-1]).name != charger
        if not displaced and goal.no_way is None and vehicle.charge < FULL:
            return
        vehicle.stand_down()
        power.wake_the_lowest(shop)
    here = route.steps[-1].name in shop.plant.layout.chargers and vehicle.standby is None
    wanted = FULL - 4 if here else max(shop.settings.battery_top_up, power.for_any_task(shop, vehicle))
    if not vehicle.must_charge and vehicle.charge >= min(wanted, FULL - 1):
        return
    not_before = 0.0 if vehicle.must_charge else vehicle.idle_since + _TOP_UP_AFTER
    if not shop.waits_until(vehicle, max(not_before, goal.retry_at)) and not _take_charger(shop, vehicle):
        shop.steer(vehicle, shop.now + _LOOK_AGAIN)


def tend(shop: Shop, vehicle: VehicleState) -> None:
    """Start charging once it stands on its charger, and keep an eye on its charge."""
    report, battery, route = vehicle.report, vehicle.spec.type.battery, shop.traffic.routes[vehicle.name]
    if report is None or battery is None or route.has_more or route.steps[0].name != vehicle.charger:
        return
    interval, heard_at = max(battery.charge_time / 50, 1.0), vehicle.contact.heard_at or 0.0
    shop.steer(
        vehicle, max(vehicle.instant_actions.prompted_at, heard_at, shop.now - interval / 2) + interval
    )
    if report.charging:
        if shop.now - heard_at >= 0.99 * interval:
            instant_actions.prompt(shop, vehicle)
    elif (
        vehicle.link.order is None
        and not vehicle.instant_actions.pending
        and shop.now >= vehicle.goal.retry_at
    ):
        # A vehicle that will not charge is asked again only after a while.
        vehicle.goal.retry_from(shop.now + interval)
        if not power.ask_to_start(shop, vehicle):
            vehicle.stand_down()
            vehicle.goal.retry_from(shop.now + _LOOK_AGAIN)
            power.judge(shop, vehicle)
            shop.steer(vehicle, shop.now)


def _take_charger(shop: Shop, vehicle: VehicleState) -> bool:
    """One that must charge may take the charger of one that only tops up."""
    route, dead = shop.traffic.routes[vehicle.name], vehicle.power.dead_charger
    start = route.decision_point.name
    users = {charger: other for other in shop.vehicles.values() if (charger := other.charger)}
    choices = []
    for charger in shop.plant.layout.chargers:
        user = users.get(charger)
        if user is not None and (user.must_charge or user.trouble or not vehicle.must_charge):
            continue
        if shop.traffic.can_reach(route.type.name, start, charger):
            seconds = route.roadmap.travel_time(start, charger)
            in_use = user is not None or shop.traffic.is_taken(route, charger)
            # Taking turns at a charger that does not work would only drain everyone.
            if not (charger == dead and in_use):
                choices.append(
                    (charger == dead, seconds + (_IN_USE_COST if in_use else 0.0), seconds, charger)
                )
    if not choices:
        return False
    _, _, seconds, charger = min(choices)
    # A charger beyond the nearest is worth up to half the reserve. Otherwise it waits for the nearest.
    needed = shop.ranges.needed(vehicle.power.drain, seconds) - shop.settings.battery_reserve / 2
    if seconds > shop.ranges.to_charger(route.type.name, start) and needed > vehicle.charge:
        return False
    if charger in users:
        users[charger].stand_down()
        shop.steer(users[charger])
    vehicle.charge_at(charger)
    return True
