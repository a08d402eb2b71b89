"""A vehicle's battery: how fast it drains, whether it must be charged, and starting and stopping that."""

from controller.commands import Request
from controller.events import VehicleReported
from controller.model.plant import Battery
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import errors, instant_actions

_FULL = 99.0
# A vehicle that had to charge stays until it has this many percent more than any task needs.
_STINT = 20.0
_MOST_ATTEMPTS = 3
_STOP_AGAIN = 3.0
_TRY_ORDERS_FOR = 60.0
# A battery that gains nothing for this share of its charge time is not charging. Some gauges have 4 steps.
_GAIN_WITHIN = 0.35
_LOWEST_CEILING = 50.0
# VDA 5050 lets a vehicle that knows only good and bad report these.
_BAD, _GOOD = 20.0, 80.0
# The drain is learnt from falls of at least this many percent, since many vehicles report whole ones.
_MEASURABLE_FALL = 2.0
_MEASURABLE_DRIVE = 20.0
_COARSE_STEP = 5.0
_MOST_ERROR = 4.0
# Charge is kept for standing this many seconds, up to this many percent.
_STANDING, _MOST_FOR_STANDING = 600.0, 10.0
_REST_REMEMBERED = 4 * 3600.0


def restore(vehicle: VehicleState, must_charge: bool, drain: float, excused: bool = False) -> None:
    power, battery = vehicle.power, vehicle.spec.type.battery
    power.must_charge, power.excused = must_charge and battery is not None, excused
    power.drain = _plausible(battery, drain) if battery else 0.0
    if battery is not None and battery.standby_time:
        power.fallen_at_rest = power.rested * 100 / battery.standby_time


def restore_full_charge(shop: Shop, vehicle: VehicleState, charger: str | None) -> None:
    """The battery or the charger may have left the plant file since."""
    if vehicle.power.must_charge:
        vehicle.power.to_the_top = True
        vehicle.power.chosen_charger = charger if charger in shop.plant.layout.chargers else None


def follow(
    shop: Shop, vehicle: VehicleState, before: VehicleReported, report: VehicleReported, seconds: float
) -> None:
    """Learn from the change between two reports."""
    power = vehicle.power
    if not (report.charge_known and before.charge_known):
        return
    stood = not (before.driving or report.driving) and before.last_node == report.last_node
    if before.charging:
        power.has_fallen = False
        if not report.charging and stood and not power.stops_asked and _may_be_its_ceiling(shop, vehicle):
            # A charger can cut out, too. A low ceiling is believed when it stops there again.
            again = power.broke_off_at is not None and abs(report.charge - power.broke_off_at) <= 2
            power.broke_off_at = report.charge
            if again or report.charge >= _GOOD:
                power.ceiling = report.charge
    elif power.good_or_bad:
        pass
    elif stood:
        keep = 1 - min(0.5, seconds / _REST_REMEMBERED)
        power.fallen_at_rest = power.fallen_at_rest * keep + before.charge - report.charge
        power.rested = power.rested * keep + seconds
    else:
        _learn_drain(vehicle, before.charge - report.charge)


def judge(shop: Shop, vehicle: VehicleState) -> None:
    """Take a vehicle out of dispatch while its charge might not cover a task, and watch it charge."""
    power, report, battery = vehicle.power, vehicle.report, vehicle.spec.type.battery
    if report is None:
        return
    if power.stops_asked and not report.charging:
        power.stops_asked = 0
    if battery is None:
        return
    if power.good_or_bad and report.charge_known and report.charge not in (_BAD, _GOOD):
        power.good_or_bad = False
    _watch_gain(shop, vehicle, report, battery)
    bad = power.good_or_bad and report.charge == _BAD
    low = bad or report.charge < _level_to_work(shop, vehicle)
    if power.must_charge != (low and not (power.excused and vehicle.sent_to)):
        _set_must_charge(shop, vehicle, not power.must_charge)
    text = None
    if not report.charge_known:
        text = f"{vehicle.name} reports a charge that is no percentage"
    elif power.dead_charger is not None:
        failing = "gain charge" if report.charging else "start to charge"
        text = f"{vehicle.name} does not {failing} at {power.dead_charger}{errors.as_it_says(report)}"
    elif power.stops_asked > _MOST_ATTEMPTS and report.charge > limit(vehicle):
        text = f"{vehicle.name} does not stop charging at its ceiling{errors.as_it_says(report)}"
    elif report.charge < shop.settings.battery_reserve and not report.charging:
        text = f"{vehicle.name} is into its reserve"
    shop.alarm("battery_low", vehicle.name, text)


