"""The deadlock guard: a move is admitted only if every job in the shop can still finish.

A move needs a place at its destination that no job has and none is promised, so it can always be
completed, whatever becomes of other vehicles. What remains is the circle: a set of full stations in
which every job that can be fetched wants only stations of the set. The guard refuses exactly the
moves that close one. docs/deadlock.md shows why no state without a circle can be a dead end.
"""

from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState


def options(shop: Shop, job: Job) -> tuple[str, ...]:
    return shop.flows.options(job.routing, job.next_step, job.station)


def refusal(shop: Shop, job: Job, to: str) -> str | None:
    """Why the job may not set off for this station now."""
    return cannot_leave(shop, job) or cannot_enter(shop, job, to, leaving=job.station)


def cannot_enter(shop: Shop, job: Job, to: str, leaving: str) -> str | None:
    """`leaving` is the station at which the move makes a place free."""
    if to not in options(shop, job):
        return f"{to} is not a next station for job {job.id}"
    station = shop.stations[to]
    return unavailability(station) or deadlock_risk(shop, station, leaving)


def deadlock_risk(shop: Shop, station: StationState, leaving: str) -> str | None:
    if station.occupied + len(station.inbound) >= station.spec.places:
        return f"{station.name} is full"
    circle = _circle(shop, station, leaving)
    if circle is None:
        return None
    if len(circle) == 1:
        return f"{station.name}'s last place is kept for a job that is already there"
    return f"filling {station.name} would leave {', '.join(circle)} waiting on each other"


def cut_off(shop: Shop, job: Job, to: str) -> str | None:
    """Why no vehicle that can carry the job has a way for this move now."""
    pick, drop = shop.plant.stations[job.station].pick or "", shop.plant.stations[to].drop or ""
    if not shop.flows.needs_vehicle(job.station, to):
        return None
    for name in shop.types:
        if name in job.routing.carriers and shop.traffic.connects(name, pick, drop):
            return None
    return f"a closed lane or a stopped vehicle cuts {job.station} off from {to}"


def cannot_carry(shop: Shop, vehicle: VehicleState, job: Job, to: str) -> str | None:
    """Why this vehicle may not be given the move now."""
    kind = vehicle.spec.type
    if not shop.is_idle(vehicle):
        return f"{vehicle.name} is not free"
    if kind.name not in job.routing.carriers:
        return f"{vehicle.name} cannot carry {job.product.name}"
    pick, drop = shop.plant.stations[job.station].pick or "", shop.plant.stations[to].drop or ""
    route = shop.traffic.routes[vehicle.name]
    start, roadmap = route.decision_point, route.roadmap
    if not (
        shop.traffic.can_reach(kind.name, start.name, pick) and shop.traffic.connects(kind.name, pick, drop)
    ):
        return f"{vehicle.name} has no way by {pick} to {drop} and back"
    if kind.battery is not None:
        seconds = max(0.0, start.end - shop.now) + roadmap.travel_time(start.name, pick)
        seconds += roadmap.travel_time(pick, drop) + shop.ranges.to_charger(kind.name, drop)
        if vehicle.charge < shop.ranges.needed(vehicle.power.drain, seconds + 2 * kind.handling_time):
            return f"{vehicle.name} has too little charge"
    return None


def unavailability(station: StationState) -> str | None:
    if station.available:
        return None
    return distrust(station) or f"{station.name} is {'out of service' if station.up else 'down'}"


def distrust(station: StationState) -> str | None:
    if not station.in_touch:
        return f"{station.name} is silent"
    return f"{station.name} is held: {station.mismatch}" if station.mismatch else None


def cannot_leave(shop: Shop, job: Job) -> str | None:
    origin = shop.stations[job.station]
    if job.held:
        return f"job {job.id} is held: {job.held}"
    if job.destination is not None:
        return f"job {job.id} is already on its way to {job.destination}"
    if job.stage is Stage.WAITING:
        backlog = shop.jobs.backlogs[job.station]
        if not backlog.is_within_reach(job, len(origin.output)):
            return f"{origin.name}'s buffer holds earlier jobs"
        return unavailability(origin)
    if job.stage is not Stage.READY:
        return f"job {job.id} is {job.stage}, not ready to move"
    if job.id in origin.missing:
        return f"{origin.name} does not report job {job.id}"
    if not origin.spec.reports_jobs and job is not origin.output[0]:
        return f"job {origin.output[0].id} must leave {origin.name} first"
    return distrust(origin)


def _circle(shop: Shop, filled: StationState, leaving: str) -> list[str] | None:
    """The stations that would wait on each other for ever once `filled` has one job more."""
    if filled.name == leaving or _free_places(filled) > 1:
        return None
    circle = [filled.name]
    for name in circle:
        for job in _fetchable(shop.stations[name]):
            for option in options(shop, job):
                if option not in circle:
                    if option == leaving or _free_places(shop.stations[option]) > 0:
                        return None
                    circle.append(option)
    return circle


def _free_places(station: StationState) -> float:
    """Places that are free once all admitted moves are made, or that come free with no move of ours.

    A sink empties by itself, and a person takes out a part that is no job of ours.
    """
    if not station.spec.processes:
        return float("inf")
    return station.remaining_capacity + station.other_parts


def _fetchable(station: StationState) -> list[Job]:
    """The jobs that reach the output buffer with no further move. Those still on the road do not count."""
    reach = station.spec.output_buffer if station.spec.reports_jobs else 1
    return [job for job in station.jobs if job.destination is None][:reach]
