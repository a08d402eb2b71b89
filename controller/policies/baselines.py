"""`fifo` and `nearest`: our re-implementations of how openTCS assigns transport orders.

openTCS chooses no machines, so both take the machine that would finish the operation first.
"""

import math
from collections.abc import Iterator

from controller.policies.base import Hold, Move, Proposal, ShopView
from controller.policies.parameters import whole_number
from controller.policies.queries import (
    first_waiting,
    loaded_time,
    pick_node,
    queued_work,
    sources,
    work_ahead,
)
from controller.policies.views import JobView, VehicleView

# Jobs looked at in each source, so that a long backlog costs nothing.
_SOURCE_WINDOW = 16


class OldestFirst:
    """The move that has waited longest goes first. Subclasses choose its vehicle."""

    def __init__(self, *, max_in_shop: int | None = None) -> None:
        """Without a cap, an overloaded shop fills up, since the oldest move is always at a source."""
        self._cap = math.inf if max_in_shop is None else whole_number("max_in_shop", max_in_shop, 1)

    def rank(self, shop: ShopView, vehicle: VehicleView, job: JobView) -> tuple[float, str]:
        raise NotImplementedError

    def in_turn(self, shop: ShopView, jobs: list[JobView]) -> list[JobView]:
        return sorted(jobs, key=lambda job: (-job.priority, job.since, job.number))

    def decide(self, shop: ShopView) -> Iterator[Proposal]:
        idle = list(shop.idle_vehicles())
        jobs = list(shop.ready())
        if idle:
            for source in sources(shop):
                jobs += first_waiting(shop, source, _SOURCE_WINDOW + len(idle), len(idle))
        for job in self.in_turn(shop, jobs):
            if job.destination is not None or not (idle or job.station in shop.options(job)):
                continue
            if job.id not in shop.in_shop and self._is_full(shop):
                yield Hold(job.station, f"the shop holds its most jobs, {self._cap}")
                continue
            move = self._move(shop, job, idle)
            if move is not None:
                yield move
                idle = list(shop.idle_vehicles())

    def _is_full(self, shop: ShopView) -> bool:
        """Jobs whose way out is blocked do not count, or they would keep all others out."""
        inside = shop.in_shop.values()
        return len(inside) >= self._cap and sum(not shop.blocked(job) for job in inside) >= self._cap

    def _move(self, shop: ShopView, job: JobView, idle: list[VehicleView]) -> Move | None:
        def finish(name: str) -> float:
            if shop.plant.stations[name].keeps:
                return loaded_time(shop, job.routing, job.station, name)
            return queued_work(shop, shop.stations[name]) + work_ahead(job, name)

        for to in sorted(shop.options(job), key=finish):
            if shop.refusal(job, to) is not None:
                continue
            if not shop.flows.needs_vehicle(job.station, to):
                return Move(job.id, to)
            if not idle:
                return None
            for vehicle in sorted(idle, key=lambda vehicle: self.rank(shop, vehicle, job)):
                if shop.refusal(job, to, vehicle) is None:
                    return Move(job.id, to, vehicle.name)
        return None


class Fifo(OldestFirst):
    """The idle vehicle with the most charge, then by name."""

    def rank(self, shop: ShopView, vehicle: VehicleView, job: JobView) -> tuple[float, str]:
        return -vehicle.charge, vehicle.name


class Nearest(OldestFirst):
    """The idle vehicle that reaches the job first."""

    def rank(self, shop: ShopView, vehicle: VehicleView, job: JobView) -> tuple[float, str]:
        return shop.travel_time(vehicle, pick_node(shop, job.station)), vehicle.name