def order_full_charge(shop: Shop, vehicle: VehicleState, charger: str | None) -> None:
    vehicle.power.to_the_top, vehicle.power.chosen_charger = True, charger
    _set_must_charge(shop, vehicle, True)


def call_off(shop: Shop, vehicle: VehicleState) -> None:
    """An operator wants it elsewhere. Only a charge that it needs, and can get, still comes first."""
    power, report = vehicle.power, vehicle.report
    power.excused = power.dead_charger is not None or (report is not None and not report.charge_known)
    if power.to_the_top:
        _set_must_charge(shop, vehicle, False)
    judge(shop, vehicle)


def limit(vehicle: VehicleState) -> float:
    """The charge at which we must stop it: the plant's ceiling, or that of its factsheet."""
    battery = vehicle.spec.type.battery
    return min(battery.ceiling if battery else 100.0, vehicle.contact.factsheet.highest_charge)


def top(vehicle: VehicleState) -> float:
    """The charge at which it counts as full: our limit, or where it stops by itself."""
    power = vehicle.power
    return min(_FULL, _GOOD if power.good_or_bad else power.ceiling, limit(vehicle))


def for_standing(vehicle: VehicleState) -> float:
    power = vehicle.power
    return min(_MOST_FOR_STANDING, max(0.0, power.fallen_at_rest) / power.rested * _STANDING)


def for_any_task(shop: Shop, vehicle: VehicleState) -> float:
    return shop.ranges.for_any_task(vehicle.spec.type.name, vehicle.power.drain) + for_standing(vehicle)


def time_to_charge(shop: Shop, vehicle: VehicleState) -> float:
    """Seconds on a charger until it may work again."""
    battery = vehicle.spec.type.battery
    if battery is None:
        return 0.0
    return max(0.0, _level_to_work(shop, vehicle) - vehicle.charge) / 100 * battery.charge_time


def wake_the_lowest(shop: Shop) -> None:
    """A charger may have come free. Those that wait for one try for it, the emptiest first."""
    waiting = [v for v in shop.vehicles.values() if v.must_charge and not (v.charger or v.trouble)]
    for vehicle in sorted(waiting, key=lambda other: other.charge):
        shop.steer(vehicle)


def ask_to_start(shop: Shop, vehicle: VehicleState) -> bool:
    """False: it has been asked often enough. It is as full as it gets, or its charger is dead."""
    power = vehicle.power
    power.attempts += 1
    if power.attempts <= _MOST_ATTEMPTS:
        _switch(shop, vehicle, Request.START_CHARGING)
        return True
    power.attempts = 0
    if _may_be_its_ceiling(shop, vehicle):
        power.ceiling = vehicle.charge
    else:
        power.dead_charger = vehicle.charger
    return False


def ask_to_stop(shop: Shop, vehicle: VehicleState) -> bool:
    """False: it has been asked often enough for now. Some vehicles stop charging only when they drive off."""
    power = vehicle.power
    if power.stops_asked >= _MOST_ATTEMPTS:
        # With no battery to manage, it is taken to run on a conductor rail.
        if vehicle.spec.type.battery is None or shop.now < power.stop_asked_at + _TRY_ORDERS_FOR:
            return False
        power.stops_asked = 0
    if not (power.stops_asked and shop.waits_until(vehicle, power.stop_asked_at + _STOP_AGAIN)):
        power.stops_asked, power.stop_asked_at = power.stops_asked + 1, shop.now
        _switch(shop, vehicle, Request.STOP_CHARGING)
    return True


