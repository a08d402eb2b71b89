"""What came of a pick or a drop. A job moves on only on proof, and any doubt goes to a person.

Proof is one of these:

- the vehicle reports the action FINISHED, and neither its load sensor, a scanned id nor its
  position says otherwise;
- it no longer lists the action, but it got to the node, its load sensor has changed, and nobody can have
  had a hand in that;
- after a pick, it has scanned the job's own id;
- the station reports the part (see `stations/contents.py`).

Neither action can be repeated safely, so one is sent again only if it is certain not to have been made.
"""

from enum import Enum, auto

from controller.commands import Action, Handling
from controller.events import ActionStatus, Severity, VehicleReported
from controller.jobs import ledger
from controller.state.job import Job, Stage
from controller.state.link import Order
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.stations import permits
from controller.vehicles.errors import as_it_says


class Arrival(Enum):
    """Whether a vehicle has been at the node of its action."""

    NO = auto()
    POSSIBLE = auto()
    CERTAIN = auto()


def shows_done(action: Action, report: VehicleReported) -> bool:
    """Its load sensor reads as it should after the action."""
    return report.loaded is (action.kind is Handling.PICK)


def is_proven(vehicle: VehicleState, order: Order, report: VehicleReported, arrival: Arrival) -> bool:
    action = order.last.action
    assert action is not None
    if order.lost_its_load:
        return False
    status, names_the_node = report.actions.get(action.id), report.last_node == order.last.base[-1]
    if status is not None:
        return status is ActionStatus.FINISHED and (names_the_node or arrival is not Arrival.NO)
    if action.kind is Handling.PICK and report.loaded and report.load_id == action.job:
        return True
    if arrival is not Arrival.CERTAIN or order.was_in_hand:
        return False
    if shows_done(action, report):
        # A restart can wipe the list of loads along with the order, and the last node.
        return (order.unbroken and names_the_node) or report.order == order.last.order
    healthy = order.unbroken and all(error.severity is Severity.WARNING for error in report.errors)
    return vehicle.spec.type.clears_finished_orders and healthy and order.echoed and not report.order


def awaits_its_sensor(shop: Shop, vehicle: VehicleState, action: Action, report: VehicleReported) -> bool:
    """A load sensor may lag a little behind the action."""
    load = vehicle.load
    if report.loaded is None or shows_done(action, report):
        return False
    if load.unconfirmed_since is None:
        load.unconfirmed_since = shop.now
    return shop.now - load.unconfirmed_since < shop.settings.timeouts.mismatch


def reported_done(shop: Shop, vehicle: VehicleState, action: Action, report: VehicleReported) -> None:
    job = _end_action(shop, vehicle, action)
    vehicle.load.failures = 0
    if job is None or job.held:
        return
    picked = action.kind is Handling.PICK
    if report.loaded is (not picked):
        still = "reports no load" if picked else "still reports a load"
        ledger.hold(
            shop, job, f"{vehicle.name} says that its {action.kind} at {action.station} is done, but {still}"
        )
    elif picked and _is_wrong_load(shop, vehicle, job, report):
        ledger.hold(shop, job, f"{vehicle.name} has picked up {report.load_id} in its place")
    else:
        (ledger.picked if picked else ledger.delivered)(shop, job)


def conclude(
    shop: Shop, vehicle: VehicleState, order: Order, report: VehicleReported, arrival: Arrival
) -> None:
    """Judge an action whose order is gone."""
    action = order.last.action
    assert action is not None
    if is_proven(vehicle, order, report, arrival):
        reported_done(shop, vehicle, action, report)
        return
    job, status = _end_action(shop, vehicle, action), report.actions.get(action.id)
    if job is None:
        return
    received = order.accepted or report.order != order.previous
    untold = report.loaded is None and status in (None, ActionStatus.RUNNING)
    seems_done = shows_done(action, report) or status is ActionStatus.FINISHED
    if seems_done or (untold and received and arrival is not Arrival.NO):
        doubt = f"it is not known whether {vehicle.name}'s {action.kind} at {action.station} was made"
        if untold and order.unbroken and order.echoed and not report.order:
            doubt += (
                "; if it blanks every order that it has done, set vda5050.clears_finished_orders for its type"
            )
        ledger.hold(shop, job, doubt)
    elif arrival is Arrival.CERTAIN and (
        status is ActionStatus.FAILED or (status is None and order.unbroken and order.echoed)
    ):
        _count_failure(shop, vehicle, action)


