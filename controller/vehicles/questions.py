"""Instant actions: sent until the vehicle shows them, and never waited for without end."""

from controller.commands import Ask, Request
from controller.events import ActionStatus, VehicleReported
from controller.settings import Timeouts
from controller.state.shop import Shop
from controller.state.vehicle import Question, VehicleState

MOST_SENDS = 6
_ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)


def ask(shop: Shop, vehicle: VehicleState, request: Request) -> None:
    question = Question(Ask(vehicle.name, shop.new_id(), request), shop.now)
    vehicle.questions[question.ask.id] = question
    shop.outbox.append(question.ask)


def prompt(shop: Shop, vehicle: VehicleState, request: Request = Request.REPORT) -> None:
    """Ask for a message. Any report will do as the answer, so nothing is tracked."""
    vehicle.prompted_at = shop.now
    shop.outbox.append(Ask(vehicle.name, shop.new_id(), request))


def is_open(vehicle: VehicleState, *requests: Request) -> bool:
    return any(question.ask.request in requests for question in vehicle.questions.values())


def withdraw(vehicle: VehicleState, *requests: Request) -> None:
    vehicle.questions = {key: q for key, q in vehicle.questions.items() if q.ask.request not in requests}


def follow(vehicle: VehicleState, report: VehicleReported) -> None:
    for key, question in list(vehicle.questions.items()):
        status = report.actions.get(key)
        # Some vehicles drop an action from their state as soon as it has ended.
        if status in _ENDED or (
            status is None and (question.seen or _has_effect(question.ask.request, report))
        ):
            del vehicle.questions[key]
        elif status is not None:
            question.seen = True


def supervise(shop: Shop, vehicle: VehicleState, timeouts: Timeouts) -> None:
    for key, question in list(vehicle.questions.items()):
        waited = shop.now - question.sent_at
        if waited < timeouts.resend:
            continue
        if waited > max(shop.settings.stall_alarm, timeouts.vehicle_silence) or question.sends >= MOST_SENDS:
            del vehicle.questions[key]
            shop.steer(vehicle)
        elif not question.seen:
            question.sends += 1
            question.sent_at = shop.now
            shop.outbox.append(question.ask)
        if shop.now - vehicle.prompted_at >= timeouts.resend:
            prompt(shop, vehicle)


def _has_effect(request: Request, report: VehicleReported) -> bool:
    return (request, report.charging) in ((Request.START_CHARGING, True), (Request.STOP_CHARGING, False))
