"""The plants and the moments that the rolling search can describe. Prices decide in all others."""

from collections.abc import Iterable

from controller.model.plant import Plant
from controller.policies.base import ShopView
from controller.policies.queries import is_stranded
from controller.policies.views import JobView

# Beyond these, a window is too long for a search that must answer between two moves.
MOST_STATIONS = 40
MOST_VEHICLES = 16


def suits(plant: Plant) -> bool:
    """It knows machines that have a buffer and do one job at a time, and sources that give any job."""
    return (
        bool(plant.machines)
        and len(plant.stations) <= MOST_STATIONS
        and len(plant.vehicles) <= MOST_VEHICLES
        and not any(
            each.keeps or (each.starts_jobs and each.output_buffer) for each in plant.stations.values()
        )
        and not any(each.has_one_place or each.batch_size > 1 or each.manual for each in plant.machines)
    )


def is_orderly(shop: ShopView, waiting: Iterable[JobView]) -> bool:
    """Nothing is broken, and no job has a claim that the search knows nothing of."""
    if shop.out_of_reach or any(shop.stations[each.name].other_parts for each in shop.plant.machines):
        return False
    jobs = [*shop.in_shop.values(), *waiting]
    return all(job.priority == jobs[0].priority for job in jobs) and not any(
        job.held or job.leaving or is_stranded(shop.vehicles, job) or shop.blocked(job) for job in jobs
    )
