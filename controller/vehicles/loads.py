"""What came of a pick or a drop. Neither can be repeated safely, so doubt goes to a person."""

from controller.commands import Action, Handling
from controller.events import ActionStatus, VehicleReported
from controller.jobs import ledger
from controller.state.job import Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState


def shows_done(action: Action, report: VehicleReported) -> bool:
    return report.loaded is (action.kind is Handling.PICK)


def succeeded(shop: Shop, vehicle: VehicleState) -> None:
    action, job = _end_action(shop, vehicle), vehicle.job
    vehicle.failures = 0
    # The station may have reported the drop first, and then the job has left the vehicle already.
    if job is not None and job.id == action.job:
        (ledger.picked if action.kind is Handling.PICK else ledger.delivered)(shop, job)


def conclude(
    shop: Shop,
    vehicle: VehicleState,
    report: VehicleReported,
    *,
    received: bool,
    arrived: bool,
    strayed: bool,
) -> None:
    """Judge an action whose order is gone. A vehicle moved by hand may have been at its node before."""
    action = vehicle.action
    assert action is not None
    status = report.actions.get(action.id)
    if status is ActionStatus.FINISHED or (
        status is None and arrived and received and shows_done(action, report)
    ):
        succeeded(shop, vehicle)
        return
    _end_action(shop, vehicle)
    job = vehicle.job
    if job is None or job.id != action.job:
        return
    untold = report.loaded is None and status in (None, ActionStatus.RUNNING)
    unknown = untold and received and (arrived or strayed)
    if unknown or shows_done(action, report):
        ledger.hold(
            shop, job, f"it is not known whether {vehicle.name}'s {action.kind} at {action.station} was made"
        )
    elif status is ActionStatus.FAILED and arrived:
        _count_failure(shop, vehicle, action)


def compare(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> None:
    """Notice a load that has fallen off, or one that is none of ours."""
    job = vehicle.job
    carrying = job is not None and job.stage is Stage.CARRIED
    if report.loaded in (None, carrying) or vehicle.action is not None or (job and job.held):
        if vehicle.load_differs_since is not None:
            vehicle.load_differs_since = None
            _set_stray(shop, vehicle, False)
        return
    if vehicle.load_differs_since is None:
        vehicle.load_differs_since = shop.now
    timeouts = shop.settings.timeouts
    if timeouts is None or shop.now - vehicle.load_differs_since >= timeouts.mismatch:
        if job is not None and carrying:
            ledger.hold(shop, job, f"{vehicle.name} should carry it, but reports no load")
            ledger.give_up_place(shop, job)
        else:
            _set_stray(shop, vehicle, True)


def _set_stray(shop: Shop, vehicle: VehicleState, stray: bool) -> None:
    if vehicle.stray_load != stray:
        vehicle.stray_load = stray
        shop.dispatch_due = True
        text = f"{vehicle.name} carries a load that belongs to no job" if stray else None
        shop.alarm("unexpected_load", vehicle.name, text)
        if stray and vehicle.job is not None:
            ledger.revoke(shop, vehicle.job)


def _end_action(shop: Shop, vehicle: VehicleState) -> Action:
    action = vehicle.action
    assert action is not None
    vehicle.action = vehicle.goal = None
    shop.traffic.end_stop(shop.traffic.routes[vehicle.name])
    shop.to_update[action.station] = None
    shop.dispatch_due = True
    shop.changed(vehicle)
    withdraw_request(shop, vehicle)
    return action


def withdraw_request(shop: Shop, vehicle: VehicleState) -> None:
    """Tell the station that the vehicle no longer needs its permit."""
    if vehicle.permit_from is not None:
        del shop.stations[vehicle.permit_from].requests[vehicle.name]
        shop.to_update[vehicle.permit_from] = None
        vehicle.permit_from = vehicle.permit_asked_at = None
        shop.alarm("permit_withheld", vehicle.name, None)


def _count_failure(shop: Shop, vehicle: VehicleState, action: Action) -> None:
    job, attempts = vehicle.job, shop.settings.handling_attempts
    assert job is not None
    vehicle.failures += 1
    if vehicle.failures % attempts:
        return
    ledger.hold(shop, job, f"{vehicle.name} failed {attempts} times to {action.kind} it at {action.station}")
    if action.kind is Handling.PICK:
        ledger.revoke(shop, job)
    else:
        ledger.give_up_place(shop, job)
    judge_handler(shop, vehicle)


def judge_handler(shop: Shop, vehicle: VehicleState) -> None:
    """Two held jobs in a row point at the vehicle. Left in service, it would have every job held."""
    if vehicle.failures >= 2 * shop.settings.handling_attempts:
        vehicle.in_service = False
        shop.alarm("handling_failing", vehicle.name, f"{vehicle.name} keeps failing, and is out of service")
