"""The deadlock guard: a move is admitted only if every job in the shop can still finish.

A move needs a place at its destination that no job has and none is promised, so it can always be
completed, whatever becomes of other vehicles. What remains is the circle: a set of full stations in
which every job that can be fetched wants only stations of the set. The guard refuses exactly the
moves that close one. docs/deadlock.md shows why no state without a circle can be a dead end.
That takes two places in every machine. Where some have only one, `lookahead.py` judges instead.
"""

from controller.commands import Handling
from controller.jobs import isolation, lookahead, stock
from controller.state.job import Job, Stage
from controller.state.reach import gives_nothing, takes_nothing
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.trips import task_time
from controller.state.vehicle import VehicleState


def options(shop: Shop, job: Job) -> tuple[str, ...]:
    return shop.flows.options(job.routing, job.next_step, job.station)


def refusal(shop: Shop, job: Job, to: str) -> str | None:
    """Why the job may not set off for this station now."""
    return (
        cannot_leave(shop, job)
        or cannot_enter(shop, job, to, leaving=job.station)
        or isolation.would_take_the_fleet(shop, job, to)
    )


def cannot_park(shop: Shop, job: Job, store: str) -> str | None:
    """Parking closes no circle: it only empties a machine's place, and no job waits to be parked."""
    if job.stage is not Stage.READY or not shop.stations[job.station].spec.processes:
        return f"job {job.id} is in no machine's way"
    return cannot_leave(shop, job) or cannot_keep(shop, job, store)


def cannot_keep(shop: Shop, job: Job, store: str) -> str | None:
    """Why the job may not be parked in this store."""
    station, flows = shop.stations[store], shop.flows
    if not station.spec.overflow:
        return f"{store} is no overflow store"
    if not flows.carriers(job.routing, job.station, store) or not flows.options(
        job.routing, job.next_step, store
    ):
        return f"no vehicle can take job {job.id} to {store} and on from there"
    if any(not tag.holds(job.id) for tag in station.spec.job_tags):
        return f"the PLC of {store} cannot hold the id {job.id}"
    return takes_nothing(station) or _no_place_in_store(shop, station, job)


def cannot_enter(shop: Shop, job: Job, to: str, leaving: str) -> str | None:
    """`leaving` is the station at which the move makes a place free."""
    if to not in options(shop, job):
        return f"{to} is not a next station for job {job.id}"
    station = shop.stations[to]
    if reason := takes_nothing(station) or isolation.dead_end(shop, job, to):
        return reason
    if station.stock and to != leaving and (reason := _no_place_in_store(shop, station, job)):
        return reason
    if shop.has_one_place_machines and station.spec.processes:
        stays = to == leaving and station.spec.has_one_place
        if reason := None if stays else _no_place(shop, station):
            return reason
        if lookahead.allows_move(shop, job, to):
            return None
        return f"going to {to} now could leave jobs waiting on each other for ever"
    # A job with an open way must not be shut in behind those without one.
    return deadlock_risk(shop, station, leaving, by_open_ways=isolation.beyond_station(shop, job, to) is None)


def deadlock_risk(shop: Shop, station: StationState, leaving: str, by_open_ways: bool = False) -> str | None:
    if station.name == leaving and station.spec.keeps:
        return None  # it was parked in its own end, and has been cancelled since
    if reason := _no_place(shop, station):
        return reason
    circle = _circle(shop, station, leaving, by_open_ways)
    if circle is None:
        return None
    if not station.fetchable:
        return f"{station.name}'s last place stays free until a job that is on its way has come"
    if len(circle) == 1:
        return f"{station.name}'s last place is kept for a job that is already there"
    return f"filling {station.name} would leave {', '.join(circle)} waiting on each other"


def may_serve_first(shop: Shop, station: StationState, first: list[Job]) -> bool:
    """A change of order in a machine changes which of its jobs can be fetched."""
    if first == station.input[: len(first)]:
        return True
    rest = (job for job in station.input if job not in first)
    jobs = [*station.output, *station.on_machine, *first, *rest]
    if shop.has_one_place_machines:
        return lookahead.allows_order(shop, station, jobs)
    fetchable = [job for job in jobs if job.destination is None][: station.fetchable_places]
    return _free_places(station) > 0 or _circle_from(shop, station, fetchable, "", False) is None


def _no_place(shop: Shop, station: StationState) -> str | None:
    """A stranded load keeps its place only in a machine. At a sink or a store it can wait for another."""
    if station.occupied >= station.spec.places:
        return f"{station.name} is full"
    promised = len(station.inbound)
    if shop.reach.stranded and not station.spec.processes:
        promised = sum(job.has_place or job not in shop.reach.stranded for job in station.inbound)
    if station.occupied + promised >= station.spec.places:
        return f"{station.name} is full once the jobs on their way to it are there"
    return None


def _no_place_in_store(shop: Shop, store: StationState, job: Job) -> str | None:
    if reason := _no_place(shop, store):
        return reason
    earlier = stock.place_kept_for(shop, store, job)
    return f"{store.name}'s last place is kept for job {earlier.id}" if earlier else None


