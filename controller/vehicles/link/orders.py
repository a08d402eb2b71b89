"""Turns released track into orders: one order a leg, and one unanswered update at a time."""

from dataclasses import replace

from controller.commands import Drive, Request
from controller.state.link import Order
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route
from controller.vehicles import instant_actions, power, trouble
from controller.vehicles.link import manner

_MOST_NODES = 1000
# A vehicle that stands waiting for another looks for a quicker way after this many seconds.
_PATIENCE = 1.0
_RESETS_BEFORE_REST = 3
_REST = 60.0
_SHORT_BASE = 8  # nodes


def can_take_more(shop: Shop, vehicle: VehicleState) -> bool:
    link, interval = vehicle.link, vehicle.contact.min_order_interval
    order = link.order
    if vehicle.trouble or shop.fleet_paused or shop.unaccounted or vehicle.instant_actions.pending:
        return False
    if order is not None and (not order.echoed or order.last.action is not None):
        return False
    return not (
        interval and link.ordered_at is not None and shop.waits_until(vehicle, link.ordered_at + interval)
    )


def extend(shop: Shop, vehicle: VehicleState, route: Route, action_is_due: bool) -> Drive | None:
    """Release what is free. Returns the message to send, which still lacks any action."""
    assert vehicle.report is not None
    order, ahead = vehicle.link.order, vehicle.link.ahead
    leaves_charger = vehicle.report.charging and order is None and (route.has_more or action_is_due)
    if leaves_charger and power.ask_to_stop(shop, vehicle):
        return None
    sent = order.end - order.passed if order else 0
    most = max(2, vehicle.contact.max_nodes or _MOST_NODES) - 1
    # One that asks for a longer base gets as much again as if it had reached the end of this one.
    asks = vehicle.report.wants_more and route.released <= ahead + _SHORT_BASE
    shop.traffic.release(route, shop.now, most, route.released if asks else ahead)
    if route.waits_for is not None and route.released <= ahead:
        shop.timers.set(Timer.RECONSIDER, vehicle.name, max(shop.now + _PATIENCE, vehicle.goal.reconsider_at))
    cleared = shop.traffic.gating.cleared(route, sent, most)
    if order is None and cleared and shop.traffic.lacks_its_way_out(route):
        cleared = 0
        shop.steer(vehicle, shop.now + _PATIENCE)
    if cleared < route.released:  # no order will have this track stored
        vehicle.mark.note()
    if cleared == sent:
        if order is None:
            if not (action_is_due and route.stop is route.steps[0]):
                return None
        # With no new track, an update is needed only to withdraw a horizon that is no longer planned.
        # The vehicle would otherwise count as busy for ever.
        elif not order.last.horizon or route.horizon(1, cleared):
            return None
    base = tuple(step.name for step in route.steps[sent : cleared + 1])
    horizon = route.horizon(min(route.type.horizon, most - cleared), cleared)
    if order is None:
        return Drive(
            vehicle.name,
            instant_actions.new_id(shop, vehicle),
            0,
            0,
            base,
            horizon,
            start_offset=vehicle.place.start_offset,
        )
    return Drive(vehicle.name, order.last.order, order.last.update + 1, order.end, base, horizon)


def reaches_the_stop(vehicle: VehicleState, route: Route, drive: Drive) -> bool:
    passed = vehicle.link.order.passed if vehicle.link.order else 0
    return route.stop is route.steps[drive.first_index + len(drive.base) - 1 - passed]


def send(shop: Shop, vehicle: VehicleState, drive: Drive) -> None:
    assert vehicle.report is not None
    route = shop.traffic.routes[vehicle.name]
    if route.roadmap.headings is not None:
        drive = replace(drive, manner=manner.of_drive(vehicle, route, drive))
    vehicle.link.send(drive, vehicle.report.order, shop.now)
    shop.outbox.append(drive)


def resend(shop: Shop, vehicle: VehicleState, order: Order) -> None:
    vehicle.link.send_again(order, shop.now)
    shop.outbox.append(order.last)
    # A vehicle ignores a repeat in silence, so ask in case it was the answer that got lost.
    instant_actions.prompt(shop, vehicle)


def reset(shop: Shop, vehicle: VehicleState, counts: bool = True) -> None:
    """Cancel whatever it has, to start afresh from wherever it then stands.

    After several resets that count, with no progress between them, it is left alone for a while.
    """
    link = vehicle.link
    link.begin_reset(counts)
    if link.resets >= _RESETS_BEFORE_REST:
        link.rest(shop.now + max(_REST, 5 * shop.settings.timeouts.resend))
        shop.steer(vehicle, link.rest_until)
    instant_actions.forget(vehicle, Request.CANCEL_ORDER)
    instant_actions.ask(shop, vehicle, Request.CANCEL_ORDER)
    trouble.review(shop, vehicle)
