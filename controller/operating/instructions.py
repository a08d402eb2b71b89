"""What an operator can do. An instruction that cannot be carried out changes nothing."""

from controller import events
from controller.commands import Refusal
from controller.events import Whereabouts
from controller.gates import link as gate_link
from controller.jobs import ledger
from controller.operating import benches, by_hand, closures, evacuation, orders, stores, switches
from controller.operating.refusing import RefusedError, find
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop
from controller.stations import contents, link, permits
from controller.vehicles import instant_actions, loads, trouble
from controller.vehicles.link import claim, pausing


def carry_out(shop: Shop, instruction: events.Instruction) -> None:
    try:
        _HANDLERS[type(instruction)](shop, instruction)  # type: ignore[operator]
    except RefusedError as error:
        shop.outbox.append(error.refused)
    else:
        shop.dispatch_due = True


def _open_job(shop: Shop, job_id: str) -> Job:
    job = shop.jobs.get(job_id)
    if job is not None and job.stage in ENDED:
        raise RefusedError(f"job {job_id} is already {job.stage}")
    return find(shop.jobs.open, job_id, "job")


def _cancel(shop: Shop, event: events.CancelJob) -> None:
    known = shop.jobs.get(event.job)
    if known is not None and (known.cancelled or known.stage is Stage.CANCELLED):
        ledger.announce(shop, known)
        return
    job = _open_job(shop, event.job)
    ledger.cancel(shop, job)
    for name in (job.station, job.destination):
        if name is not None and not shop.stations[name].up:  # perhaps over this very job
            shop.to_update[name] = None
    vehicle = shop.vehicles[job.vehicle] if job.vehicle else None
    if job.stage is Stage.WAITING and (vehicle is None or not (vehicle.link.action or job.held)):
        ledger.end(shop, job, Stage.CANCELLED)
        return
    if vehicle is not None:
        shop.steer(vehicle)
    elif job.destination is not None and job.stage is Stage.READY and not job.has_place:
        ledger.revoke(shop, job)
    ledger.announce(shop, job)


def _set_priority(shop: Shop, event: events.SetPriority) -> None:
    job = _open_job(shop, event.job)
    ledger.set_terms(shop, job, event.priority, job.due)


def _order(shop: Shop, event: events.PlaceOrder | events.ChangeOrder | events.CancelOrder) -> None:
    if refused := orders.carry_out(shop, event, lambda job: _cancel(shop, events.CancelJob(job.id))):
        raise RefusedError(refused.reason, refused.kind)


def _acknowledge(shop: Shop, event: events.AcknowledgeAlarm) -> None:
    if not shop.alarms.acknowledge(event.code, event.subject, event.by):
        raise RefusedError("that alarm is not active; it may have cleared", Refusal.UNKNOWN)


def _set_paused(shop: Shop, event: events.SetPaused) -> None:
    if event.vehicle is None:
        switches.pause_fleet(shop, event.paused)
        shop.steer_all()
    else:
        pausing.set_paused(shop, find(shop.vehicles, event.vehicle, "vehicle"), event.paused)


def _set_vehicle_service(shop: Shop, event: events.SetVehicleService) -> None:
    vehicle = find(shop.vehicles, event.vehicle, "vehicle")
    vehicle.set_in_service(event.in_service)
    loads.set_failures(shop, vehicle, 0)
    job = vehicle.job
    if (
        not event.in_service
        and job
        and job.stage is not Stage.CARRIED
        and not (job.held or vehicle.link.action)
    ):
        ledger.revoke(shop, job)
    if vehicle.job is None:
        vehicle.goal.forget()
    shop.steer(vehicle)


def _set_station_service(shop: Shop, event: events.SetStationService) -> None:
    if gate := shop.gates.get(event.station):
        gate_link.set_in_service(shop, gate, event.in_service)
        return
    station = find(shop.stations, event.station, "station")
    link.set_in_service(station, event.in_service)
    if event.in_service:
        permits.give_another_chance(shop, station)
    ledger.grant_places(shop, station)
    link.review_moves(shop, station)


def _set_lane_closed(shop: Shop, event: events.SetLaneClosed) -> None:
    if not switches.is_lane(shop, event.start, event.end):
        raise RefusedError(f"there is no lane between {event.start} and {event.end}", Refusal.UNKNOWN)
    for start, end in closures.lanes_of(shop.plant.layout, event.start, event.end, event.aisle):
        switches.close_lane(shop, start, end, event.closed)
    shop.steer_all()