def stop_at_ceiling(shop: Shop, vehicle: VehicleState) -> None:
    """One that will not stop is asked ever less often, since it lists each request until its next order."""
    power = vehicle.power
    beyond = power.stops_asked - _MOST_ATTEMPTS
    wait = _STOP_AGAIN if beyond < 0 else _TRY_ORDERS_FOR * 2**beyond
    if not (power.stops_asked and shop.waits_until(vehicle, power.stop_asked_at + wait)):
        power.stops_asked, power.stop_asked_at = power.stops_asked + 1, shop.now
        _switch(shop, vehicle, Request.STOP_CHARGING)


def count_driving(vehicle: VehicleState, seconds: float) -> None:
    vehicle.power.driven += seconds


def _switch(shop: Shop, vehicle: VehicleState, request: Request) -> None:
    declared = request is Request.START_CHARGING and vehicle.spec.type.charges_on_node
    on_node = declared or request in vehicle.contact.factsheet.on_node_only
    (instant_actions.ask_on_node if on_node else instant_actions.ask)(shop, vehicle, request)


def _set_must_charge(shop: Shop, vehicle: VehicleState, must: bool) -> None:
    power = vehicle.power
    power.must_charge = must
    shop.dispatch_due = True
    shop.steer(vehicle)
    if not must:
        power.to_the_top, power.chosen_charger = False, None
        wake_the_lowest(shop)


def _watch_gain(shop: Shop, vehicle: VehicleState, report: VehicleReported, battery: Battery) -> None:
    power = vehicle.power
    if report.driving:
        power.has_gained = False
    if report.charge > power.ceiling + 1:
        power.ceiling = 100.0
    if not report.charging or power.gained_at is None or report.charge >= _FULL:
        power.gained_at, power.gained_to = shop.now if report.charging else None, report.charge
    elif report.charge >= power.gained_to + 0.5:
        power.gained_at, power.gained_to = shop.now, report.charge
        power.attempts, power.dead_charger, power.has_gained = 0, None, True
    elif shop.now - power.gained_at > battery.charge_time * (1.2 if power.good_or_bad else _GAIN_WITHIN) + 60:
        power.gained_at = shop.now
        if _may_be_its_ceiling(shop, vehicle):
            power.ceiling = report.charge
        else:
            power.dead_charger = vehicle.charger or report.last_node or "its charger"
            vehicle.stand_down()
        shop.steer(vehicle)


def _may_be_its_ceiling(shop: Shop, vehicle: VehicleState) -> bool:
    """A low one only if this charger has brought it there."""
    workable = vehicle.charge >= max(_LOWEST_CEILING, for_any_task(shop, vehicle) + 5)
    return vehicle.charge >= _GOOD or (workable and vehicle.power.has_gained)


def _learn_drain(vehicle: VehicleState, fall: float) -> None:
    """A faster drain is believed quickly, and a slower one slowly."""
    power, battery = vehicle.power, vehicle.spec.type.battery
    if fall > 0 and not power.has_fallen:
        power.has_fallen = True
        if fall % _COARSE_STEP == 0:
            # A coarse gauge's first step after a charge may come at once, so the count begins there.
            power.fallen = power.driven = fall = 0.0
    power.fallen = max(0.0, power.fallen + fall)
    if battery is not None and power.fallen >= _MEASURABLE_FALL and power.driven >= _MEASURABLE_DRIVE:
        seen = _plausible(battery, power.fallen / power.driven)
        power.drain += (seen - power.drain) * (0.6 if seen > power.drain else 0.2)
        power.fallen = power.driven = 0.0


def _level_to_work(shop: Shop, vehicle: VehicleState) -> float:
    power, full, lowest = vehicle.power, top(vehicle), vehicle.contact.factsheet.lowest_charge
    low = max(for_any_task(shop, vehicle), lowest + 1 if lowest else 0.0)
    if power.to_the_top:
        return full
    return min(low + _STINT, full) if power.must_charge else min(low, full - 5)


def _plausible(battery: Battery, drain: float) -> float:
    """Keep a learnt drain near the plant file's. Zero means that nothing is learnt yet."""
    nominal = 100 / battery.drive_time
    return min(max(drain or nominal, nominal / _MOST_ERROR), nominal * _MOST_ERROR)
