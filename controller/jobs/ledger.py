"""Every change of a job, and of what the stations hold.

    WAITING --pick--> CARRIED --drop--> QUEUED --> WORKING --> READY --pick--> CARRIED ...
                         |                 ^                     |
                         |                 +------requeue--------+
                         +--drop at its end--> FINISHED or CANCELLED
                         +--drop in a store, to be parked--> READY

A WAITING job can be CANCELLED outright, and a person can declare any job LOST. A move is admitted
before the pick, and can be revoked until then. Revoking cannot cause a deadlock: the job fills its
origin again, but the place that it frees at its destination gives it a way out.
"""

from collections.abc import Sequence
from dataclasses import replace

from controller.commands import Handling, JobStatus, JobUpdate, Leg
from controller.events import JobSubmitted, Result
from controller.jobs import retention, stock
from controller.model.transport import find_product, own_steps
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
    if job.scrap_end is not None and job.stage is not Stage.LOST:
        reason = "scrap"
    shop.outbox.append(
        JobUpdate(job.id, job.product.name, status, reason, own_steps(shop.plant, job.product))
    )


def accept(shop: Shop, order: JobSubmitted) -> None:
    book, now, mark = shop.jobs, shop.now, Mark(shop.unsaved, "job", order.job)
    product = find_product(shop.plant, order.product, order.operations)
    routing = shop.flows.routings.get(product.name) or shop.flows.routing(product)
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
    _open(shop, job)
    book.due_changes += job.due is not None
    join_order(shop, job, order.order)
    book.backlogs[job.station].add(job)
    job.awaits_load = stock.speak_for_load(shop, job)
    stock.enter(shop, job)
    _recount(shop.stations[job.station])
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
        _open(shop, job)
        stock.enter(shop, job)
        _find_way_out(shop, job)
        _alarm_if_held(shop, job)
        if job.stage is Stage.WAITING and job.destination is None:
            book.backlogs[job.station].add(job)
        else:
            _reinstate_in_shop(shop, job)
    for station in shop.stations.values():
        _recount(station)


def restore_setup(machine: StationState, family: str | None, setup_time: float) -> None:
    machine.family, machine.setup_time = family, setup_time


def _open(shop: Shop, job: Job) -> None:
    shop.jobs.open[job.id] = job
    shop.jobs.has_own_routings |= job.product.name not in shop.plant.products


def _reinstate_in_shop(shop: Shop, job: Job) -> None:
    shop.jobs.in_shop[job.id] = job
    station = shop.stations[job.station]
    if job.stage is Stage.WORKING:
        _put_on_machine(station, [*station.on_machine, job])
        station.family = job.family
    elif job.called:
        station.input.insert(sum(other.called for other in station.input), job)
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


def note_surplus(job: Job) -> None:
    job.surplus = True


def take_back(shop: Shop, job: Job) -> None:
    """Undo a cancellation. One that has ended by now came out whole, so it is finished."""
    job.cancelled = job.surplus = job.leaving = False
    if job.stage in ENDED:
        job.stage = Stage.FINISHED
    else:
        shop.to_update[job.destination or job.station] = None
        shop.jobs.due_changes += 1
    announce(shop, job)


def admit(shop: Shop, job: Job, to: str, vehicle: VehicleState | None) -> None:
    if job.stage is Stage.WAITING:
        shop.jobs.backlogs[job.station].remove(job)
        shop.jobs.in_shop[job.id] = job
        shop.stations[job.station].output.append(job)
        _recount(shop.stations[job.station])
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
    _recount(shop.stations[job.station])
    del shop.jobs.in_shop[job.id]
    shop.jobs.backlogs[job.station].add(job)
    if job.cancelled and not job.held:
        end(shop, job, Stage.CANCELLED)


def picked(shop: Shop, job: Job) -> None:
    first, origin = job.stage is Stage.WAITING, shop.stations[job.station]
    _take_out(shop, job)
    if first and origin.stock:
        stock.release(shop, origin.stock, job)
    _enter_stage(shop, job, Stage.CARRIED)
    assert job.destination is not None and job.vehicle is not None
    shop.vehicles[job.vehicle].carry(job, shop.plant.stations)
    if first:
        announce(shop, job)
    _announce_leg(shop, job, Handling.PICK, origin)
    grant_places(shop, shop.stations[job.destination])
    if origin.stock or not origin.spec.input_buffer:
        grant_places(shop, origin)