def _remove_vehicle(shop: Shop, event: events.RemoveVehicle) -> None:
    vehicle = find(shop.vehicles, event.vehicle, "vehicle")
    if vehicle.removed:
        return
    if vehicle.contact.online and vehicle.report is not None and trouble.claims_to_be_fit(vehicle.report):
        raise RefusedError(
            f"{vehicle.name} is in automatic mode and reporting; switch it off or to manual first"
        )
    job, action = vehicle.job, vehicle.link.action
    if job is not None and (job.stage is Stage.CARRIED or action is not None):
        ledger.hold(shop, job, f"it may be on {vehicle.name}, which has been removed")
    if action is not None:
        shop.to_update[action.station] = None
    vehicle.link.remove()
    vehicle.goal.forget()
    instant_actions.forget(vehicle)
    claim.take_off_track(shop, vehicle)
    shop.steer_all()


def _resolve_load(shop: Shop, event: events.ResolveLoad) -> None:
    job = _open_job(shop, event.job)
    if job.held is None:
        raise RefusedError(f"job {job.id} is not held")
    vehicle = shop.vehicles[job.vehicle] if job.vehicle else None
    carried = job.stage is Stage.CARRIED
    if event.found is Whereabouts.ON_VEHICLE and vehicle is None:
        raise RefusedError(
            f"no vehicle has job {job.id}; put the part back at {job.station}, or declare it gone"
        )
    if event.found is Whereabouts.ON_VEHICLE and vehicle is not None and vehicle.removed:
        raise RefusedError(
            f"{vehicle.name} is off the track; bring it back, or put job {job.id} at its station"
        )
    if event.found is Whereabouts.AT_STATION and carried and not job.has_place:
        station = shop.stations[job.destination or ""]
        kept = sum(other.has_place for other in station.inbound)
        if kept >= station.room_to_drop + (0 if station.stock else station.other_parts):
            raise RefusedError(f"{station.name}'s input has no place for job {job.id} yet")
    ledger.hold(shop, job, None)
    if vehicle is not None:
        loads.end_doubt(vehicle)
        permits.withdraw(shop, vehicle)
        shop.steer(vehicle)
    if event.found is Whereabouts.GONE:
        ledger.end(shop, job, Stage.LOST)
    elif event.found is Whereabouts.ON_VEHICLE:
        if carried:
            ledger.grant_places(shop, shop.stations[job.destination or ""])
        else:
            ledger.picked(shop, job)
    elif carried:
        ledger.delivered(shop, job)
    elif vehicle is not None:
        ledger.revoke(shop, job)


def _resolve_mismatch(shop: Shop, event: events.ResolveMismatch) -> None:
    station = find(shop.stations, event.station, "station")
    if station.mismatch is None:
        raise RefusedError(f"{station.name} has no mismatch")
    if station.other_parts and not (station.spec.reports_jobs and station.missing):
        raise RefusedError(f"{station.name} holds a part that is no job of ours; take it out")
    if not event.jobs and not station.spec.reports_jobs and len(station.missing) > 1:
        raise RefusedError(
            f"{station.name} only counts parts; say which are gone, of {', '.join(station.missing)}"
        )
    gone = [_open_job(shop, job_id) for job_id in dict.fromkeys(event.jobs or station.missing)]
    for job in gone:
        if job.id not in station.missing or job not in station.jobs:
            raise RefusedError(f"{station.name} does not miss job {job.id}")
        if job.vehicle is not None and shop.vehicles[job.vehicle].link.action is not None:
            raise RefusedError(f"{job.vehicle} is trying to pick job {job.id}; wait until that has failed")
    for job in gone:
        contents.write_off(shop, station, job)


_HANDLERS = {
    events.SendVehicle: by_hand.send_vehicle,
    events.ChargeVehicle: by_hand.charge_vehicle,
    events.SetVehiclePosition: by_hand.set_position,
    events.SendInstantAction: by_hand.send_instant_action,
    events.CancelJob: _cancel,
    events.PlaceOrder: _order,
    events.ChangeOrder: _order,
    events.CancelOrder: _order,
    events.AcknowledgeAlarm: _acknowledge,
    events.SetPriority: _set_priority,
    events.SetEvacuation: evacuation.carry_out,
    events.SetPaused: _set_paused,
    events.SetVehicleService: _set_vehicle_service,
    events.SetStationService: _set_station_service,
    events.SetLaneClosed: _set_lane_closed,
    events.RemoveVehicle: _remove_vehicle,
    events.ResolveLoad: _resolve_load,
    events.ResolveMismatch: _resolve_mismatch,
    events.ReportWork: benches.report_work,
    events.SetLoads: stores.set_loads,
}
