"""Questions about the shop that several policies ask."""

from controller.policies.base import ShopView
from controller.state.job import Job
from controller.state.station import StationState


def sources(shop: ShopView) -> list[str]:
    return list(dict.fromkeys(product.source for product in shop.plant.products.values()))


def operation_time(job: Job, step: int, station: str) -> float:
    """Zero at a sink."""
    operations = job.product.operations
    return operations[step].get(station, 0.0) if step < len(operations) else 0.0


def queued_work(station: StationState, now: float) -> float:
    """Seconds until a machine has done all that it holds and all that is on its way there."""
    name = station.spec.name
    work = station.work_ends_at(now) - now
    for job in station.input:
        work += operation_time(job, job.step, name)
    for job in station.inbound:
        work += operation_time(job, job.next_step, name)
    return work


def loaded_time(shop: ShopView, product: str, origin: str, destination: str) -> float:
    """Seconds for the quickest vehicle type to pick, carry and drop; zero where no vehicle is needed."""
    if not shop.flows.needs_vehicle(origin, destination):
        return 0.0
    plant = shop.plant
    pick, drop = pick_node(shop, origin), plant.stations[destination].drop or ""
    types = plant.vehicle_types
    return min(
        shop.roadmaps[name].travel_time(pick, drop) + 2 * types[name].handling_time
        for name in shop.flows.carriers(product, origin, destination)
    )


def pick_node(shop: ShopView, station: str) -> str:
    return shop.plant.stations[station].pick or ""