def delivered(shop: Shop, job: Job) -> None:
    """It is in its destination's input, by a drop or a requeue."""
    assert job.destination is not None
    station = shop.stations[job.destination]
    parked = station.spec.keeps and job.detours
    if job.stage is Stage.READY:
        _take_out(shop, job)
    _announce_leg(shop, job, Handling.DROP, station)
    station.inbound.remove(job)
    job.station, job.destination, job.has_place = station.name, None, False
    _free_vehicle(shop, job)
    hold(shop, job, None)
    shop.to_update[station.name] = None
    if parked:
        _find_way_out(shop, job)
        station.output.append(job)
        shop.jobs.ready[job.id] = job
        _enter_stage(shop, job, Stage.READY)
    elif station.spec.ends_jobs:
        if station.spec.input_buffer is not None:
            station.other_parts += 1
        _close(shop, job, Stage.CANCELLED if job.cancelled or job.scrap_end else Stage.FINISHED)
        _add_load(station)
    else:
        job.arrived = shop.now
        _find_way_out(shop, job)
        station.input.append(job)
        _enter_stage(shop, job, Stage.QUEUED)
        grant_places(shop, station)
    _turn_away_if_full(shop, station)


def call(shop: Shop, station: StationState, jobs: list[Job]) -> None:
    """The station is told to start these next. That is never taken back, since it may have begun them."""
    station.input = [*jobs, *(job for job in station.input if job not in jobs)]
    for job in jobs:
        job.called = True
    shop.to_update[station.name] = None
    shop.dispatch_due = True


def began(shop: Shop, station: StationState, jobs: list[Job]) -> None:
    """`jobs` are all that are on the machine now."""
    for job in station.on_machine:
        if job not in jobs:
            # It has vanished from the machine. Queued again, it will be reported as missing.
            station.input.insert(0, job)
            _enter_stage(shop, job, Stage.QUEUED)
    for job in jobs:
        if job.stage is Stage.QUEUED:
            station.input.remove(job)
            _enter_stage(shop, job, Stage.WORKING)
    _put_on_machine(station, jobs)
    station.setup_time = station.spec.setup_time(station.family, jobs[0].family)
    station.family = jobs[0].family


def processed(shop: Shop, station: StationState, job: Job, result: Result | None = None) -> None:
    if job.stage is Stage.WORKING:
        _take_off_machine(station, job)
    else:
        station.input.remove(job)
        station.family = job.family
    station.output.append(job)
    station.worked_at = shop.now
    job.step += 1
    shop.jobs.ready[job.id] = job
    _enter_stage(shop, job, Stage.READY)
    if result is Result.SCRAP:
        _scrap(shop, job)
    elif result is Result.REWORK and job.leaving:
        job.surplus = False  # it goes out with its flaw, so it is never taken back
    elif result is Result.REWORK:
        _send_back(shop, job)


def _scrap(shop: Shop, job: Job) -> None:
    end = job.routing.details_of(job.step - 1).scrap or job.routing.end
    routing = shop.flows.routing(replace(job.product, sink=end))
    if not shop.flows.options(routing, len(routing.operations), job.station):
        hold(shop, job, f"it is scrap, but no vehicle can take it from {job.station} to {end}")
        return
    stock.count_as_bound(shop, job, -1)
    job.routing, job.scrap_end, job.leaving = routing, end, True
    stock.count_as_bound(shop, job, 1)
    announce(shop, job)


def _send_back(shop: Shop, job: Job) -> None:
    step = job.routing.details_of(job.step - 1).rework
    if step is None or not shop.flows.options(job.routing, step, job.station):
        hold(shop, job, f"{job.station} reports it for rework, but its routing has no way back from there")
    else:
        job.step, job.reworks = step, job.reworks + 1


