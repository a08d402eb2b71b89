"""Every change of a job, and of what the stations hold.

    WAITING --pick--> CARRIED --drop--> QUEUED --> WORKING --> READY --pick--> CARRIED ...
                         |                 ^                     |
                         |                 +------requeue--------+
                         +--drop at the sink--> FINISHED or CANCELLED

A WAITING job can be CANCELLED outright, and a person can declare any job LOST. A move is admitted
before the pick, and can be revoked until then. Revoking cannot cause a deadlock: the job fills its
origin again, but the place that it frees at its destination gives it a way out.
"""

from collections.abc import Sequence

from controller.commands import JobStatus, JobUpdate
from controller.events import JobSubmitted
from controller.jobs import retention
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.stored import Mark
from controller.state.vehicle import VehicleState

_ENDED_STATUS = {
    Stage.FINISHED: JobStatus.FINISHED,
    Stage.CANCELLED: JobStatus.CANCELLED,
    Stage.LOST: JobStatus.LOST,
}


def announce(shop: Shop, job: Job) -> None:
    status = _ENDED_STATUS.get(job.stage) or (
        JobStatus.ACCEPTED if job.stage is Stage.WAITING else JobStatus.STARTED
    )
    reason = "cancelling" if job.cancelled and job.stage not in _ENDED_STATUS else ""
    if job.stage is Stage.FINISHED and job.due is not None and job.since > job.due:
        reason = "late"
    shop.outbox.append(JobUpdate(job.id, job.product.name, status, reason))


def accept(shop: Shop, order: JobSubmitted) -> None:
    book, routing, now = shop.jobs, shop.flows.routings[order.product], shop.now
    mark, product = Mark(shop.unsaved, "job", order.job), shop.plant.products[order.product]
    job = Job(
        mark,
        order.job,
        product,
        routing,
        book.next_number,
        now,
        routing.origin,
        order.priority,
        order.due,
        since=now,
    )
    mark.note()
    book.next_number += 1
    book.open[job.id] = job
    book.due_changes += job.due is not None
    join_order(shop, job, order.order)
    book.backlogs[job.station].add(job)
    book.submitted[product.name] += 1
    shop.dispatch_due = True
    announce(shop, job)


def reinstate(shop: Shop, jobs: Sequence[Job]) -> None:
    """Put stored jobs back where they were. Queues are rebuilt in the order given."""
    book = shop.jobs
    book.due_changes += 1
    for job in sorted(jobs, key=lambda job: job.number):
        book.next_number = job.number + 1
        join_order(shop, job, job.order)
    for job in jobs:
        if job.stage in ENDED:
            book.ended[job.id] = job
            continue
        book.open[job.id] = job
        _find_way_out(shop, job)
        _alarm_if_held(shop, job)
        if job.stage is Stage.WAITING and job.destination is None:
            book.backlogs[job.station].add(job)
        else:
            _reinstate_in_shop(shop, job)


def _reinstate_in_shop(shop: Shop, job: Job) -> None:
    shop.jobs.in_shop[job.id] = job
    station = shop.stations[job.station]
    if job.stage is Stage.WORKING:
        station.working = job
    elif job.stage is not Stage.CARRIED:
        (station.input if job.stage is Stage.QUEUED else station.output).append(job)
    if job.destination is not None:
        shop.stations[job.destination].inbound.append(job)
    elif job.stage is Stage.READY:
        shop.jobs.ready[job.id] = job
    if job.vehicle is not None:
        shop.vehicles[job.vehicle].carry(job, shop.plant.stations)


def join_order(shop: Shop, job: Job, order: str) -> None:
    if order:
        job.order = order
        shop.jobs.orders.setdefault(order, {})[job.id] = job


def note_order_cancelled(job: Job, cancelled: bool) -> None:
    job.order_cancelled = cancelled


def set_terms(shop: Shop, job: Job, priority: int, due: float | None) -> None:
    backlog = shop.jobs.backlogs[job.station] if job.id not in shop.jobs.in_shop else None
    if backlog is not None:
        backlog.remove(job)
    job.priority, job.due = priority, due
    shop.jobs.due_changes += 1
    if backlog is not None:
        backlog.add(job)


