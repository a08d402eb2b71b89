"""The shop as a policy sees it, with the guards' verdict on any move."""

from collections.abc import Mapping, Sequence
from typing import Any

from controller.jobs import guard
from controller.model.ranges import Ranges
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState


class View:
    """Implements `controller.policies.base.ShopView`, which says what each member means."""

    def __init__(self, shop: Shop, ranges: Ranges) -> None:
        self._shop = shop
        self._ranges = ranges
        self.seed = shop.settings.seed
        self.plant = shop.plant
        self.flows = shop.flows
        self.roadmaps = shop.roadmaps
        self.stations = shop.stations
        self.vehicles = shop.vehicles
        self.in_shop: Mapping[str, Job] = shop.jobs.in_shop
        self.submitted: Mapping[str, int] = shop.jobs.submitted
        self.results: dict[str, Any] = {}

    @property
    def now(self) -> float:
        return self._shop.now

    def job(self, job_id: str) -> Job | None:
        return self._shop.jobs.get(job_id)

    def waiting(self, source: str, limit: int) -> Sequence[Job]:
        return self._shop.jobs.backlogs[source].first(limit)

    def due_soonest(self, source: str, limit: int) -> Sequence[Job]:
        return self._shop.jobs.backlogs[source].due_soonest(limit)

    def backlog(self, source: str) -> int:
        return len(self._shop.jobs.backlogs[source])

    def ready(self) -> Sequence[Job]:
        return [job for job in self._shop.jobs.ready.values() if job.held is None]

    def idle_vehicles(self) -> Sequence[VehicleState]:
        is_idle = self._shop.is_idle
        return [vehicle for vehicle in self.vehicles.values() if vehicle.job is None and is_idle(vehicle)]

    def options(self, job: Job) -> tuple[str, ...]:
        return guard.options(self._shop, job)

    def travel_time(self, vehicle: VehicleState, node: str) -> float:
        time, start = self.free_at(vehicle)
        return time - self._shop.now + self.roadmaps[vehicle.spec.type.name].travel_time(start, node)

    def free_at(self, vehicle: VehicleState) -> tuple[float, str]:
        shop, job = self._shop, vehicle.job
        route = shop.traffic.routes.get(vehicle.name)
        if route is None:
            return shop.now, vehicle.spec.start
        step = route.stop or route.decision_point
        time, node = max(shop.now, step.end + step.dwell), step.name
        if job is not None and job.destination is not None:
            stops = [self.plant.stations[job.destination].drop]
            if job.stage is not Stage.CARRIED:
                stops.insert(0, self.plant.stations[job.station].pick)
            for stop in stops[route.stop is not None :]:
                assert stop is not None
                time, node = time + route.roadmap.travel_time(node, stop) + route.type.handling_time, stop
        return time, node

    def refusal(self, job: Job, to: str, vehicle: VehicleState | None = None) -> str | None:
        shop = self._shop
        reason = guard.refusal(shop, job, to)
        if reason is not None or not self.flows.needs_vehicle(job.station, to):
            return reason
        if vehicle is None:
            return guard.cut_off(shop, job, to)
        pick, drop = self.plant.stations[job.station].pick, self.plant.stations[to].drop
        assert pick is not None and drop is not None
        return self._unfit(vehicle, job, pick, drop)

    def take_result(self, key: str) -> tuple[Any] | None:
        return (self.results.pop(key),) if key in self.results else None

    def _unfit(self, vehicle: VehicleState, job: Job, pick: str, drop: str) -> str | None:
        shop, kind = self._shop, vehicle.spec.type
        if not shop.is_idle(vehicle):
            return f"{vehicle.name} is not free"
        if not kind.carries(job.product.name):
            return f"{vehicle.name} cannot carry {job.product.name}"
        route = shop.traffic.routes[vehicle.name]
        start = route.decision_point
        if not (
            shop.traffic.can_reach(kind.name, start.name, pick)
            and shop.traffic.connects(kind.name, pick, drop)
        ):
            return f"{vehicle.name} has no way by {pick} to {drop} and back"
        if kind.battery is not None:
            roadmap = route.roadmap
            seconds = max(0.0, start.end - shop.now) + roadmap.travel_time(start.name, pick)
            seconds += roadmap.travel_time(pick, drop) + self._ranges.to_charger(kind.name, drop)
            if vehicle.charge < self._ranges.needed(vehicle.drain, seconds + 2 * kind.handling_time):
                return f"{vehicle.name} has too little charge"
        return None