def reorder_queue(station: StationState, reported: Sequence[str | None]) -> None:
    """Follow the order in which the station says that it will serve its input."""
    places = {job: place for place, job in enumerate(reported)}
    station.input.sort(key=lambda queued: places.get(queued.id, -1))


def count_other_parts(station: StationState, count: int) -> None:
    station.other_parts = count


def count_loads(shop: Shop, store: StationState, count: int) -> None:
    """Make the record of a store agree with what a person has counted."""
    for _ in range(count - store.occupied):
        _add_load(store)
    for _ in range(store.occupied - count):
        if job := stock.remove_load(shop, store):
            job.awaits_load = True
    assert store.stock is not None
    stock.note_counted(store.stock)
    _recount(store)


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
    origin, unstarted = shop.stations[job.station], job.stage is Stage.WAITING
    if job.stage is Stage.WAITING and job.destination is None:
        shop.jobs.backlogs[job.station].remove(job)
    elif job.stage is not Stage.CARRIED:
        _take_out(shop, job)
    _withdraw_promise(shop, job)
    _free_vehicle(shop, job)
    hold(shop, job, None)
    _close(shop, job, stage)
    if unstarted and origin.stock:
        stock.release(shop, origin.stock, job)
        if stage is Stage.CANCELLED and not job.awaits_load:
            _add_load(origin)
        _recount(origin)
        _turn_away_if_full(shop, origin)
    grant_places(shop, origin)


def grant_places(shop: Shop, station: StationState) -> None:
    """Keep each free place in the input for a job that is on its way, so that no drop can overfill it."""
    if not station.inbound or not station.trusted or not station.in_service:
        return
    kept = sum(job.has_place for job in station.inbound)
    free = station.room_to_drop - kept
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


def _turn_away_if_full(shop: Shop, station: StationState) -> None:
    """A load that no move has brought can take a place that was promised."""
    for job in station.inbound if station.is_overbooked else ():
        if job.vehicle is not None:
            shop.steer(shop.vehicles[job.vehicle])


def _announce_leg(shop: Shop, job: Job, kind: Handling, station: StationState) -> None:
    if job.vehicle is not None and job.product.name not in shop.plant.products:
        shop.outbox.append(Leg(job.id, kind, station.name, job.vehicle))


def _add_load(station: StationState) -> None:
    if station.stock and (job := stock.add_load(station.stock)):
        job.awaits_load = False
    _recount(station)


def _recount(station: StationState) -> None:
    if station.stock:
        station.other_parts = stock.unlisted_loads(station)


def _find_way_out(shop: Shop, job: Job) -> None:
    """A cancelled job follows its routing until it is somewhere from which a vehicle can take it out."""
    last = len(job.routing.operations)
    unwanted = job.cancelled or job.scrap_end is not None
    job.leaving = unwanted and bool(shop.flows.options(job.routing, last, job.station))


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


def _put_on_machine(station: StationState, jobs: list[Job]) -> None:
    station.working, station.working_with = jobs[0] if jobs else None, jobs[1:]


def _take_off_machine(station: StationState, job: Job) -> None:
    _put_on_machine(station, [other for other in station.on_machine if other is not job])


def _take_out(shop: Shop, job: Job) -> None:
    station = shop.stations[job.station]
    if job.stage is Stage.WORKING:
        _take_off_machine(station, job)
    else:
        (station.input if job.stage is Stage.QUEUED else station.output).remove(job)
    shop.jobs.ready.pop(job.id, None)
    shop.to_update[station.name] = None


def _enter_stage(shop: Shop, job: Job, stage: Stage) -> None:
    job.stage, job.since, job.called = stage, shop.now, False
    shop.dispatch_due = True


def _close(shop: Shop, job: Job, stage: Stage) -> None:
    book = shop.jobs
    book.due_changes += job.due is not None
    _enter_stage(shop, job, stage)
    del book.open[job.id]
    stock.count_as_bound(shop, job, -1)
    book.in_shop.pop(job.id, None)
    book.ended[job.id] = job
    announce(shop, job)
    retention.forget_old_jobs(shop)