def cut_off(shop: Shop, job: Job, to: str) -> str | None:
    """Why no vehicle can make this move now, however long the job waits for one."""
    if shop.reach.all_clear:
        return None
    obstacle = shop.reach.trips.obstacle(job.routing, job.station, to)
    return obstacle.text if obstacle else None


def cannot_carry(shop: Shop, vehicle: VehicleState, job: Job, to: str) -> str | None:
    """Why this vehicle may not be given the move now."""
    if not shop.is_idle(vehicle):
        return f"{vehicle.name} is not free"
    if reason := cannot_get_there(shop, vehicle, job, to):
        return reason
    if vehicle.spec.type.battery is not None and vehicle.charge < charge_needed(shop, vehicle, job, to):
        return f"{vehicle.name} has too little charge"
    return None


def cannot_get_there(shop: Shop, vehicle: VehicleState, job: Job, to: str) -> str | None:
    kind, traffic = vehicle.spec.type.name, shop.traffic
    if kind not in job.routing.carriers:
        return f"{vehicle.name} cannot carry {job.product.name}"
    pick, drop = shop.plant.stations[job.station].pick or "", shop.plant.stations[to].drop or ""
    start = traffic.routes[vehicle.name].decision_point.name
    if not (traffic.can_reach(kind, start, pick) and traffic.connects(kind, pick, drop)):
        return f"{vehicle.name} has no way by {pick} to {drop} and back"
    return isolation.would_desert(shop, vehicle, pick)


def charge_needed(shop: Shop, vehicle: VehicleState, job: Job, to: str) -> float:
    return shop.ranges.needed(vehicle.power.drain, driving_time(shop, vehicle, job, to))


def driving_time(shop: Shop, vehicle: VehicleState, job: Job, to: str) -> float:
    """Seconds for the move and the way on to a charger, on the floor as it is now."""
    kind, traffic = vehicle.spec.type.name, shop.traffic
    pick, drop = shop.plant.stations[job.station].pick or "", shop.plant.stations[to].drop or ""
    start = traffic.routes[vehicle.name].decision_point
    approach = max(0.0, start.end - shop.now) + traffic.travel_time(kind, start.name, pick)
    return approach + task_time(traffic, shop.ranges, kind, pick, drop)


def cannot_leave(shop: Shop, job: Job) -> str | None:
    origin = shop.stations[job.station]
    if job.held:
        return f"job {job.id} is held: {job.held}"
    if job.destination is not None:
        return f"job {job.id} is already on its way to {job.destination}"
    if job.awaits_load:
        return f"its load has not come to {origin.name} yet"
    if job.stage is Stage.WAITING:
        backlog = shop.jobs.backlogs[job.station]
        if not backlog.is_within_reach(job, len(origin.output)):
            return f"{origin.name}'s buffer holds earlier jobs"
        return _not_giving(shop, origin)
    if job.stage is not Stage.READY:
        return f"job {job.id} is {job.stage}, not ready to move"
    if job.id in origin.missing:
        return f"{origin.name} does not report job {job.id}"
    if origin.spec.processes and not origin.spec.reports_jobs and job is not origin.output[0]:
        return f"job {origin.output[0].id} must leave {origin.name} first"
    return _not_giving(shop, origin)


def may_rejoin_its_routing(shop: Shop, job: Job) -> bool:
    """A cancelled job is bound for its sink, so it may be a full station's only way out of a circle."""
    station = shop.stations[job.station]
    if not job.leaving or job not in station.fetchable:
        return True
    onward = shop.flows.options(job.routing, job.step_on_routing, job.station)
    return any(_free_places(shop.stations[name]) > 0 for name in (job.station, *onward))


def _not_giving(shop: Shop, origin: StationState) -> str | None:
    """One vehicle is enough to find out whether a station that withheld a pick now permits it."""
    if Handling.PICK in origin.unpermitted and origin.being_fetched:
        return f"{origin.name} withholds its permit"
    return gives_nothing(origin, shop.now)


def _circle(shop: Shop, filled: StationState, leaving: str, by_open_ways: bool) -> list[str] | None:
    """The stations that would wait on each other for ever once `filled` has one job more."""
    if filled.name == leaving or _free_places(filled) > 1:
        return None
    return _circle_from(shop, filled, filled.fetchable, leaving, by_open_ways)


def _circle_from(
    shop: Shop, full: StationState, fetchable: list[Job], leaving: str, by_open_ways: bool
) -> list[str] | None:
    circle = [full.name]
    for name in circle:
        for job in fetchable if name == full.name else shop.stations[name].fetchable:
            if job.awaits_result:
                continue  # it is no way out until we know where it goes
            for option in shop.reach.open_options(job) if by_open_ways else options(shop, job):
                if option not in circle:
                    if option == leaving or _free_places(shop.stations[option]) > 0:
                        return None
                    circle.append(option)
    return circle


def _free_places(station: StationState) -> float:
    """Places that are free once all admitted moves are made, or that come free with no move of ours.

    A sink or a store is emptied by others, and a person takes out a part that is no job of ours.
    """
    if not station.spec.processes:
        return float("inf")
    return station.remaining_capacity + station.other_parts
