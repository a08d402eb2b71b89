"""A vehicle's battery: how fast it drains, whether it must be charged, and starting and stopping that."""

from controller.commands import Request
from controller.model.plant import Battery
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import instant_actions

FULL = 99.0
# A vehicle that had to charge stays until it has this many percent more than any task needs.
_STINT = 20.0
_MOST_ATTEMPTS = 3
# The drain is learnt from falls of at least this many percent, since many vehicles report whole ones.
_MEASURABLE_FALL = 2.0
_MEASURABLE_DRIVE = 20.0
_MOST_ERROR = 4.0


def restore(vehicle: VehicleState, must_charge: bool, drain: float) -> None:
    battery = vehicle.spec.type.battery
    vehicle.power.must_charge = must_charge and battery is not None
    vehicle.power.drain = _plausible(battery, drain) if battery else 0.0


def judge(shop: Shop, vehicle: VehicleState) -> None:
    """Take a vehicle out of dispatch while its charge might not cover a task."""
    power, report = vehicle.power, vehicle.report
    if report is None:
        return
    if not report.charging:
        power.asked_to_stop = False
    if vehicle.spec.type.battery is None:
        return
    if power.must_charge != (report.charge < _level_to_work(shop, vehicle)):
        power.must_charge = not power.must_charge
        shop.dispatch_due = True
        shop.steer(vehicle)
        if not power.must_charge:
            wake_the_lowest(shop)
    text = None
    if report.charging:
        power.attempts, power.dead_charger = 0, None
    elif power.dead_charger is not None:
        text = f"{vehicle.name} does not start to charge at {power.dead_charger}"
    elif report.charge < shop.settings.battery_reserve:
        text = f"{vehicle.name} is into its reserve"
    shop.alarm("battery_low", vehicle.name, text)


def for_any_task(shop: Shop, vehicle: VehicleState) -> float:
    return shop.ranges.for_any_task(vehicle.spec.type.name, vehicle.power.drain)


def time_to_charge(shop: Shop, vehicle: VehicleState) -> float:
    """Seconds on a charger until it may work again."""
    battery = vehicle.spec.type.battery
    if battery is None:
        return 0.0
    return max(0.0, _level_to_work(shop, vehicle) - vehicle.charge) / 100 * battery.charge_time


def wake_the_lowest(shop: Shop) -> None:
    """A charger may have come free. Those that wait for one try for it, the emptiest first."""
    waiting = [v for v in shop.vehicles.values() if v.must_charge and not (v.charger or v.job or v.trouble)]
    for vehicle in sorted(waiting, key=lambda other: other.charge):
        shop.steer(vehicle)


def ask_to_start(shop: Shop, vehicle: VehicleState) -> bool:
    """False: it has been asked often enough, and its charger counts as dead."""
    power = vehicle.power
    power.attempts += 1
    if power.attempts > _MOST_ATTEMPTS:
        power.dead_charger, power.attempts = vehicle.charger, 0
        return False
    instant_actions.ask(shop, vehicle, Request.START_CHARGING)
    return True


def ask_to_stop(shop: Shop, vehicle: VehicleState) -> bool:
    """False: it has been asked already."""
    if vehicle.power.asked_to_stop:
        return False
    vehicle.power.asked_to_stop = True
    instant_actions.ask(shop, vehicle, Request.STOP_CHARGING)
    return True


def count_driving(vehicle: VehicleState, seconds: float) -> None:
    vehicle.power.driven += seconds


def learn_drain(vehicle: VehicleState, fall: float) -> None:
    """Count a fall of charge during an order. A faster drain is believed quickly, and a slower one slowly."""
    power, battery = vehicle.power, vehicle.spec.type.battery
    power.fallen = max(0.0, power.fallen + fall)
    if battery is not None and power.fallen >= _MEASURABLE_FALL and power.driven >= _MEASURABLE_DRIVE:
        seen = _plausible(battery, power.fallen / power.driven)
        power.drain += (seen - power.drain) * (0.6 if seen > power.drain else 0.2)
        power.fallen = power.driven = 0.0


def _level_to_work(shop: Shop, vehicle: VehicleState) -> float:
    low = for_any_task(shop, vehicle)
    return min(low + _STINT, FULL) if vehicle.power.must_charge else min(low, FULL - 5)


def _plausible(battery: Battery, drain: float) -> float:
    """Keep a learnt drain near the plant file's. Zero means that nothing is learnt yet."""
    nominal = 100 / battery.drive_time
    return min(max(drain or nominal, nominal / _MOST_ERROR), nominal * _MOST_ERROR)
