"""What stands in the shop, as the texts of alarms. Each function looks for one kind of thing."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from controller.gates import rides
from controller.jobs import guard, isolation
from controller.jobs.stock import lacks_loads
from controller.operating import reasons
from controller.state.job import Job, Stage
from controller.state.reach import takes_nothing
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.trips import fleet_at_work
from controller.state.vehicle import VehicleState
from controller.traffic.route import Obstacles

# A vehicle that is only being reset, or a sink that is only slow, should alarm nobody.
_BRIEFLY = 60.0
_A_WHILE = 120.0
_NEGLECT_ALARM = 900.0
_MOST_NAMED = 6
_MOST_OVERDUE = 10


class Finding(NamedTuple):
    code: str
    subject: str
    text: str
    lasting: float = 0.0  # seconds for which it must hold before it is an alarm


def cut_off(shop: Shop) -> Iterator[Finding]:
    if not shop.traffic.is_obstructed():
        return
    stations, chargers = shop.reach.cut_off(), shop.plant.layout.chargers
    fleet = fleet_at_work(shop.traffic, shop.vehicles.values())
    lost = shop.traffic.cut_off(fleet, [*(nodes[0] for nodes in stations.values()), *chargers])

    def finding(code: str, subject: str, name: str, obstacles: Obstacles) -> Finding:
        cause = f" by {obstacles}" if any(obstacles) else ""
        return Finding(code, subject, f"{name} is cut off{cause}", _BRIEFLY if obstacles.vehicles else 0.0)

    for name, nodes in stations.items():
        yield finding("station_cut_off", name, name, lost[nodes[0]])
    if any(kind.battery for kind in shop.types.values()):
        for name in filter(lost.__contains__, chargers):
            yield finding("charger_cut_off", name, f"The charger at {name}", lost[name])


def full_sinks(shop: Shop) -> Iterator[Finding]:
    for name in shop.reach.neglected_sinks:
        sink = shop.stations[name]
        is_full = sink.stock is None and sink.room_for_good <= 0
        if is_full and any(job.routing.end == name for job in shop.jobs.samples()):
            yield Finding("station_full", name, f"{name} is full, and nothing is taken out of it", _A_WHILE)


def stores(shop: Shop) -> Iterator[Finding]:
    """Jobs that will wait at or for a store until a person does something."""
    for name, station in shop.stations.items():
        stock = station.stock
        if stock is None:
            continue
        if lacks_loads(station):
            job = stock.awaiting[-1]
            text = f"Job {job.id} waits for a load at {name}, which has none for it, and none is to come"
            yield Finding("store_empty", name, text, _A_WHILE)
        if station.occupied >= station.spec.places and _is_needed_in_vain(shop, name):
            text = f"{name} is full, and none of its loads can be taken away"
            yield Finding("station_full", name, text, _A_WHILE)


def _is_needed_in_vain(shop: Shop, store: str) -> bool:
    def is_stuck(name: str) -> bool:
        station = shop.stations[name]
        leaving = (*station.output, *shop.jobs.backlogs[name].firsts())
        return station.occupied >= station.spec.places and not any(
            job.destination or any(guard.refusal(shop, job, to) is None for to in guard.options(shop, job))
            for job in leaving
        )

    ends = {job.routing.ends for job in shop.jobs.samples() if store in job.routing.ends}
    has_way_out = any(job.routing.operations for job in shop.jobs.backlogs[store].firsts())
    return not has_way_out and any(all(map(is_stuck, names)) for names in ends)


def clogs(shop: Shop) -> Iterator[Finding]:
    """Stations where parts that cannot leave keep others from getting through."""
    reach = shop.reach
    for name, jobs in reach.clogs.items():
        faults = [reach.blockage(job, reach.but_for_clogs) for job in jobs]
        awaited, others = jobs[0] in reach.stranded, _held_up_by(shop, name)
        if others and (
            awaited or any(faults) or any(job.held for job in jobs) or not _follows_a_clog(shop, name)
        ):
            state = f"{name}'s room is kept for" if awaited else f"{name} is clogged by"
            text = f"{state} {_jobs(jobs)}: {reach.why_clogged(name)}. This holds up {listed(others)}"
            yield Finding("station_clogged", name, f"{text}. {_way_out(shop, name, jobs)}", _A_WHILE)
    for name, backlog in shop.jobs.backlogs.items():
        jobs = backlog.in_buffer()
        blockages = [isolation.blockage(shop, job) for job in jobs]
        if jobs and all(blockages) and any(not isolation.blockage(shop, job) for job in backlog.firsts()):
            text = f"{name}'s buffer is filled by {_jobs(jobs)}: {next(filter(None, blockages)).text}"
            way_out = "Cancel them and take the parts out, so that those behind can enter"
            yield Finding("station_clogged", name, f"{text}. {way_out}", _A_WHILE)


def _held_up_by(shop: Shop, machine: str) -> list[str]:
    """The products that use a machine, and could get to their end if nothing were clogged."""
    brought = (job for job in shop.jobs.samples() if job.product.name not in shop.plant.products)
    routings = (*shop.flows.routings.items(), *((job.product.name, job.routing) for job in brought))
    names = (
        name
        for name, routing in routings
        if any(machine in operation for operation in routing.operations)
        and not shop.reach.but_for_clogs.from_station(routing, 0, routing.origin)
    )
    found = list(dict.fromkeys(names))
    return ["any job that needs it"] if shop.jobs.has_own_routings and not found else found


def _follows_a_clog(shop: Shop, name: str) -> bool:
    """Its jobs wait only for a machine that was found clogged before it, and has the alarm."""
    order = list(shop.reach.clogs)
    earlier = [
        other for other in order[: order.index(name)] if shop.reach.but_for_clogs.shut.get(other) is None
    ]
    blockages = (shop.reach.blockage(job) for job in shop.reach.clogs[name])
    return all(blockage and blockage.station in earlier for blockage in blockages)


def _way_out(shop: Shop, name: str, jobs: list[Job]) -> str:
    ways = shop.reach.but_for_clogs
    if jobs[0] in shop.reach.stranded:
        return "Resolve the load" if jobs[0].held else "Mend that, or remove the vehicle and resolve its load"
    if all(
        not job.held and not ways.from_station(job.routing, len(job.routing.operations), name) for job in jobs
    ):
        return "Mend that, or cancel those jobs, which then go straight to their sink"
    return f"Mend that, or take those parts out of {name} and resolve the mismatch"


def trapped_loads(shop: Shop) -> Iterator[Finding]:
    """Only once other jobs could use the vehicle. Until then, the alarm of the cause says all."""
    for vehicle in shop.vehicles.values():
        job = vehicle.job
        if (
            job is None
            or job.stage is not Stage.CARRIED
            or job.held
            or vehicle.trouble
            or vehicle.link.action
        ):
            continue
        station = shop.stations[job.destination or ""]
        cause = vehicle.no_way if vehicle.goal.cut_off else None
        is_full = f"{station.name} is full" if station.is_overbooked else None
        if cause := cause or takes_nothing(station) or is_full:
            text = f"{vehicle.name} cannot put down job {job.id}, and can carry nothing else: {cause}"
            yield Finding(
                "vehicle_cannot_unload",
                vehicle.name,
                text,
                _A_WHILE if _has_other_work(shop, vehicle) else math.inf,
            )


def _has_other_work(shop: Shop, vehicle: VehicleState) -> bool:
    return any(
        job is not vehicle.job and vehicle.spec.type.name in job.routing.carriers
        for job in shop.jobs.samples()
    )


def jams(shop: Shop) -> Iterator[Finding]:
    """One alarm for all the vehicles that stand in each other's way."""
    traffic = shop.traffic
    blockers = {
        vehicle.name: traffic.in_the_way(traffic.routes[vehicle.name], vehicle.goal.node)
        for vehicle in shop.vehicles.values()
        if vehicle.no_way and vehicle.goal.node and not (vehicle.goal.cut_off or vehicle.trouble)
        if shop.now - vehicle.goal.no_way_since >= _BRIEFLY and not shop.fleet_paused
    }
    groups: list[set[str]] = []
    for name, others in blockers.items():
        group = {name, *others}
        touching = [other for other in groups if other & group]
        groups = [*(other for other in groups if other not in touching), group.union(*touching)]
    for group in groups:
        members = [vehicle for vehicle in shop.vehicles.values() if vehicle.name in group]
        stuck = [vehicle for vehicle in members if vehicle.name in blockers]
        # Few vehicles are moved, and empty ones rather than loaded ones.
        freed = min(stuck, key=lambda each: (len(blockers[each.name]) or len(members), not _is_loaded(each)))
        where = listed([f"{vehicle.name} at {_place(shop, vehicle)}" for vehicle in members])
        to_move = blockers[freed.name] or [freed.name]
        advice = f"Move {listed(to_move)} off the lanes by hand, to clear the way to {freed.goal.node}"
        yield Finding("traffic_jam", stuck[0].name, f"Jammed: {where}. {advice}")


