"""What a vehicle's silence means: lost messages are sent again, and no wait is without end."""

from controller.commands import Request
from controller.events import Mode, VehicleReported
from controller.settings import Timeouts
from controller.state.link import RESETTING, Order
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.stations import permits
from controller.vehicles import errors, instant_actions, trouble
from controller.vehicles.link import contact, manner, orders

# A vehicle that reports as often as the standard asks is never prompted: 30 s is under this share of 40.
_OVERDUE = 0.8
_MOST_ENDED_ACTIONS = 40
# One that stands on other track than its route for this long gets a new order from there.
_OFF_ROUTE_PATIENCE = 30.0


def supervise(shop: Shop, vehicle: VehicleState, timeouts: Timeouts) -> None:
    report, link = vehicle.report, vehicle.link
    if vehicle.errors.unreachable:
        errors.supervise(shop, vehicle)
    if report is None or not vehicle.contact.online:
        _call(shop, vehicle, timeouts)
        return
    quiet = shop.now - (vehicle.contact.heard_at or 0.0)
    if quiet > timeouts.vehicle_silence:
        contact.on_silence(shop, vehicle)
        return
    if shop.roll_called and not report.driving:
        shop.account_for(vehicle)
    if vehicle.instant_actions.pending:
        instant_actions.supervise(shop, vehicle, timeouts)
    if not vehicle.contact.factsheet.vehicle:
        instant_actions.call_for_factsheet(shop, vehicle, timeouts.resend)
    if report.protective_stop:
        trouble.review(shop, vehicle)
    if report.mode is not Mode.AUTOMATIC:
        link.excuse_standing(shop.now)
    elif link.state is RESETTING:
        _supervise_reset(shop, vehicle, report)
    elif link.order is None:
        _clear_ended_actions(shop, vehicle, report, timeouts)
    elif not link.order.echoed:
        _supervise_delivery(shop, vehicle, link.order, timeouts)
    else:
        _supervise_progress(shop, vehicle, link.order, report, timeouts)
    if quiet >= timeouts.vehicle_silence * _OVERDUE:
        instant_actions.prompt_at_most_every(shop, vehicle, timeouts.resend)
    elif quiet >= timeouts.resend and _owes_a_report(shop, vehicle):
        instant_actions.prompt_ever_less_often(shop, vehicle, timeouts.resend)


def _call(shop: Shop, vehicle: VehicleState, timeouts: Timeouts) -> None:
    """A sleeping vehicle is left to sleep until there is something for it to do."""
    if not vehicle.contact.asleep:
        seconds = timeouts.roll_call if shop.roll_called else timeouts.resend
        instant_actions.prompt_ever_less_often(shop, vehicle, seconds)
    elif vehicle.job or vehicle.sent_to or vehicle.must_charge or (shop.jobs.open and vehicle.in_service):
        instant_actions.prompt_ever_less_often(shop, vehicle, 2 * timeouts.resend, Request.WAKE)
        trouble.review(shop, vehicle)


def _clear_ended_actions(
    shop: Shop, vehicle: VehicleState, report: VehicleReported, timeouts: Timeouts
) -> None:
    """Only a new order makes a 2.x vehicle forget them, so an idle one gets an order that goes nowhere."""
    limit = vehicle.contact.factsheet.max_actions
    most = min(limit - instant_actions.SPARE_PLACES, _MOST_ENDED_ACTIONS) if limit else _MOST_ENDED_ACTIONS
    if len(report.actions) < most or report.charging:
        return
    ordered_at = vehicle.link.ordered_at
    if (ordered_at is None or shop.now - ordered_at > timeouts.vehicle_silence / 2) and orders.can_take_more(
        shop, vehicle
    ):
        instant_actions.order_in_place(shop, vehicle)


