"""What a job, vehicle or station is doing, or why it waits and for whom."""

from dataclasses import dataclass

from controller.commands import Use
from controller.gates import rides
from controller.jobs import guard, isolation
from controller.model.gates import Lift
from controller.state.gate import GateState
from controller.state.job import ENDED, Job, Stage
from controller.state.reach import distrust, takes_nothing
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState
from controller.state.ways import distinct
from controller.stations import permits
from controller.traffic.route import Route
from controller.vehicles import charging


@dataclass(frozen=True, slots=True)
class Reason:
    text: str
    waits_for: tuple[str, str] | None = None  # "job", "vehicle", "station" or "gate", and its name


def of_job(shop: Shop, job: Job) -> Reason:
    if job.stage in ENDED:
        return Reason(job.stage.value)
    if job.held:
        return Reason(f"held for a person: {job.held}")
    if job.vehicle is not None:
        doing = "on" if job.stage is Stage.CARRIED else f"at {job.station}, waiting for"
        return Reason(f"{doing} {job.vehicle}, bound for {job.destination}", ("vehicle", job.vehicle))
    here = ("station", job.station)
    station = shop.stations[job.station]
    if job.destination is not None:
        return Reason(f"waiting to go back into {job.station}'s input buffer", here)
    if job.stage is Stage.QUEUED:
        if _gathers_a_batch(station):
            return Reason(f"in {job.station}'s input buffer, waiting for more jobs to fill a batch", here)
        return Reason(f"number {station.input.index(job) + 1} in {job.station}'s input buffer", here)
    if job.stage is Stage.WORKING:
        if station.blocked:
            return Reason(f"done, but {job.station}'s output buffer is full", here)
        text = f"operation {job.step + 1} of {len(job.routing.operations)} on {job.station}"
        halted = distrust(station) or (None if station.up else f"{station.name} is down")
        return Reason(f"{text}; {halted}", here) if halted else Reason(text)
    return _why_unmoved(shop, job)


def _gathers_a_batch(station: StationState) -> bool:
    is_free = station.working is None and (bool(station.spec.output_buffer) or not station.output)
    could_start = is_free and bool(station.input) and station.trusted and station.up
    return station.spec.batch_size > 1 and could_start and not any(job.called for job in station.input)


def _why_unmoved(shop: Shop, job: Job) -> Reason:
    refusals = {
        to: guard.refusal(shop, job, to) or guard.cut_off(shop, job, to) for to in guard.options(shop, job)
    }
    if refusals and all(refusals.values()):
        text = "; ".join(distinct(filter(None, refusals.values())))
        blockage = isolation.blockage(shop, job)
        culprit = blockage.station if blockage else next(iter(refusals))
        return Reason(text, ("station", job.station if guard.cannot_leave(shop, job) else culprit))
    if shop.fleet_paused:
        return Reason("the fleet is paused")
    if shop.evacuating:
        return Reason("the plant is evacuated")
    backlog = shop.jobs.backlogs[job.station] if job.stage is Stage.WAITING else None
    ahead = backlog.ahead_of(job) if backlog else 0
    queue = f"behind {ahead} other{'s' if ahead > 1 else ''} at {job.station}; " if ahead else ""
    stations = [to for to, why in refusals.items() if not why and shop.flows.needs_vehicle(job.station, to)]
    if stations and (lack := _lack_of_vehicles(shop, job, stations)):
        # A policy's reason is from its last look, and a vehicle may have been taken since.
        return Reason(queue + lack.text, lack.waits_for)
    if job.id in shop.policy_reasons:
        return Reason(shop.policy_reasons[job.id])
    if job.station in shop.policy_reasons:
        return Reason(queue + shop.policy_reasons[job.station])
    first = backlog.first_like(job) if backlog else job
    if first.id in shop.policy_reasons:
        return Reason(queue + shop.policy_reasons[first.id], ("job", first.id))
    return Reason(queue + "the policy has not chosen its move yet")


