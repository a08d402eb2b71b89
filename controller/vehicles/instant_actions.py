"""Instant actions: sent until the vehicle shows them, and never waited for without end.

Nothing is sent in a mode that forbids it. A vehicle may list each action until its next order, so
requests for a state are rationed.
"""

from dataclasses import replace
from typing import Any

from controller.commands import Ask, Drive, Request
from controller.events import ActionStatus, Mode, VehicleReported
from controller.settings import Timeouts
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.state.vehicle_parts import InstantAction
from controller.vehicles.errors import as_it_says

MOST_SENDS = 6
# Places in a vehicle's list of actions that prompts leave free, for a cancel, a pause and its end.
SPARE_PLACES = 3
_MOST_DOUBLINGS = 5
_MOST_FACTSHEET_CALLS = 2
_SHORT_ID = 4  # digits
_ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)
_OPERATORS = (Request.SET_POSITION, Request.OTHER)


def new_id(shop: Shop, vehicle: VehicleState, most: int | None = None) -> str:
    """For an order or an action. It fits the vehicle's factsheet, and is none that its state shows."""
    name, most, report = shop.new_id(), most or vehicle.contact.factsheet.max_id_length, vehicle.report
    if most is None or len(name) <= most:
        return name
    lowest = 10 ** (most - 1)
    shown = {report.order, *report.actions} if report else set()
    ids = (str(lowest + (int(name) + step) % (9 * lowest)) for step in range(len(shown) + 1))
    return next((each for each in ids if each not in shown), str(lowest))


def may_send(vehicle: VehicleState, request: Request) -> bool:
    if vehicle.contact.asleep:
        return request is Request.WAKE or (request is Request.REPORT and vehicle.contact.announced)
    mode = vehicle.report.mode if vehicle.report else Mode.AUTOMATIC
    return mode is Mode.AUTOMATIC or (mode is Mode.STEERED and request is Request.CANCEL_ORDER)


def ask(shop: Shop, vehicle: VehicleState, request: Request, **details: Any) -> None:
    """If its mode forbids it now, it is sent when that has changed."""
    action = InstantAction(Ask(vehicle.name, new_id(shop, vehicle), request, **details), shop.now)
    vehicle.instant_actions.pending[action.ask.id] = action
    if may_send(vehicle, request):
        _send(shop, vehicle, action)


def ask_on_node(shop: Shop, vehicle: VehicleState, request: Request) -> None:
    """Send it in an order that goes nowhere. The vehicle must be free to take one."""
    action = InstantAction(Ask(vehicle.name, new_id(shop, vehicle), request), shop.now, in_order=True)
    vehicle.instant_actions.pending[action.ask.id] = action
    order_in_place(shop, vehicle, action.ask)


def order_in_place(shop: Shop, vehicle: VehicleState, request: Ask | None = None) -> None:
    assert vehicle.report is not None
    node = shop.traffic.routes[vehicle.name].steps[0].name
    drive = Drive(
        vehicle.name, new_id(shop, vehicle), 0, 0, (node,), (), None, vehicle.place.start_offset, request
    )
    vehicle.link.send(drive, vehicle.report.order, shop.now)
    shop.outbox.append(drive)


def prompt(shop: Shop, vehicle: VehicleState, request: Request = Request.REPORT) -> None:
    """Ask for a message. Any report will do as the answer, so nothing is tracked."""
    actions, report, most = vehicle.instant_actions, vehicle.report, vehicle.contact.factsheet.max_actions
    if _has_had_news(vehicle):
        actions.prompts = 0
    full = (
        most is not None
        and report is not None
        and len(report.actions) + actions.unanswered >= most - SPARE_PLACES
    )
    if may_send(vehicle, request) and (not full or request is Request.WAKE):
        actions.prompted_at = shop.now
        actions.prompts += 1
        actions.unanswered += 1
        shop.outbox.append(Ask(vehicle.name, new_id(shop, vehicle), request))


def prompt_at_most_every(shop: Shop, vehicle: VehicleState, seconds: float) -> None:
    if shop.now - vehicle.instant_actions.prompted_at >= seconds:
        prompt(shop, vehicle)


def prompt_ever_less_often(
    shop: Shop, vehicle: VehicleState, seconds: float, request: Request = Request.REPORT
) -> None:
    """The wait doubles with each prompt that has brought no progress."""
    actions = vehicle.instant_actions
    doublings = 0 if _has_had_news(vehicle) else min(max(actions.prompts - 2, 0), _MOST_DOUBLINGS)
    if shop.now - actions.prompted_at >= seconds * 2**doublings:
        prompt(shop, vehicle, request)