def held_lifts(shop: Shop) -> Iterator[Finding]:
    for name, vehicle in shop.vehicles.items():
        if lift := rides.lift_that_waits(shop, vehicle):
            node = shop.traffic.routes[name].steps[1].name
            floor = shop.plant.layout.nodes[node].map_id
            text = f"{name} holds {lift.name} at {node}, because it does not report being on map {floor}"
            yield Finding("floor_not_found", name, text, _BRIEFLY)


def _is_loaded(vehicle: VehicleState) -> bool:
    return vehicle.job is not None and vehicle.job.stage is Stage.CARRIED


def _place(shop: Shop, vehicle: VehicleState) -> str:
    return shop.traffic.routes[vehicle.name].steps[0].name


def overdue_jobs(shop: Shop) -> Iterator[Finding]:
    """Jobs that wait far longer than a queue, a fault with its own alarm, or an operator accounts for."""
    for job, seconds in list(shop.neglected.items())[:_MOST_OVERDUE]:
        if seconds >= _NEGLECT_ALARM and job.destination is None and job.id in shop.jobs.open:
            text = f"Job {job.id} waits at {job.station}, though a vehicle is idle and its machines lack work"
            yield Finding("job_overdue", job.id, text)
    patience = shop.settings.stall_alarm
    for station in shop.stations.values():
        if not (station.trusted and station.up) or station.blocked:
            continue
        if slow := station.working:
            if shop.now > station.work_ends_at(slow.since):
                text = f"Job {slow.id} is on {station.name} for far longer than its operation should take"
                yield Finding("job_overdue", slow.id, text, max(patience, slow.work_time(station.name)))
        elif station.input and _should_start(station):
            text = (
                f"Job {station.input[0].id} is in {station.name}'s input, but the machine does not start it"
            )
            yield Finding("job_overdue", station.input[0].id, text, patience)
    for vehicle in shop.vehicles.values() if not shop.fleet_paused else ():
        route = shop.traffic.routes.get(vehicle.name)
        if vehicle.job and route and route.waits_for and not (route.released or vehicle.trouble):
            why = reasons.of_vehicle(shop, vehicle).text
            text = f"Job {vehicle.job.id} is delayed, because {vehicle.name} stands {why}"
            if shop.now - route.reached_at >= 2 * patience:
                yield Finding("job_overdue", vehicle.job.id, text, _BRIEFLY)


def _should_start(machine: StationState) -> bool:
    if machine.output and not machine.spec.output_buffer:
        return False
    return machine.input[0].called or not machine.spec.is_called


def _jobs(jobs: list[Job]) -> str:
    return f"job{'s' if len(jobs) > 1 else ''} {listed(job.id for job in jobs)}"


def listed(names: Iterable[str]) -> str:
    words = list(names)
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED - 1 :] = [f"{len(words) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
