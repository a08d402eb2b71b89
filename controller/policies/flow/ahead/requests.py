"""Puts the shop as it is to the rolling search, and reads its answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from controller.planning.rolling.window import ANY_VEHICLE, Earlier, Step, Window
from controller.policies.base import ShopView
from controller.policies.flow.admission import Admission
from controller.policies.flow.ahead.following import Planned
from controller.policies.flow.ahead.selection import in_turn, must_follow
from controller.policies.flow.ahead.snapshot import Snapshots
from controller.policies.flow.cost_table import CostTable
from controller.policies.queries import step_after_move
from controller.policies.views import JobView, VehicleView

WAITING = 14  # jobs in a window that have yet to enter
TRIES_A_MOVE = 2000
FIRST_TRIES = 100_000


class _Start(NamedTuple):
    job: JobView
    step: int
    station: str


@dataclass(frozen=True, slots=True)
class Request:
    """What is needed to read the answer."""

    name: str
    at: float
    starts: list[_Start]
    fleet: list[VehicleView]
    stations: list[str]

    def plan(self, answer: Sequence[Sequence[float]]) -> list[Planned]:
        plan, places = [], [start.station for start in self.starts]
        for step in map(Step._make, answer):
            start, origin, to = self.starts[step.job], places[step.job], self.stations[step.station]
            places[step.job] = to
            vehicle = self.fleet[step.vehicle] if step.vehicle >= 0 else None
            times = self.at + step.pick, self.at + step.arrival
            plan.append(Planned(start.job, start.step + step.leg, origin, to, vehicle, *times, step.insists))
        return plan


class Requests:
    def __init__(self, shop: ShopView, admission: Admission) -> None:
        self._shop, self._admission = shop, admission
        self._snapshots = Snapshots(shop)
        self._count = 0

    def make(
        self, table: CostTable, fleet: list[VehicleView], plan: list[Planned], made: int
    ) -> tuple[Request, Window]:
        """The search starts from what is left of the last plan, and works longer the more of that is used."""
        shop, snapshots, admission = self._shop, self._snapshots, self._admission
        snapshots.follow_prices(table)
        earlier = self._earlier(plan, fleet)
        waiting = in_turn(shop, admission.sources, WAITING, earlier)
        after = must_follow(waiting, admission.needs, admission.distance)
        queues, slots = snapshots.queues()
        jobs = [*zip(waiting, after, strict=True), *((job, 0) for job in slots)]
        self._count += 1
        window = Window(
            jobs=[snapshots.job(job, slots.get(job, -1), bits, earlier.get(job, {})) for job, bits in jobs],
            queues=queues,
            vehicles=[snapshots.vehicle(vehicle, table) for vehicle in fleet],
            floor=snapshots.floor(),
            machine_prices=[table.machines[name] for name in snapshots.machines],
            trip=table.trip,
            cycle=table.prices["cycle"] or table.operation,
            is_all=len(waiting) == sum(map(shop.backlog, admission.sources)),
            tries=TRIES_A_MOVE * max(1, made) if plan else FIRST_TRIES,
            seed=shop.seed * 1_000_003 % 2**32 + self._count,
        )
        starts = [_Start(job, step_after_move(job), job.destination or job.station) for job, _ in jobs]
        return Request(
            f"{self._count} at {shop.now:.3f}", shop.now, starts, fleet, snapshots.stations
        ), window

    def _earlier(
        self, plan: list[Planned], fleet: list[VehicleView]
    ) -> Mapping[JobView, Mapping[int, Earlier]]:
        vehicles: dict[VehicleView | None, int] = {vehicle: number for number, vehicle in enumerate(fleet)}
        earlier: dict[JobView, dict[int, Earlier]] = {}
        for turn, move in enumerate(plan):
            insist = vehicles.get(move.vehicle, ANY_VEHICLE) if move.insists else ANY_VEHICLE
            leg = Earlier(turn, move.pick - self._shop.now, self._snapshots.numbers[move.to], insist)
            earlier.setdefault(move.job, {})[move.step] = leg
        return earlier
