"""Questions about the shop that several policies ask."""

from collections.abc import Mapping

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.views import JobView, StationView, VehicleView


def sources(shop: ShopView) -> list[str]:
    return list(dict.fromkeys(product.source for product in shop.plant.products.values()))


def first_waiting(shop: ShopView, source: str, limit: int, of_each: int = 1) -> list[JobView]:
    """The first jobs at a source and, wherever they stand, the first few of each routing."""
    jobs = list(shop.waiting(source, limit))
    if len(jobs) < limit:
        return jobs
    return list(dict.fromkeys([*jobs, *(job for queue in shop.queues(source, of_each) for job in queue)]))


def work_ahead(job: JobView, station: str) -> float:
    """Seconds of work that a job brings to a station that it moves to. One that is leaving brings none."""
    return 0.0 if job.leaving else job.work_time(station)


def step_after_move(job: JobView) -> int:
    """The first step for which it has no move admitted yet."""
    return job.next_step if job.destination is None else job.next_step + 1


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
    for job in station.input:
        work += job.work_time(name)
    for job in expected(shop, station):
        work += work_ahead(job, name)
    return work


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


def pick_node(shop: ShopView, station: str) -> str:
    return shop.plant.stations[station].pick or ""
