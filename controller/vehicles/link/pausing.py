"""Keeps a vehicle paused for as long as an operator wants it, or the whole fleet, to be."""

from controller.commands import Request
from controller.events import Mode
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import instant_actions, trouble

_ASK_AGAIN = 10.0


def restore(vehicle: VehicleState, by_operator: bool, ours: bool) -> None:
    vehicle.pause.by_operator, vehicle.pause.ours = by_operator, ours


def set_paused(shop: Shop, vehicle: VehicleState, paused: bool) -> None:
    vehicle.pause.by_operator = paused
    enforce(shop, vehicle)
    trouble.review(shop, vehicle)


def enforce(shop: Shop, vehicle: VehicleState) -> None:
    """Ask it to pause or to resume, unless it has done so or is about to."""
    pause, report = vehicle.pause, vehicle.report
    wanted = pause.by_operator or shop.fleet_paused
    if report is None or not vehicle.contact.online or report.mode is not Mode.AUTOMATIC:
        return
    if pause.awaits_report and not wanted:
        if (vehicle.contact.heard_at or 0.0) < pause.requested_at:
            return
        pause.awaits_report = False
        # It was out of touch, and some vehicles do not say that they are still paused.
        if shop.now - pause.requested_at >= 2 * shop.settings.timeouts.resend:
            _ask(shop, vehicle, Request.RESUME)
    if pause.requested is wanted:
        if instant_actions.is_pending(vehicle, Request.PAUSE, Request.RESUME):
            return
        if not wanted and not report.paused:
            pause.ours = False
            return
        if wanted and (report.paused or not report.driving):
            return
        # A request can be lost, and a pause is forgotten in a reboot.
        if shop.waits_until(vehicle, pause.requested_at + _ASK_AGAIN):
            return
    pause.awaits_report = not wanted
    _ask(shop, vehicle, Request.PAUSE if wanted else Request.RESUME)


def _ask(shop: Shop, vehicle: VehicleState, request: Request) -> None:
    pause = vehicle.pause
    pause.requested, pause.requested_at, pause.ours = request is Request.PAUSE, shop.now, True
    instant_actions.forget(vehicle, Request.PAUSE, Request.RESUME)
    instant_actions.ask(shop, vehicle, request)
