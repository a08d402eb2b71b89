"""Keeps a job whose way out is blocked from taking up what other jobs need."""

from controller.model.routing import Routing
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.trips import fleet_at_work
from controller.state.vehicle import VehicleState
from controller.state.ways import Blockage


def blockage(shop: Shop, job: Job) -> Blockage | None:
    """What keeps the job from its end, for longer than any queue does."""
    found = shop.reach.blockage(job)
    if found is None and shop.reach.neglected_sinks and job.id not in shop.jobs.in_shop:
        return _sink_spoken_for(shop, job.routing)
    return found


def dead_end(shop: Shop, job: Job, to: str) -> str | None:
    """Why the job must not go to this station: it could not go on from there, and would do harm."""
    reach, routing = shop.reach, job.routing
    entering = reach.neglected_sinks and job.id not in shop.jobs.in_shop
    if entering and (full := _sink_spoken_for(shop, routing)):
        return f"its way out is blocked: {full.text}"
    if reach.all_clear or to in routing.ends:
        return None
    if (beyond := beyond_station(shop, job, to)) is None:
        return None
    if _has_open_way(shop, job):
        return f"it could not go on from {to}: {beyond.text}"
    return None if _may_wait_at(shop, job, to, beyond) else f"its way out is blocked: {beyond.text}"


def would_take_the_fleet(shop: Shop, job: Job, to: str) -> str | None:
    """A load cannot be put back. So the last vehicle stays free while a station may be withholding."""
    station = shop.stations[to]
    if not (station.spec.handshake and station.inbound and shop.flows.needs_vehicle(job.station, to)):
        return None
    if station.has_permitted and all(each.id in station.permits for each in station.requests.values()):
        return None
    bound = {other.vehicle for other in station.inbound if other.vehicle}
    if not bound or sum(each.can_work and each.name not in bound for each in shop.vehicles.values()) != 1:
        return None
    if len(shop.reach.open_options(job)) > 1:
        return None
    if not shop.jobs.has_own_routings and all(_needs(each, to) for each in shop.flows.routings.values()):
        return None
    return f"the last free vehicle is kept until {to} gives a permit"


def would_desert(shop: Shop, vehicle: VehicleState, node: str) -> str | None:
    """One-way lanes can leave a floor in two parts. The last vehicle of one does not cross for good."""
    traffic, kind = shop.traffic, vehicle.spec.type.name
    if not traffic.is_obstructed():
        return None
    here = traffic.routes[vehicle.name].decision_point.name
    if traffic.can_reach(kind, node, here):
        return None
    others = fleet_at_work(traffic, (each for each in shop.vehicles.values() if each is not vehicle))
    starts = others.get(kind, [])
    if any(traffic.can_reach(kind, start, here) for start in starts):
        return None
    if not any(traffic.can_reach(kind, start, node) for start in starts):
        return None

    def is_near(station: str) -> bool:
        spec = shop.plant.stations[station]
        return traffic.connects(kind, here, spec.pick or spec.drop or "")

    def is_served_here(routing: Routing) -> bool:
        steps = ([routing.origin], *routing.operations, routing.ends)
        return all(any(map(is_near, step)) for step in steps)

    routings = {*shop.flows.routings.values(), *(job.routing for job in shop.jobs.samples())}
    if any(kind in each.carriers and is_served_here(each) for each in routings):
        return f"{vehicle.name} could not get back, and is the last vehicle in its part of the floor"
    return None


def _needs(routing: Routing, station: str) -> bool:
    return station in (routing.origin, routing.end) or any(
        list(operation) == [station] for operation in routing.operations
    )


def beyond_station(shop: Shop, job: Job, station: str) -> Blockage | None:
    """What would keep the job from its end, had it gone to this station."""
    ways = shop.reach.ways
    if shop.reach.all_clear or station in job.routing.ends:
        return None
    return ways.after(job.routing, job.next_step, station) or ways.shut.get(station)


def _has_open_way(shop: Shop, job: Job) -> bool:
    if job.stage is not Stage.CARRIED:
        return bool(shop.reach.open_options(job))
    options = shop.flows.options(job.routing, job.next_step, job.station)
    return any(beyond_station(shop, job, name) is None for name in options)


def _may_wait_at(shop: Shop, job: Job, to: str, beyond: Blockage) -> bool:
    """It may have its next operation if it is then in nobody's way, or less so than where it is."""
    reach, machine = shop.reach, shop.stations[to]
    fault = reach.but_for_clogs.after(job.routing, job.next_step, to)
    if fault is None and to in reach.clogs:
        return True
    ways, cause = (reach.but_for_clogs, fault) if fault else (reach.ways, beyond)

    def serves_others(name: str) -> bool:
        if shop.jobs.has_own_routings:
            return shop.stations[name].spec.processes
        others = (
            ways.from_station(each, 0, each.origin) for each in reach.users(name) if each is not job.routing
        )
        return any(other is None or other.station != cause.station for other in others)

    if not serves_others(to):
        return True
    if job.stage is not Stage.CARRIED and not serves_others(job.station):
        return False
    stuck = sum(other is not job for other in reach.stuck_at(machine)) + 1
    stranded = sum(other is not job and other in reach.stranded for other in machine.inbound)
    return stuck < machine.fetchable_places and machine.spec.places - stuck - stranded >= 2


def _sink_spoken_for(shop: Shop, routing: Routing) -> Blockage | None:
    """Jobs for which a neglected sink has no room stay out, if they would clog machines that others need."""
    ends = routing.ends
    if not all(name in shop.reach.neglected_sinks for name in ends):
        return None
    room = sum(max(0, shop.stations[name].room_for_good) for name in ends)
    if sum(set(job.routing.ends) <= set(ends) for job in shop.jobs.in_shop.values()) < room:
        return None
    users = (other for step in routing.operations for name in step for other in shop.reach.users(name))
    may_be_shared = shop.jobs.has_own_routings and routing.operations
    if not may_be_shared and all(other.end == routing.end for other in users):
        return None
    cause = "has room only for the jobs already in the shop" if room else "is full"
    return Blockage((f"{routing.end} {cause}",), ends[0])
