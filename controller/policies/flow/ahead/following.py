"""Makes a plan's moves: each vehicle's in their order, and each machine's in theirs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from controller.policies.base import CallAgain, Hold, Move, Proposal, ShopView, StandBy
from controller.policies.flow.ahead.snapshot import arrives_in
from controller.policies.queries import loaded_time, pick_node, sources, step_after_move, work_ahead
from controller.policies.views import JobView, StationView, VehicleView
from controller.state.job import ENDED, Stage

_SOON = 1.0
EARLY = 0.3  # trips by which a vehicle aims to be at a pick before its time
OVERLAP = 0.1  # trips that a load may come too early


@dataclass(slots=True, eq=False)
class Planned:
    job: JobView
    step: int
    origin: str
    to: str
    vehicle: VehicleView | None
    pick: float
    arrival: float
    insists: bool

    @property
    def is_next(self) -> bool:
        job = self.job
        return (
            job.stage in (Stage.WAITING, Stage.READY)
            and job.destination is None
            and job.next_step == self.step
        )


def still_valid(plan: list[Planned]) -> tuple[list[Planned], bool]:
    """The moves that are left to make, and whether some job has gone another way than was planned."""
    first: dict[JobView, Planned] = {}
    valid, has_strayed = [], False
    for move in plan:
        job = move.job
        step, station = step_after_move(job), job.destination or job.station
        if job.stage in ENDED or move.step < step:
            has_strayed |= job.stage is not Stage.FINISHED and move.step == step - 1 and station != move.to
        elif (start := first.setdefault(job, move)).step == step and start.origin == station:
            valid.append(move)
        else:
            has_strayed = True
    return valid, has_strayed


class Following:
    """One look at the shop under a plan, from which it takes the moves that it makes."""

    def __init__(self, shop: ShopView, plan: list[Planned], trip: float) -> None:
        self._shop, self._plan, self._trip = shop, plan, trip
        self.made = 0
        self.first_wanted = math.inf  # the earliest planned time of a move for which a vehicle stands idle
        self._wake = math.inf

    def run(self) -> Iterator[Proposal]:
        shop = self._shop
        idle = set(shop.idle_vehicles())
        first_at: dict[str, Planned] = {}
        first_for: dict[VehicleView, Planned] = {}
        for source in sources(shop):
            yield Hold(source, "the plan has other jobs enter first")
        for move in list(self._plan):
            job, vehicle = move.job, move.vehicle
            ahead = first_at.get(move.to)
            free = vehicle is None or (vehicle in idle and vehicle not in first_for)
            if move.is_next:
                if ahead is not None:
                    yield Hold(job.id, f"the plan has job {ahead.job.id} on {move.to} first")
                elif vehicle is not None and not free:
                    yield Hold(job.id, f"the plan leaves it to {vehicle.name}, which has other work first")
                elif shop.refusal(job, move.to, vehicle) is None:
                    if (early := self._too_early(move)) <= _SOON:
                        yield Move(job.id, move.to, vehicle.spec.name if vehicle else None)
                        self._plan.remove(move)
                        self.made += 1
                        idle.discard(vehicle)
                        continue
                    self._wake = min(self._wake, shop.now + early)
                    yield Hold(job.id, f"no hurry: {move.to}, which the plan has for it, has work")
            if free and vehicle is not None:
                yield from self._meet(move, vehicle)
            if shop.plant.stations[move.to].processes:
                first_at.setdefault(move.to, move)
            if vehicle is not None:
                first_for.setdefault(vehicle, move)
        if self._wake < math.inf:
            yield CallAgain(self._wake)

    def _too_early(self, move: Planned) -> float:
        """Seconds by which it would come before there is room, or before a job that is on its way."""
        shop, station = self._shop, self._shop.stations[move.to]
        if not station.spec.processes:
            return 0.0
        coming = sorted((arrives_in(shop, job), job.number, job) for job in station.inbound)
        behind = coming[-1][0] if coming else 0.0
        room = _room_in(shop, station, [(seconds, job) for seconds, _, job in coming])
        if move.vehicle is None:
            return max(behind, room)
        there = shop.travel_time(move.vehicle, pick_node(shop, move.origin))
        there += loaded_time(shop, move.job.routing, move.origin, move.to)
        return max(behind, room + move.vehicle.spec.type.handling_time) - there - OVERLAP * self._trip

    def _meet(self, move: Planned, vehicle: VehicleView) -> Iterator[Proposal]:
        """Be at the pick when the move can be made."""
        shop = self._shop
        drive = shop.travel_time(vehicle, pick_node(shop, move.origin))
        self.first_wanted = min(self.first_wanted, move.pick)
        set_off = move.pick - drive - EARLY * self._trip
        if set_off > shop.now + _SOON and vehicle.standby != move.origin and drive > EARLY * self._trip:
            self._wake = min(self._wake, set_off)
        else:
            yield StandBy(vehicle.name, move.origin)


def _room_in(shop: ShopView, station: StationView, coming: list[tuple[float, JobView]]) -> float:
    """Seconds until the input has room for one more."""
    queue = [*((0.0, job) for job in station.input), *coming]
    ahead = len(queue) - (station.spec.input_buffer or 0)
    if ahead < 0:
        return 0.0
    time = station.work_ends_at(shop.now) - shop.now
    for arrival, job in queue[:ahead]:
        time = max(time, arrival) + work_ahead(job, station.name) * station.pace
    return max(time, queue[ahead][0]) if ahead < len(queue) else time
