"""Questions about the shop that several policies ask."""

from collections.abc import Mapping

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.views import JobView, StationView, VehicleView
from controller.state.job import Stage


def sources(shop: ShopView) -> list[str]:
    """The stations at which jobs can wait to start."""
    others = (name for name, station in shop.plant.stations.items() if station.starts_jobs)
    return list(dict.fromkeys((*(product.source for product in shop.plant.products.values()), *others)))


def first_waiting(shop: ShopView, source: str, limit: int, of_each: int = 1) -> list[JobView]:
    """The first jobs at a source and, wherever they stand, the first few of each routing."""
    jobs = list(shop.waiting(source, limit))
    if len(jobs) < limit:
        return jobs
    return list(dict.fromkeys([*jobs, *(job for queue in shop.queues(source, of_each) for job in queue)]))


def about_to_start(shop: ShopView, source: str) -> list[JobView]:
    """The new jobs that a vehicle is coming for. A store may also have parked ones in its output."""
    return [job for job in shop.stations[source].output if job.stage is Stage.WAITING]


def work_ahead(job: JobView, station: str) -> float:
    """Seconds of work that a job brings to a station that it moves to. One that is leaving brings none."""
    return 0.0 if job.leaving else job.work_time(station)


def step_after_move(job: JobView) -> int:
    """The first step for which it has no move admitted yet."""
    return job.next_step if job.destination is None else job.next_step + 1


def arrival(shop: ShopView, job: JobView) -> float:
    """When a job whose move is admitted should be at its destination."""
    return shop.now if job.vehicle is None else shop.free_at(shop.vehicles[job.vehicle])[0]


def expected(shop: ShopView, station: StationView) -> list[JobView]:
    """The jobs bound for a station, but for those that are stranded: they take up room, and bring no work."""
    return [job for job in station.inbound if not is_stranded(shop.vehicles, job)]


def is_stranded(vehicles: Mapping[str, VehicleView], job: JobView) -> bool:
    if job.vehicle is None:
        return False
    vehicle = vehicles[job.vehicle]
    return bool(job.held or vehicle.no_way or not vehicle.can_work)


def queued_work(shop: ShopView, station: StationView) -> float:
    """Seconds until a machine has done all that it holds and all that is on its way there."""
    name, now = station.name, shop.now
    work = station.work_ends_at(now) - now
    if station.spec.minds_families or station.pace != 1:
        return work + work_of_queue(station, queue_of(shop, station))
    for job in station.input:
        work += job.work_time(name)
    for job in expected(shop, station):
        work += work_ahead(job, name)
    return work


def work_of_queue(station: StationView, jobs: list[JobView]) -> float:
    """Seconds for the jobs that a machine has yet to begin, with their set-ups, and in batches."""
    if station.spec.chooses:
        families = list(dict.fromkeys((station.family, *(job.family for job in jobs))))
        jobs = sorted(jobs, key=lambda job: families.index(job.family))
    spec, family, work, room = station.spec, station.family, 0.0, 0
    for job in jobs:
        if job.family != family or not room:
            work += spec.setup_time(family, job.family) + station.pace * job.work_time(spec.name)
            family, room = job.family, spec.batch_size
        room -= 1
    return work


def queue_of(shop: ShopView, station: StationView) -> list[JobView]:
    return [*station.input, *(job for job in expected(shop, station) if not job.leaving)]


def loaded_time(shop: ShopView, routing: Routing, origin: str, destination: str) -> float:
    """Seconds for the quickest vehicle type to pick, carry and drop; zero where no vehicle is needed."""
    if not shop.flows.needs_vehicle(origin, destination):
        return 0.0
    plant = shop.plant
    pick, drop = pick_node(shop, origin), plant.stations[destination].drop or ""
    types = plant.vehicle_types
    return min(
        shop.roadmaps[name].travel_time(pick, drop) + 2 * types[name].handling_time
        for name in shop.flows.carriers(routing, origin, destination)
    )


def nearest_end(shop: ShopView, job: JobView) -> str:
    """Of a group of stores, the nearest that can take the job now, if any can."""
    ends = job.routing.ends
    if len(ends) == 1:
        return ends[0]
    able = [to for to in shop.options(job) if shop.refusal(job, to) is None]
    return min(able, key=lambda to: loaded_time(shop, job.routing, job.station, to), default=ends[0])


def pick_node(shop: ShopView, station: str) -> str:
    return shop.plant.stations[station].pick or ""
