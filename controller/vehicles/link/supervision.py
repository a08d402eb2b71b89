"""What a vehicle's silence means: lost messages are sent again, and no wait is without end."""

from controller.commands import Request
from controller.events import Mode, VehicleDescribed
from controller.settings import Timeouts
from controller.state.shop import Shop
from controller.state.vehicle import Order, VehicleState
from controller.vehicles import condition, questions
from controller.vehicles.link import orders
from controller.vehicles.link.placing import reset

# Factsheets round their sizes.
_SIZE_TOLERANCE = 0.02


def on_connection(shop: Shop, vehicle: VehicleState, online: bool) -> None:
    """Being online says nothing of its health, so only a report brings a vehicle back."""
    vehicle.freshness.reset()
    if online:
        questions.prompt(shop, vehicle)
    else:
        on_silence(shop, vehicle)


def on_silence(shop: Shop, vehicle: VehicleState) -> None:
    vehicle.online = False
    if vehicle.order is not None:
        doubt_delivery(vehicle.order)
        shop.changed(vehicle)
    if shop.roll_called or vehicle.report is not None:
        shop.account_for(vehicle)
    condition.review(shop, vehicle)


def doubt_delivery(order: Order) -> None:
    """A vehicle shows no order id both before its first order and after a reboot, when a pick may be made."""
    if order.last.action is not None and not order.previous:
        order.accepted = True


def on_described(shop: Shop, vehicle: VehicleState, factsheet: VehicleDescribed) -> None:
    vehicle.max_nodes, vehicle.min_order_interval = factsheet.max_nodes, factsheet.min_order_interval
    kind = vehicle.spec.type
    length, width = factsheet.length or 0.0, factsheet.width or 0.0
    larger = length > kind.length + _SIZE_TOLERANCE or width > kind.width + _SIZE_TOLERANCE
    text = f"{vehicle.name} is {length:g} by {width:g} m, but its type says {kind.length:g} by {kind.width:g}"
    shop.alarm("vehicle_oversize", vehicle.name, text if larger else None)


def supervise(shop: Shop, vehicle: VehicleState, timeouts: Timeouts) -> None:
    now, report = shop.now, vehicle.report
    if report is None or not vehicle.online:
        if now - vehicle.prompted_at >= (timeouts.resend if not shop.roll_called else timeouts.roll_call):
            questions.prompt(shop, vehicle)
        return
    quiet = now - (vehicle.heard_at or 0.0)
    if quiet > timeouts.vehicle_silence:
        on_silence(shop, vehicle)
        return
    if shop.roll_called and not report.driving:
        shop.account_for(vehicle)
    if vehicle.questions:
        questions.supervise(shop, vehicle, timeouts)
    order = vehicle.order
    if report.mode is not Mode.AUTOMATIC:
        vehicle.moved_at = now
    elif vehicle.resetting:
        _supervise_reset(shop, vehicle)
    elif order is not None:
        _supervise_order(shop, vehicle, order, timeouts)
    expected = vehicle.resetting or vehicle.load_differs_since is not None or _is_overdue(shop, vehicle)
    patience = timeouts.resend if expected else timeouts.vehicle_silence / 2
    if quiet >= patience and now - vehicle.prompted_at >= timeouts.resend:
        questions.prompt(shop, vehicle)


def _is_permitted(shop: Shop, vehicle: VehicleState) -> bool:
    if vehicle.permit_from is None or vehicle.action is None:
        return True
    station = shop.stations[vehicle.permit_from]
    return station.requests[vehicle.name].id in station.permits


def _is_overdue(shop: Shop, vehicle: VehicleState) -> bool:
    """It should have reported a node or the end of an action by now, so that report may be lost."""
    order = vehicle.order
    if order is None or vehicle.trouble or shop.fleet_paused:
        return False
    route = shop.traffic.routes[vehicle.name]
    if route.released:
        return shop.now > vehicle.moved_at + route.steps[1].duration
    return not order.last.horizon


def _supervise_reset(shop: Shop, vehicle: VehicleState) -> None:
    report = vehicle.report
    assert report is not None
    still_busy = report.driving or report.next_index is not None
    if still_busy and not questions.is_open(vehicle, Request.CANCEL_ORDER) and shop.now >= vehicle.rest_until:
        reset(shop, vehicle)


def _supervise_order(shop: Shop, vehicle: VehicleState, order: Order, timeouts: Timeouts) -> None:
    now, report = shop.now, vehicle.report
    assert report is not None
    if not order.echoed:
        if now - order.sent_at < max(timeouts.resend, vehicle.min_order_interval):
            return
        # A vehicle that has not been heard since is out of reach, not unwilling.
        if order.sends >= questions.MOST_SENDS and (vehicle.heard_at or 0.0) > order.sent_at:
            reset(shop, vehicle)
        elif _is_permitted(shop, vehicle):
            orders.resend(shop, vehicle, order)
        return
    if shop.fleet_paused or (vehicle.trouble and not vehicle.stalled):
        vehicle.moved_at = now
        return
    route, action = shop.traffic.routes[vehicle.name], order.last.action
    standing = now - vehicle.moved_at
    if action is not None and not route.released and action.id not in report.actions:
        if (vehicle.heard_at or 0.0) - vehicle.moved_at > 3 * timeouts.resend:
            reset(shop, vehicle)
    elif (route.released or action) and not vehicle.stalled:
        allowed = route.steps[1].duration if route.released else route.type.handling_time
        if standing > allowed + max(shop.settings.stall_alarm, timeouts.vehicle_silence):
            vehicle.stalled = True
            condition.review(shop, vehicle)
