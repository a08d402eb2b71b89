"""Who charges where, and for how long."""

import math
from collections.abc import Sequence
from itertools import pairwise

from controller.state.duty import Stop
from controller.state.shop import Shop
from controller.state.trips import time_to_charger
from controller.state.vehicle import VehicleState
from controller.vehicles import power
from controller.vehicles.link import orders

# A vehicle that need not charge goes to top up only after standing idle this long.
_TOP_UP_AFTER = 30.0
_LOOK_AGAIN = 30.0
_IN_USE_COST = 30.0  # seconds of driving that a free charger is worth
# A loaded vehicle goes to charge with this many percent to spare, and stays for this many more.
_SPARE, _WORTH_THE_TRIP = 5.0, 10.0


def choose(shop: Shop, vehicle: VehicleState) -> None:
    """Set or clear the charger of a vehicle that has no job."""
    if vehicle.spec.type.battery is None or not shop.plant.layout.chargers:
        return
    full = power.top(vehicle)
    route, goal, charger = shop.traffic.routes[vehicle.name], vehicle.goal, vehicle.charger
    if charger is not None:
        displaced = goal.node == charger and (route.stop or route.steps[-1]).name != charger
        if not displaced and goal.no_way is None and vehicle.charge < full:
            return
        vehicle.stand_down()
        power.wake_the_lowest(shop)
    here = route.steps[-1].name in shop.plant.layout.chargers and vehicle.standby is None
    wanted = full - 4 if here else max(shop.settings.battery_top_up, power.for_any_task(shop, vehicle))
    if not vehicle.must_charge and vehicle.charge >= min(wanted, full - 1):
        return
    not_before = 0.0 if vehicle.must_charge else vehicle.idle_since + _TOP_UP_AFTER
    if not shop.waits_until(vehicle, max(not_before, goal.retry_at)) and not _take_charger(shop, vehicle):
        shop.steer(vehicle, shop.now + _LOOK_AGAIN)


def is_too_low_to_wait(shop: Shop, vehicle: VehicleState, stop: Stop) -> bool:
    """Whether it has little more charge than its stop, and the way from there to a charger, would take."""
    if not (vehicle.must_charge and shop.plant.layout.chargers):
        return False
    needed = _needed_for(shop, vehicle, [stop]) + power.for_standing(vehicle) + _SPARE
    return vehicle.charge < needed + (_WORTH_THE_TRIP if vehicle.charger else 0.0)


def is_too_low_for_the_way_round(shop: Shop, vehicle: VehicleState) -> bool:
    """Its way has grown since it was given the job, by more than half its reserve covers."""
    if not (shop.traffic.is_obstructed() and vehicle.spec.type.battery and shop.plant.layout.chargers):
        return False
    needed = _needed_for(shop, vehicle, vehicle.stops) - shop.settings.battery_reserve / 2
    return vehicle.charge < min(needed, power.top(vehicle) - _SPARE)


def can_get_to_a_charger(shop: Shop, vehicle: VehicleState) -> bool:
    """On a way round that is too long for it, it would run flat in a lane. It is better left where it is."""
    route, traffic = shop.traffic.routes[vehicle.name], shop.traffic
    seconds = traffic.travel_time(route.type.name, route.decision_point.name, *shop.plant.layout.chargers)
    usual = shop.ranges.to_charger(route.type.name, route.decision_point.name)
    return seconds < math.inf and (seconds <= usual + 1 or seconds * vehicle.power.drain < vehicle.charge)


def _needed_for(shop: Shop, vehicle: VehicleState, stops: Sequence[Stop]) -> float:
    """For these stops and the way on to a charger. A way that is cut counts as it will be once open."""
    route, traffic = shop.traffic.routes[vehicle.name], shop.traffic
    kind, nodes = route.type.name, [route.decision_point.name, *(stop.node for stop in stops)]
    seconds = time_to_charger(traffic, shop.ranges, kind, nodes[-1])
    for ends in pairwise(nodes):
        now = traffic.travel_time(kind, *ends)
        seconds += now if now < math.inf else route.roadmap.travel_time(*ends)
    return shop.ranges.needed(vehicle.power.drain, seconds)


