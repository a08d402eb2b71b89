"""Turns released track into orders: one order a leg, and one unanswered update at a time."""

from controller.commands import Drive, Request
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.state.vehicle import Order, VehicleState
from controller.traffic.route import Route
from controller.vehicles import questions

_MOST_NODES = 1000
# A vehicle that stands waiting for another looks for a quicker way after this many seconds.
_PATIENCE = 1.0


def can_take_more(shop: Shop, vehicle: VehicleState) -> bool:
    order = vehicle.order
    if vehicle.trouble or shop.fleet_paused or shop.unaccounted or vehicle.questions:
        return False
    if order is not None and (not order.echoed or order.last.action is not None):
        return False
    if vehicle.min_order_interval and vehicle.ordered_at is not None:
        allowed = vehicle.ordered_at + vehicle.min_order_interval
        if shop.now < allowed:
            shop.steer(vehicle, allowed)
            return False
    return True


def extend(shop: Shop, vehicle: VehicleState, route: Route, action_is_due: bool) -> Drive | None:
    """Release what is free. Returns the message to send, which still lacks any action."""
    assert vehicle.report is not None
    if vehicle.report.charging and (route.has_more or action_is_due) and vehicle.charge_stop_due:
        vehicle.charge_stop_due = False
        questions.ask(shop, vehicle, Request.STOP_CHARGING)
        return None
    order = vehicle.order
    sent = order.end - order.passed if order else 0
    most = max(2, vehicle.max_nodes or _MOST_NODES) - 1
    shop.traffic.release(route, shop.now, most, vehicle.ahead)
    if route.waits_for is not None and route.released <= vehicle.ahead:
        shop.timers.set(Timer.RECONSIDER, vehicle.name, max(shop.now + _PATIENCE, vehicle.reconsider_at))
    if route.released == sent:
        if order is None:
            if not (action_is_due and route.stop is route.steps[0]):
                return None
        # A horizon that leads nowhere any more would keep the vehicle busy for ever.
        elif not order.last.horizon or route.horizon(1):
            return None
    base = tuple(step.name for step in route.steps[sent : route.released + 1])
    horizon = route.horizon(min(route.type.horizon, most - route.released))
    if order is None:
        return Drive(vehicle.name, shop.new_id(), 0, 0, base, horizon, start_offset=vehicle.start_offset)
    return Drive(vehicle.name, order.last.order, order.last.update + 1, order.end, base, horizon)


def send(shop: Shop, vehicle: VehicleState, drive: Drive) -> None:
    assert vehicle.report is not None
    order = vehicle.order
    if order is None or order.passed == order.end:
        vehicle.moved_at = shop.now
    if order is None:
        vehicle.order = Order(drive, previous=vehicle.report.order, sent_at=shop.now)
        vehicle.refusal = ""
    else:
        order.last, order.echoed, order.sent_at, order.sends = drive, False, shop.now, 1
    vehicle.action = drive.action
    vehicle.ordered_at = shop.now
    shop.changed(vehicle)
    shop.outbox.append(drive)


def resend(shop: Shop, vehicle: VehicleState, order: Order) -> None:
    order.sent_at = vehicle.ordered_at = shop.now
    order.sends += 1
    shop.outbox.append(order.last)
    # A vehicle ignores a repeat in silence, so ask in case it was the answer that got lost.
    questions.prompt(shop, vehicle)