def _lack_of_vehicles(shop: Shop, job: Job, stations: list[str]) -> Reason | None:
    carriers = [each for each in shop.vehicles.values() if each.spec.type.name in job.routing.carriers]
    idle = [vehicle for vehicle in carriers if shop.is_idle(vehicle)]
    if not idle:
        return Reason("no vehicle is free", ("vehicle", carriers[0].name) if len(carriers) == 1 else None)
    refusals = []
    for vehicle in idle:
        for to in stations:
            if (refusal := guard.cannot_carry(shop, vehicle, job, to)) is None:
                return None
            refusals.append(refusal)
    return Reason("; ".join(list(dict.fromkeys(refusals))[:3]), ("vehicle", idle[0].name))


def of_vehicle(shop: Shop, vehicle: VehicleState) -> Reason:
    if vehicle.trouble is not None:
        return Reason(vehicle.trouble.text.removeprefix("is "))
    if shop.fleet_paused:
        return Reason("the fleet is paused")
    if shop.unaccounted:
        unknown = min(shop.unaccounted)
        return Reason(f"waiting to learn where {unknown} is", ("vehicle", unknown))
    if vehicle.no_way is not None:
        return Reason(vehicle.no_way)
    route = shop.traffic.routes[vehicle.name]
    if route.waits_for is not None and route.released <= vehicle.link.ahead and route.planned_nodes:
        return Reason(
            f"yielding to {route.waits_for} at {route.planned_nodes[0]}", ("vehicle", route.waits_for)
        )
    if shop.gates and (reason := _at_gate(shop, vehicle, route)):
        return reason
    if (action := vehicle.link.action) is not None and not route.released:
        verb = {"pick": "picking up", "drop": "dropping"}[action.kind]
        return Reason(f"{verb} job {action.job} at {action.station}")
    if vehicle.sent_to is not None and not (vehicle.must_charge and shop.plant.layout.chargers):
        doing = "on its way" if route.has_more else "waits to be sent back to work"
        return Reason(f"sent to {vehicle.sent_to} by an operator; {doing}")
    if shop.evacuating:
        return Reason(f"evacuation: {'going to' if route.has_more else 'staying at'} {route.steps[-1].name}")
    if vehicle.job is not None:
        return _with_job(shop, vehicle, vehicle.job)
    return _without_job(shop, vehicle, (route.stop or route.steps[-1]).name, moving=route.has_more)


def _at_gate(shop: Shop, vehicle: VehicleState, route: Route) -> Reason | None:
    gating, order = shop.traffic.gating, vehicle.link.order
    if route.rides_next:
        goal = route.steps[1].name
        lift = gating.map.cabins[goal].lift
        if rides.lift_that_waits(shop, vehicle):
            return Reason(f"in {lift} at {goal}, but has yet to report that floor")
        return Reason(f"riding {lift} to {goal}", ("gate", lift))
    sent = order.end - order.passed if order else 0
    name = gating.refusing(route, sent + 1) if sent <= vehicle.link.ahead and route.has_more else None
    if name is None or route.steps[sent] is route.stop:
        return None
    return Reason(
        f"waiting for {name}{' to open' if name in shop.plant.layout.doors else ''}", ("gate", name)
    )


def of_gate(shop: Shop, gate: GateState) -> Reason:
    request, spec = gate.request, gate.spec
    if gate.fault:
        return Reason(gate.fault.removeprefix("is "))
    if request is None:
        return Reason("not used during an evacuation" if gate.barred else "not needed by any vehicle")
    if not isinstance(spec, Lift) or request.floor is None:
        vehicle = next(iter(gate.holders or gate.needs), request.vehicle)
        return Reason(f"{'held open' if gate.granted else 'opening'} for {vehicle}", ("vehicle", vehicle))
    node, vehicle = spec.nodes[request.floor], request.vehicle
    if gate.granted:
        return Reason(f"held open at {node} for {vehicle}", ("vehicle", vehicle))
    return Reason(
        f"taking {vehicle} to {node}" if request.use is Use.RIDE else f"called to {node} for {vehicle}"
    )