def choose_with_load(shop: Shop, vehicle: VehicleState, stop: Stop, can_go_on: bool) -> None:
    """Set or clear the charger of a vehicle that has a job. Once there, it stays while it has to wait."""
    if vehicle.charger is not None:
        done = not vehicle.must_charge or (can_go_on and not is_too_low_to_wait(shop, vehicle, stop))
        if done or vehicle.goal.no_way is not None:
            vehicle.stand_down()
            power.wake_the_lowest(shop)
        return
    waits = not can_go_on or vehicle.goal.no_way is not None or is_too_low_for_the_way_round(shop, vehicle)
    if waits and is_too_low_to_wait(shop, vehicle, stop) and not _take_charger(shop, vehicle):
        shop.steer(vehicle, shop.now + _LOOK_AGAIN)


def tend(shop: Shop, vehicle: VehicleState) -> None:
    """Start charging once it stands on its charger."""
    report, battery, route = vehicle.report, vehicle.spec.type.battery, shop.traffic.routes[vehicle.name]
    if report is None or battery is None or route.has_more or route.steps[0].name != vehicle.charger:
        return
    if report.charging or vehicle.link.order is not None or not orders.can_take_more(shop, vehicle):
        return
    if shop.waits_until(vehicle, vehicle.goal.retry_at):
        return
    # A vehicle that will not charge is asked again only after a while.
    wait = min(max(battery.charge_time / 50, 2 * shop.settings.timeouts.resend), _LOOK_AGAIN)
    if not power.ask_to_start(shop, vehicle):
        vehicle.stand_down()
        power.judge(shop, vehicle)
        shop.steer(vehicle, shop.now)
        wait = _LOOK_AGAIN
    vehicle.goal.retry_from(shop.now + wait)


def keep_ceiling(shop: Shop, vehicle: VehicleState) -> None:
    """Stop it at the plant file's ceiling, or its factsheet's. Any other is the vehicle's own to keep."""
    report, battery = vehicle.report, vehicle.spec.type.battery
    if (
        report is None
        or battery is None
        or not report.charging
        or not power.limit(vehicle) <= report.charge < 100
    ):
        return
    if vehicle.link.order is None and orders.can_take_more(shop, vehicle):
        power.stop_at_ceiling(shop, vehicle)


def _take_charger(shop: Shop, vehicle: VehicleState) -> bool:
    """One that must charge may take the charger of one that only tops up."""
    route, dead = shop.traffic.routes[vehicle.name], vehicle.power.dead_charger
    start = route.decision_point.name
    users = {charger: other for other in shop.vehicles.values() if (charger := other.charger)}
    choices = []
    chosen = vehicle.power.chosen_charger
    for charger in (chosen,) if chosen else shop.plant.layout.chargers:
        user = users.get(charger)
        if user is not None and (user.must_charge or user.trouble or not vehicle.must_charge):
            continue
        if shop.traffic.has_way(route, charger):
            seconds = shop.traffic.travel_time(route.type.name, start, charger)
            in_use = user is not None or shop.traffic.is_taken(route, charger)
            # Taking turns at a charger that does not work would only drain everyone.
            if not (charger == dead and in_use):
                choices.append(
                    (charger == dead, seconds + (_IN_USE_COST if in_use else 0.0), seconds, charger)
                )
    if not choices or not can_get_to_a_charger(shop, vehicle):
        return False
    _, _, seconds, charger = min(choices)
    # A charger beyond the nearest is worth up to half the reserve. Otherwise it waits for the nearest.
    needed = shop.ranges.needed(vehicle.power.drain, seconds) - shop.settings.battery_reserve / 2
    nearest = time_to_charger(shop.traffic, shop.ranges, route.type.name, start)
    if not chosen and seconds > nearest and needed > vehicle.charge:
        return False
    if charger in users:
        users[charger].stand_down()
        shop.steer(users[charger])
    vehicle.charge_at(charger)
    return True