def _owes_a_report(shop: Shop, vehicle: VehicleState) -> bool:
    """It should have reported something by now, such as its next node, so that report may be lost."""
    link, load = vehicle.link, vehicle.load
    if link.state is RESETTING or load.doubted_since is not None or load.unconfirmed_since is not None:
        return True
    if (
        link.order is None
        or vehicle.trouble
        or shop.fleet_paused
        or vehicle.contact.stopped_since is not None
    ):
        return False
    route = shop.traffic.routes[vehicle.name]
    if link.order.end > link.order.passed:
        return shop.now > link.moved_at + route.steps[1].duration
    return not link.order.last.horizon and shop.now > link.moved_at + route.type.handling_time


def _supervise_reset(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> None:
    still_busy = report.driving or report.next_index is not None
    cancelling = instant_actions.is_pending(vehicle, Request.CANCEL_ORDER)
    if still_busy and not cancelling and shop.now >= vehicle.link.rest_until:
        orders.reset(shop, vehicle)
    elif shop.now - max(vehicle.instant_actions.asked_at, vehicle.link.moved_at) > _patience(shop):
        vehicle.link.stall()
        trouble.review(shop, vehicle)


def _patience(shop: Shop) -> float:
    return max(shop.settings.stall_alarm, shop.settings.timeouts.vehicle_silence)


def _supervise_delivery(shop: Shop, vehicle: VehicleState, order: Order, timeouts: Timeouts) -> None:
    if shop.now - order.sent_at < max(timeouts.resend, vehicle.contact.min_order_interval):
        return
    # Give up only on a vehicle that has reported since. Any other may just be out of radio range.
    if order.sends >= instant_actions.MOST_SENDS and (vehicle.contact.heard_at or 0.0) > order.sent_at:
        orders.reset(shop, vehicle)
    elif vehicle.permit is None or order.last.action is None or permits.is_granted(shop, vehicle.permit):
        orders.resend(shop, vehicle, order)


def _supervise_progress(
    shop: Shop, vehicle: VehicleState, order: Order, report: VehicleReported, timeouts: Timeouts
) -> None:
    link, place = vehicle.link, vehicle.place
    # Beside all track, only its order or a person can bring it back, so the order is left to it for longer.
    patience = _OFF_ROUTE_PATIENCE if place.on_other_track else _patience(shop)
    if place.off_track and not report.protective_stop and shop.now - place.off_since > patience:
        orders.reset(shop, vehicle, counts=False)
        return
    if shop.fleet_paused or (vehicle.trouble and not link.stalled):
        link.excuse_standing(shop.now)
        return
    action, has_track = order.last.action, order.end > order.passed
    if action is not None and not has_track and action.id not in report.actions:
        if (vehicle.contact.heard_at or 0.0) - link.moved_at > 3 * timeouts.resend:
            orders.reset(shop, vehicle)
    elif has_track or action:
        _supervise_standing(shop, vehicle, order, report, timeouts)


def _supervise_standing(
    shop: Shop, vehicle: VehicleState, order: Order, report: VehicleReported, timeouts: Timeouts
) -> None:
    """Before 3.0, a vehicle that gives up on its way can say so only by a warning in its own words.

    So one that stands with a warning gets a fresh order now and then, which is all that it may need. So does
    one that stands where an action on its way may have failed.
    """
    link, route = vehicle.link, shop.traffic.routes[vehicle.name]
    allowed = route.steps[1].duration if route.drivable else route.type.handling_time
    overdue = shop.now - link.moved_at - allowed
    patience = _patience(shop)
    may_have_given_up = not report.driving and (
        bool(route.drivable and report.errors)
        or (overdue > 0 and manner.may_have_failed_unseen(shop, vehicle, order.last, report))
    )
    if not link.stalled:
        # The alarm comes back soon if the fresh order has not helped.
        if overdue > (timeouts.vehicle_silence if may_have_given_up and link.resets else patience):
            link.stall()
            trouble.review(shop, vehicle)
    elif may_have_given_up and not report.protective_stop and overdue > 2 * patience:
        link.note_refusal(errors.in_its_words(report.errors) or "it stands at an action on its way")
        orders.reset(shop, vehicle)