def _with_job(shop: Shop, vehicle: VehicleState, job: Job) -> Reason:
    if job.held:
        return Reason(f"job {job.id} is held for a person", ("job", job.id))
    carried = job.stage is Stage.CARRIED
    station = shop.stations[vehicle.stops[0].station.name]
    there = ("station", station.name)
    if vehicle.charger is not None:
        return Reason(f"has job {job.id}, and charges first at {vehicle.charger}")
    if vehicle.permit is not None and not permits.is_granted(shop, vehicle.permit):
        return Reason(f"waiting for {station.name}'s permit", there)
    if not station.trusted or (carried and not station.in_service):
        return Reason(takes_nothing(station) or "", there)
    if carried and not job.has_place:
        taken = "is occupied" if station.spec.input_buffer == 0 else "is full"
        state = taken if station.room_to_drop <= 0 else "is kept for another job first"
        place = f"{station.name}'s input buffer" if station.spec.input_buffer else station.name
        return Reason(f"carrying job {job.id}; {place} {state}", there)
    return Reason(
        f"carrying job {job.id} to {station.name}"
        if carried
        else f"fetching job {job.id} from {station.name}"
    )


def _without_job(shop: Shop, vehicle: VehicleState, end: str, moving: bool) -> Reason:
    if vehicle.load.stray:
        return Reason("carries a load that belongs to no job")
    if vehicle.charger is not None:
        there = vehicle.report is not None and vehicle.report.charging and not moving
        return Reason(f"charging at {end}" if there else f"going to charge at {end}")
    if vehicle.must_charge:
        kind, chargers = vehicle.spec.type.name, shop.plant.layout.chargers
        if not any(shop.traffic.can_reach(kind, end, charger) for charger in chargers):
            return Reason("low on charge, with no way to a charger")
        if not charging.can_get_to_a_charger(shop, vehicle):
            return Reason("low on charge, too low for the way round to a charger")
        return Reason("low on charge, waiting for a free charger")
    if not vehicle.in_service:
        return Reason("out of service")
    if vehicle.standby is not None:
        return Reason(f"{'going to stand' if moving else 'standing'} by at {vehicle.standby}")
    return Reason(f"no job; making way to {end}" if moving else f"no job; waiting at {end}")


def of_station(shop: Shop, station: StationState) -> Reason:
    if why := takes_nothing(station):
        return Reason(why)
    if (why := shop.reach.out_of_reach.get(station.name)) and station.name not in shop.reach.neglected_sinks:
        clog = shop.reach.clogs.get(station.name)
        return Reason(why, ("job", clog[0].id) if clog else None)
    if station.stock is not None:
        loads, leaving = station.occupied, station.occupied - station.stock.free_loads
        text = f"holds {loads} load{'s' if loads != 1 else ''}"
        return Reason(f"{text}, {leaving} of them for jobs" if leaving else text)
    if station.spec.starts_jobs:
        backlog = shop.jobs.backlogs[station.name]
        first = next(iter(backlog), None)
        text = f"{len(backlog)} job{'s wait' if len(backlog) != 1 else ' waits'} to enter"
        return Reason(text, ("job", first.id) if first else None)
    if station.spec.ends_jobs:
        return Reason("full" if station.occupied >= station.spec.places else "taking finished jobs")
    if station.blocked and station.output:
        return Reason("blocked: its output buffer is full", ("job", station.output[0].id))
    if station.output and not station.spec.output_buffer:
        return Reason("blocked: it holds a finished part", ("job", station.output[0].id))
    if station.working is not None:
        others = f" and {len(station.working_with)} more" if station.working_with else ""
        doing = "setting up for" if shop.now < station.working.since + station.setup_time else "working on"
        return Reason(f"{doing} job {station.working.id}{others}")
    if _gathers_a_batch(station):
        return Reason("waiting for more jobs to fill a batch")
    if coming := shop.reach.expected_at(station):
        return Reason(f"idle until job {coming[0].id} comes", ("job", coming[0].id))
    return Reason(
        f"about to start job {station.input[0].id}" if station.input else "idle: no job is on its way"
    )
