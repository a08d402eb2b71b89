"""Instant actions: sent until the vehicle shows them, and never waited for without end."""

from controller.commands import Ask, Request
from controller.events import ActionStatus, VehicleReported
from controller.settings import Timeouts
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.state.vehicle_parts import InstantAction

MOST_SENDS = 6
_ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)


def ask(shop: Shop, vehicle: VehicleState, request: Request) -> None:
    action = InstantAction(Ask(vehicle.name, shop.new_id(), request), shop.now)
    vehicle.instant_actions.pending[action.ask.id] = action
    shop.outbox.append(action.ask)


def prompt(shop: Shop, vehicle: VehicleState, request: Request = Request.REPORT) -> None:
    """Ask for a message. Any report will do as the answer, so nothing is tracked."""
    vehicle.instant_actions.prompted_at = shop.now
    shop.outbox.append(Ask(vehicle.name, shop.new_id(), request))


def prompt_at_most_every(shop: Shop, vehicle: VehicleState, seconds: float) -> None:
    if shop.now - vehicle.instant_actions.prompted_at >= seconds:
        prompt(shop, vehicle)


def is_pending(vehicle: VehicleState, *requests: Request) -> bool:
    return any(action.ask.request in requests for action in vehicle.instant_actions.pending.values())


def forget(vehicle: VehicleState, *requests: Request) -> None:
    """Stop waiting for these kinds of action or, with none named, for any."""
    actions = vehicle.instant_actions
    actions.pending = {
        key: action
        for key, action in actions.pending.items()
        if requests and action.ask.request not in requests
    }


def follow(vehicle: VehicleState, report: VehicleReported) -> None:
    pending = vehicle.instant_actions.pending
    for key, action in list(pending.items()):
        status = report.actions.get(key)
        # Some vehicles drop an action from their state as soon as it has ended.
        if status in _ENDED or (status is None and (action.seen or _has_effect(action.ask.request, report))):
            del pending[key]
        elif status is not None:
            action.seen = True


def supervise(shop: Shop, vehicle: VehicleState, timeouts: Timeouts) -> None:
    pending = vehicle.instant_actions.pending
    for key, action in list(pending.items()):
        waited = shop.now - action.asked_at
        if waited < timeouts.resend:
            continue
        if (
            waited > max(shop.settings.stall_alarm, timeouts.vehicle_silence)
            or action.times_asked >= MOST_SENDS
        ):
            del pending[key]
            shop.steer(vehicle)
        elif not action.seen:
            action.times_asked += 1
            action.asked_at = shop.now
            shop.outbox.append(action.ask)
        prompt_at_most_every(shop, vehicle, timeouts.resend)


def _has_effect(request: Request, report: VehicleReported) -> bool:
    return (request, report.charging) in ((Request.START_CHARGING, True), (Request.STOP_CHARGING, False))