def cancel(shop: Shop, job: Job) -> None:
    job.cancelled = True
    shop.jobs.due_changes += job.due is not None
    _find_way_out(shop, job)


def admit(shop: Shop, job: Job, to: str, vehicle: VehicleState | None) -> None:
    if job.stage is Stage.WAITING:
        shop.jobs.backlogs[job.station].remove(job)
        shop.jobs.in_shop[job.id] = job
        shop.stations[job.station].output.append(job)
    else:
        del shop.jobs.ready[job.id]
    _promise(shop, job, to)
    if vehicle is not None:
        job.vehicle = vehicle.name
        _send_vehicle(shop, job, vehicle)


def redirect(shop: Shop, job: Job, to: str) -> None:
    _withdraw_promise(shop, job)
    _promise(shop, job, to)
    if job.vehicle is not None:
        _send_vehicle(shop, job, shop.vehicles[job.vehicle])


def revoke(shop: Shop, job: Job) -> None:
    """Take back a move whose pick has not been made."""
    _withdraw_promise(shop, job)
    _free_vehicle(shop, job)
    if job.stage is Stage.READY:
        shop.jobs.ready[job.id] = job
        return
    shop.stations[job.station].output.remove(job)
    del shop.jobs.in_shop[job.id]
    shop.jobs.backlogs[job.station].add(job)
    if job.cancelled and not job.held:
        end(shop, job, Stage.CANCELLED)


def picked(shop: Shop, job: Job) -> None:
    first = job.stage is Stage.WAITING
    _take_out(shop, job)
    _enter_stage(shop, job, Stage.CARRIED)
    assert job.destination is not None and job.vehicle is not None
    shop.vehicles[job.vehicle].carry(job, shop.plant.stations)
    if first:
        announce(shop, job)
    grant_places(shop, shop.stations[job.destination])


def delivered(shop: Shop, job: Job) -> None:
    """It is in its destination's input, by a drop or a requeue."""
    assert job.destination is not None
    station = shop.stations[job.destination]
    if job.stage is Stage.READY:
        _take_out(shop, job)
    station.inbound.remove(job)
    job.station, job.destination, job.has_place = station.name, None, False
    _free_vehicle(shop, job)
    hold(shop, job, None)
    shop.to_update[station.name] = None
    if station.spec.ends_jobs:
        if station.spec.input_buffer is not None:
            station.other_parts += 1
        _close(shop, job, Stage.CANCELLED if job.cancelled else Stage.FINISHED)
    else:
        job.arrived = shop.now
        _find_way_out(shop, job)
        station.input.append(job)
        _enter_stage(shop, job, Stage.QUEUED)
        grant_places(shop, station)


def began(shop: Shop, station: StationState, job: Job) -> None:
    station.input.remove(job)
    if station.working is not None:
        # The job that was on the machine has vanished. Queued again, it will be reported as missing.
        station.input.insert(0, station.working)
        _enter_stage(shop, station.working, Stage.QUEUED)
    station.working = job
    _enter_stage(shop, job, Stage.WORKING)


def processed(shop: Shop, station: StationState, job: Job) -> None:
    if station.working is job:
        station.working = None
    else:
        station.input.remove(job)
    station.output.append(job)
    job.step += 1
    shop.jobs.ready[job.id] = job
    _enter_stage(shop, job, Stage.READY)


def reorder_queue(station: StationState, reported: Sequence[str | None]) -> None:
    """Follow the order in which the station says that it will serve its input."""
    places = {job: place for place, job in enumerate(reported)}
    station.input.sort(key=lambda queued: places.get(queued.id, -1))


def count_other_parts(station: StationState, count: int) -> None:
    station.other_parts = count


def note_listed(job: Job) -> None:
    job.listed = True


def hold(shop: Shop, job: Job, reason: str | None) -> None:
    """Make the job wait for a person or, with no reason, let it go on."""
    if job.held != reason:
        job.held = reason
        _alarm_if_held(shop, job)
        shop.dispatch_due = True


