"""What came of a pick or a drop. Neither can be repeated safely, so doubt goes to a person."""

from controller.commands import Action, Handling
from controller.events import ActionStatus, VehicleReported
from controller.jobs import ledger
from controller.state.job import Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.stations import permits


def shows_done(action: Action, report: VehicleReported) -> bool:
    """Its load sensor reads as it should after the action."""
    return report.loaded is (action.kind is Handling.PICK)


def succeeded(shop: Shop, vehicle: VehicleState, action: Action) -> None:
    _end_action(shop, vehicle, action)
    vehicle.load.failures = 0
    job = vehicle.job
    # The station may have reported the drop first, and then the job has left the vehicle already.
    if job is not None and job.id == action.job:
        (ledger.picked if action.kind is Handling.PICK else ledger.delivered)(shop, job)


def conclude(
    shop: Shop,
    vehicle: VehicleState,
    action: Action,
    report: VehicleReported,
    *,
    received: bool,
    arrived: bool,
    strayed: bool,
) -> None:
    """Judge an action whose order is gone.

    `received`: the vehicle may have got the order. `arrived`: it may stand at the action's node.
    `strayed`: it has left its track, so it may have been at that node before.
    """
    status = report.actions.get(action.id)
    if status is ActionStatus.FINISHED or (
        status is None and arrived and received and shows_done(action, report)
    ):
        succeeded(shop, vehicle, action)
        return
    _end_action(shop, vehicle, action)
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
    job, load = vehicle.job, vehicle.load
    carrying = job is not None and job.stage is Stage.CARRIED
    if report.loaded in (None, carrying) or vehicle.link.action is not None or (job and job.held):
        if load.doubted_since is not None:
            load.doubted_since = None
            _set_stray(shop, vehicle, False)
        return
    if load.doubted_since is None:
        load.doubted_since = shop.now
    if shop.now - load.doubted_since >= shop.settings.timeouts.mismatch:
        if job is not None and carrying:
            ledger.hold(shop, job, f"{vehicle.name} should carry it, but reports no load")
            ledger.give_up_place(shop, job)
        else:
            _set_stray(shop, vehicle, True)


def end_doubt(vehicle: VehicleState) -> None:
    """A person has said where its load is."""
    vehicle.load.doubted_since = None


def set_failures(shop: Shop, vehicle: VehicleState, failures: int) -> None:
    """Two held jobs in a row point at the vehicle. Left in service, it would have every job held."""
    vehicle.load.failures = failures
    failing = failures >= 2 * shop.settings.handling_attempts
    if failing:
        vehicle.set_in_service(False)
    text = f"{vehicle.name} keeps failing, and is out of service"
    shop.alarm("handling_failing", vehicle.name, text if failing else None)


def _set_stray(shop: Shop, vehicle: VehicleState, stray: bool) -> None:
    if vehicle.load.stray != stray:
        vehicle.load.stray = stray
        shop.dispatch_due = True
        text = f"{vehicle.name} carries a load that belongs to no job" if stray else None
        shop.alarm("unexpected_load", vehicle.name, text)
        if stray and vehicle.job is not None:
            ledger.revoke(shop, vehicle.job)


def _end_action(shop: Shop, vehicle: VehicleState, action: Action) -> None:
    vehicle.goal.forget()
    shop.traffic.end_stop(shop.traffic.routes[vehicle.name])
    shop.to_update[action.station] = None
    shop.dispatch_due = True
    permits.withdraw(shop, vehicle)


def _count_failure(shop: Shop, vehicle: VehicleState, action: Action) -> None:
    job, attempts = vehicle.job, shop.settings.handling_attempts
    assert job is not None
    vehicle.load.failures += 1
    if vehicle.load.failures % attempts:
        return
    ledger.hold(shop, job, f"{vehicle.name} failed {attempts} times to {action.kind} it at {action.station}")
    if action.kind is Handling.PICK:
        ledger.revoke(shop, job)
    else:
        ledger.give_up_place(shop, job)
    if vehicle.load.failures >= 2 * attempts:
        set_failures(shop, vehicle, vehicle.load.failures)