def call_for_factsheet(shop: Shop, vehicle: VehicleState, seconds: float) -> None:
    """It reports, but has sent none. It may have been off when we asked, or unable to take so long an id."""
    actions = vehicle.instant_actions
    due = shop.now - actions.factsheet_called_at >= seconds
    if due and actions.factsheet_calls < _MOST_FACTSHEET_CALLS and may_send(vehicle, Request.DESCRIBE):
        actions.factsheet_calls, actions.factsheet_called_at = actions.factsheet_calls + 1, shop.now
        shop.outbox.append(Ask(vehicle.name, new_id(shop, vehicle, _SHORT_ID), Request.DESCRIBE))


def renew_factsheet_calls(vehicle: VehicleState) -> None:
    """It may come back from its silence with a factsheet. Asking must not swell its list of actions."""
    if vehicle.report is None or len(vehicle.report.actions) <= SPARE_PLACES:
        vehicle.instant_actions.factsheet_calls = 0


def note_answer(vehicle: VehicleState) -> None:
    vehicle.instant_actions.unanswered = 0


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


def fit_ids(shop: Shop, vehicle: VehicleState) -> None:
    """Its factsheet has come. Ask again for whatever went out under an id that it cannot take."""
    pending, most = vehicle.instant_actions.pending, vehicle.contact.factsheet.max_id_length
    for key, action in list(pending.items()):
        if most is not None and len(key) > most and not action.in_order:
            del pending[key]
            ask(shop, vehicle, action.ask.request, name=action.ask.name, parameters=action.ask.parameters)


def follow(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> None:
    pending = vehicle.instant_actions.pending
    for key, action in list(pending.items()):
        status, request = report.actions.get(key), action.ask.request
        # Some vehicles drop an action from their state as soon as it has ended.
        vanished = status is None and (action.seen or _has_effect(request, report))
        # Others list the start as running for as long as they charge.
        if status in _ENDED or vanished or (request is Request.START_CHARGING and report.charging):
            del pending[key]
            _tell_operator(shop, vehicle, action, "failed" if status is ActionStatus.FAILED else None)
        elif status is not None:
            action.seen = True
        elif not (action.times_asked or action.in_order) and may_send(vehicle, request):
            _send(shop, vehicle, action)


def supervise(shop: Shop, vehicle: VehicleState, timeouts: Timeouts) -> None:
    pending = vehicle.instant_actions.pending
    for key, action in list(pending.items()):
        waited = shop.now - action.asked_at
        if waited < timeouts.resend or not may_send(vehicle, action.ask.request):
            continue
        gone = action.in_order and not action.seen and vehicle.link.order is None
        if (
            gone
            or waited > max(shop.settings.stall_alarm, timeouts.vehicle_silence)
            or action.times_asked >= MOST_SENDS
        ):
            del pending[key]
            _tell_operator(shop, vehicle, action, None if action.seen else "got no answer")
            shop.steer(vehicle)
        elif not (action.seen or action.in_order):
            _send(shop, vehicle, action)
        prompt_ever_less_often(shop, vehicle, timeouts.resend)


def _send(shop: Shop, vehicle: VehicleState, action: InstantAction) -> None:
    action.times_asked += 1
    action.asked_at = vehicle.instant_actions.asked_at = shop.now
    message = action.ask
    if message.request is Request.CANCEL_ORDER:
        message = replace(message, order=_order_to_cancel(vehicle))
    shop.outbox.append(message)


def _order_to_cancel(vehicle: VehicleState) -> str:
    """Named, so that a cancel that comes late cannot hit the next order."""
    report, order = vehicle.report, vehicle.link.order
    if report is not None and (order is None or report.next_index is not None):
        return report.order
    return order.last.order if order else ""


def _has_had_news(vehicle: VehicleState) -> bool:
    """Since the last prompt, it has moved on or has been told something."""
    link, actions = vehicle.link, vehicle.instant_actions
    return max(link.ordered_at or 0.0, link.advanced_at, actions.asked_at) > actions.prompted_at


def _tell_operator(shop: Shop, vehicle: VehicleState, action: InstantAction, outcome: str | None) -> None:
    if action.ask.request in _OPERATORS:
        what = f"The action {action.ask.name}" if action.ask.name else "Setting the position"
        text = outcome and f"{what} {outcome} on {vehicle.name}{as_it_says(vehicle.report)}"
        shop.alarm("action_failed", vehicle.name, text)


def _has_effect(request: Request, report: VehicleReported) -> bool:
    return (request, report.charging) in ((Request.START_CHARGING, True), (Request.STOP_CHARGING, False))
