"""The bound on waiting: whatever its score, a job that has waited long with no need to is moved."""

from collections.abc import Iterator

from controller.policies.base import Move, ShopView
from controller.policies.queries import loaded_time, pick_node, queued_work, work_ahead
from controller.policies.views import JobView
from controller.settings import LONGEST_NEGLECT


def serve_neglected(shop: ShopView) -> Iterator[Move]:
    for job, seconds in shop.neglected():
        if seconds >= LONGEST_NEGLECT and (move := _quickest_move(shop, job)):
            yield move


def _quickest_move(shop: ShopView, job: JobView) -> Move | None:
    def finish(name: str) -> float:
        start = max(queued_work(shop, shop.stations[name]), loaded_time(shop, job.routing, job.station, name))
        return start + work_ahead(job, name)

    pick = pick_node(shop, job.station)
    for to in sorted(shop.open_options(job), key=finish):
        if shop.refusal(job, to) is None:
            if not shop.flows.needs_vehicle(job.station, to):
                return Move(job.id, to)
            able = [vehicle for vehicle in shop.idle_vehicles() if shop.refusal(job, to, vehicle) is None]
            if able:
                return Move(job.id, to, min(able, key=lambda vehicle: shop.travel_time(vehicle, pick)).name)
    return None