def end(shop: Shop, job: Job, stage: Stage) -> None:
    """End a job that has not reached its sink."""
    if job.stage is Stage.WAITING and job.destination is None:
        shop.jobs.backlogs[job.station].remove(job)
    elif job.stage is not Stage.CARRIED:
        _take_out(shop, job)
    _withdraw_promise(shop, job)
    _free_vehicle(shop, job)
    hold(shop, job, None)
    _close(shop, job, stage)
    grant_places(shop, shop.stations[job.station])


def grant_places(shop: Shop, station: StationState) -> None:
    """Keep each free place in the input for a job that is on its way, so that no drop can overfill it."""
    if not station.inbound or not station.trusted or not station.in_service:
        return
    size = station.spec.input_buffer
    kept = sum(job.has_place for job in station.inbound)
    free = len(station.inbound) if size is None else size - len(station.input) - station.other_parts - kept
    if not station.spec.reports_jobs:
        # One at a time, since the station knows its jobs only by the order in which they come.
        free = min(free, 1 - kept)
    for job in station.inbound:
        if free <= 0:
            return
        vehicle = shop.vehicles[job.vehicle] if job.vehicle else None
        if job.has_place or job.held or (vehicle and (job.stage is not Stage.CARRIED or vehicle.trouble)):
            continue
        if vehicle is not None and shop.is_cut_off(vehicle, station.spec.drop):
            continue
        job.has_place, job.listed = True, False
        free -= 1
        shop.to_update[station.name] = None
        if vehicle is not None:
            shop.retry(vehicle)


def give_up_place(shop: Shop, job: Job) -> None:
    if job.has_place and job.destination is not None:
        job.has_place = False
        shop.to_update[job.destination] = None
        grant_places(shop, shop.stations[job.destination])


def _send_vehicle(shop: Shop, job: Job, vehicle: VehicleState) -> None:
    vehicle.carry(job, shop.plant.stations)
    shop.retry(vehicle)


def _find_way_out(shop: Shop, job: Job) -> None:
    """A cancelled job follows its routing until it is somewhere from which a vehicle can take it out."""
    last = len(job.routing.operations)
    job.leaving = job.cancelled and bool(shop.flows.options(job.routing, last, job.station))


def _alarm_if_held(shop: Shop, job: Job) -> None:
    shop.alarm("job_held", job.id, job.held and f"Job {job.id} is held: {job.held}")


def _promise(shop: Shop, job: Job, to: str) -> None:
    job.destination = to
    shop.stations[to].inbound.append(job)
    grant_places(shop, shop.stations[to])


def _withdraw_promise(shop: Shop, job: Job) -> None:
    if job.destination is not None:
        shop.stations[job.destination].inbound.remove(job)
        give_up_place(shop, job)
        job.destination = None
        shop.dispatch_due = True


def _free_vehicle(shop: Shop, job: Job) -> None:
    if job.vehicle is not None:
        vehicle = shop.vehicles[job.vehicle]
        job.vehicle = None
        vehicle.come_free(shop.now)
        shop.retry(vehicle)
        shop.dispatch_due = shop.vehicle_freed = True


def _take_out(shop: Shop, job: Job) -> None:
    station = shop.stations[job.station]
    if station.working is job:
        station.working = None
    else:
        (station.input if job.stage is Stage.QUEUED else station.output).remove(job)
    shop.jobs.ready.pop(job.id, None)
    shop.to_update[station.name] = None


def _enter_stage(shop: Shop, job: Job, stage: Stage) -> None:
    job.stage, job.since = stage, shop.now
    shop.dispatch_due = True


def _close(shop: Shop, job: Job, stage: Stage) -> None:
    book = shop.jobs
    book.due_changes += job.due is not None
    _enter_stage(shop, job, stage)
    del book.open[job.id]
    book.in_shop.pop(job.id, None)
    book.ended[job.id] = job
    announce(shop, job)
    retention.forget_old_jobs(shop)
