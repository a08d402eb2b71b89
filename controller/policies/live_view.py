"""The shop as the built-in policies see it, with the guards' verdict on any move.

It hands out the core's own objects, which is quickest. Their types allow only reading, and mypy holds the
built-in policies to that. Any other policy sees this view through `read_only.py`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

from controller.jobs import guard, isolation
from controller.policies.views import JobView, VehicleView
from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState


class LiveView:
    """Implements `controller.policies.base.ShopView`, which says what each member means."""

    def __init__(self, shop: Shop, results: dict[str, Any]) -> None:
        self._shop = shop
        self._results = results
        self.seed = shop.settings.seed
        self.plant = shop.plant
        self.flows = shop.flows
        self.roadmaps = shop.roadmaps
        self.stations = shop.stations
        self.vehicles = shop.vehicles
        self.in_shop: Mapping[str, Job] = shop.jobs.in_shop
        self.submitted: Mapping[str, int] = shop.jobs.submitted

    @property
    def now(self) -> float:
        return self._shop.now

    def job(self, job_id: str) -> Job | None:
        return self._shop.jobs.get(job_id)

    def waiting(self, source: str, limit: int) -> Sequence[Job]:
        return self._shop.jobs.backlogs[source].first(limit)

    def queues(self, source: str, limit: int) -> Sequence[Sequence[Job]]:
        return self._shop.jobs.backlogs[source].queues(limit)

    def due_soonest(self, source: str, limit: int) -> Sequence[Job]:
        return self._shop.jobs.backlogs[source].due_soonest(limit)

    def backlog(self, source: str) -> int:
        return len(self._shop.jobs.backlogs[source])

    def ready(self) -> Sequence[Job]:
        return [job for job in self._shop.jobs.ready.values() if job.held is None]

    def idle_vehicles(self) -> Sequence[VehicleState]:
        is_idle = self._shop.is_idle
        return [vehicle for vehicle in self.vehicles.values() if vehicle.job is None and is_idle(vehicle)]

    def options(self, job: JobView) -> tuple[str, ...]:
        return self.flows.options(job.routing, job.next_step, job.station)

    @property
    def out_of_reach(self) -> Mapping[str, str]:
        return self._shop.reach.out_of_reach

    def blocked(self, job: JobView) -> str | None:
        blockage = isolation.blockage(self._shop, cast(Job, job))
        return blockage.text if blockage else None

    def open_options(self, job: JobView) -> tuple[str, ...]:
        return self._shop.reach.open_options(cast(Job, job))

    def neglected(self) -> Sequence[tuple[Job, float]]:
        shop = self._shop
        return [
            (job, seconds) for job, seconds in shop.neglected.items() if guard.cannot_leave(shop, job) is None
        ]

    def travel_time(self, vehicle: VehicleView, node: str) -> float:
        time, start = self.free_at(vehicle)
        kind = vehicle.spec.type.name
        drive = self._shop.traffic.travel_time(kind, start, node)
        if drive == math.inf:  # the guard refuses it meanwhile, and a policy's sums stay finite
            drive = self.roadmaps[kind].travel_time(start, node)
        return time - self._shop.now + drive

    def free_at(self, vehicle: VehicleView) -> tuple[float, str]:
        shop = self._shop
        route = shop.traffic.routes.get(vehicle.name)
        if route is None:
            return shop.now, vehicle.spec.start
        step = route.stop or route.decision_point
        time, node = max(shop.now, step.end + step.dwell), step.name
        if vehicle.job is not None:
            # The route's own stop is the first of them.
            for stop in self.vehicles[vehicle.name].stops[1 if route.stop else 0 :]:
                start, node = node, stop.node
                time = time + route.roadmap.travel_time(start, node) + route.type.handling_time
        return time, node

    def refusal(self, job: JobView, to: str, vehicle: VehicleView | None = None) -> str | None:
        shop = self._shop
        live = shop.jobs.open.get(job.id)
        if live is None:
            return f"job {job.id} is {job.stage}, not ready to move"
        reason = guard.refusal(shop, live, to)
        if reason is not None or not self.flows.needs_vehicle(live.station, to):
            return reason
        if vehicle is None:
            return guard.cut_off(shop, live, to)
        return guard.cannot_carry(shop, self.vehicles[vehicle.name], live, to)

    def take_result(self, key: str) -> tuple[Any] | None:
        return (self._results.pop(key),) if key in self._results else None