def compare(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> None:
    """Notice a load that has fallen off, or one that is none of ours."""
    job, load = vehicle.job, vehicle.load
    carrying = job is not None and job.stage is Stage.CARRIED
    if job is not None and report.load_id == job.id:
        load.scanned_job = job.id
    if report.load_id and carrying and job and not job.held and _is_wrong_load(shop, vehicle, job, report):
        ledger.hold(shop, job, f"{vehicle.name} has scanned {report.load_id} in its place")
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
    vehicle.load.doubted_since, vehicle.load.accepted_id = (
        None,
        vehicle.report.load_id if vehicle.report else None,
    )


def restore(vehicle: VehicleState, accepted_id: str | None) -> None:
    vehicle.load.accepted_id = accepted_id


def set_failures(shop: Shop, vehicle: VehicleState, failures: int) -> None:
    """Two held jobs in a row point at the vehicle. Left in service, it would have every job held."""
    vehicle.load.failures = failures
    failing = failures >= 2 * shop.settings.handling_attempts
    if failing:
        vehicle.set_in_service(False)
    text = f"{vehicle.name} keeps failing, and is out of service"
    shop.alarm("handling_failing", vehicle.name, text if failing else None)


def _is_wrong_load(shop: Shop, vehicle: VehicleState, job: Job, report: VehicleReported) -> bool:
    """Many vehicles scan a pallet's own code, so by default only another job's id is wrong, or a change."""
    scanned = report.load_id
    if not scanned or scanned in (job.id, vehicle.load.accepted_id):
        return False
    is_a_job = shop.jobs.get(scanned) is not None
    return vehicle.spec.type.load_id_is_job or is_a_job or vehicle.load.scanned_job == job.id


def _set_stray(shop: Shop, vehicle: VehicleState, stray: bool) -> None:
    if vehicle.load.stray != stray:
        vehicle.load.stray = stray
        shop.dispatch_due = True
        text = f"{vehicle.name} carries a load that belongs to no job" if stray else None
        shop.alarm("unexpected_load", vehicle.name, text)
        if stray and vehicle.job is not None:
            ledger.revoke(shop, vehicle.job)


def _end_action(shop: Shop, vehicle: VehicleState, action: Action) -> Job | None:
    """Returns the action's job, unless its station has reported the drop first."""
    vehicle.load.unconfirmed_since = None
    vehicle.goal.forget()
    shop.traffic.end_stop(shop.traffic.routes[vehicle.name])
    shop.to_update[action.station] = None
    shop.dispatch_due = True
    permits.withdraw(shop, vehicle)
    return vehicle.job if vehicle.job is not None and vehicle.job.id == action.job else None


def _count_failure(shop: Shop, vehicle: VehicleState, action: Action) -> None:
    job, attempts = vehicle.job, shop.settings.handling_attempts
    assert job is not None
    vehicle.load.failures += 1
    if vehicle.load.failures % attempts:
        return
    failed = f"{vehicle.name} failed {attempts} times to {action.kind} it at {action.station}"
    ledger.hold(shop, job, failed + as_it_says(vehicle.report))
    if action.kind is Handling.PICK:
        ledger.revoke(shop, job)
    else:
        ledger.give_up_place(shop, job)
    if vehicle.load.failures >= 2 * attempts:
        set_failures(shop, vehicle, vehicle.load.failures)
