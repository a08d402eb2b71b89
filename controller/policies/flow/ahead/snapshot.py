"""The live shop as a window for the rolling search."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from controller.model.routing import Routing
from controller.planning.rolling import window as plain
from controller.planning.rolling.window import NO_WAY, NOT_DUE, Earlier, Floor, Leg, Option, Part, Queue
from controller.policies.base import ShopView
from controller.policies.flow.cost_table import CostTable
from controller.policies.queries import arrival, step_after_move, work_ahead
from controller.policies.views import JobView, StationView, VehicleView


class Snapshots:
    def __init__(self, shop: ShopView) -> None:
        self._shop, plant = shop, shop.plant
        self.machines = [machine.name for machine in plant.machines]
        self.stations = list(dict.fromkeys((*self.machines, *plant.stations)))
        self.numbers = {name: number for number, name in enumerate(self.stations)}
        self._kinds = {name: number for number, name in enumerate(plant.vehicle_types)}
        self._approaches: dict[tuple[str, str], tuple[float, ...]] = {}
        self._families: dict[str | None, int] = {None: 0, "": 0}
        self._legs: dict[Routing, tuple[Leg, ...]] = {}
        self._priced_by: object = None
        self._floor: Floor | None = None

    def floor(self) -> Floor:
        """Ask for it last, since the jobs may bring new families."""
        if self._floor is None or self._floor.setups.shape[1] != len(self._families) - 1:
            self._floor = self._measure_floor()
        return self._floor

    def vehicle(self, vehicle: VehicleView, table: CostTable) -> plain.Vehicle:
        kind = vehicle.spec.type.name
        free, node = self._shop.free_at(vehicle)
        return plain.Vehicle(
            self._kinds[kind], free - self._shop.now, self.approach(kind, node), table.fleets[kind]
        )

    def approach(self, kind: str, node: str | None) -> tuple[float, ...]:
        key = (kind, node or "")
        if key not in self._approaches:
            picks = (self._shop.plant.stations[name].pick for name in self.stations)
            self._approaches[key] = tuple(self._drive(kind, node, pick) for pick in picks)
        return self._approaches[key]

    def queues(self) -> tuple[list[Queue], dict[JobView, int]]:
        """With each job's place in the queue of the machine where it is, or is being taken."""
        slots: dict[JobView, int] = {}
        return [self._queue(self._shop.stations[name], slots) for name in self.machines], slots

    def job(self, job: JobView, slot: int, after: int, earlier: Mapping[int, Earlier]) -> plain.Job:
        first = step_after_move(job)
        legs = self._legs_of(job.routing)[first:]
        return plain.Job(
            self.numbers[job.destination or job.station],
            slot,
            sum(1 << self._kinds[kind] for kind in job.routing.carriers),
            legs,
            tuple(map(earlier.get, range(first, first + len(legs)))),
            NOT_DUE if job.due is None else job.due - self._shop.now,
            after,
        )

    def follow_prices(self, table: CostTable) -> None:
        priced_by = (table, [self._shop.stations[name].pace for name in self.machines])
        if priced_by != self._priced_by:
            self._priced_by, self._prices = priced_by, table.machines
            self._legs.clear()

    def _legs_of(self, routing: Routing) -> tuple[Leg, ...]:
        if routing not in self._legs:
            shop, legs = self._shop, []
            reached: Sequence[str] = (routing.origin,)
            for step in range(len(routing.operations) + 1):
                onward = (to for origin in reached for to in shop.flows.options(routing, step, origin))
                reached = tuple(dict.fromkeys(onward))
                works = {to: routing.work_time(step, to) * shop.stations[to].pace for to in reached}
                options = tuple(
                    Option(self.numbers[to], work, work * self._prices.get(to, 0.0))
                    for to, work in works.items()
                )
                legs.append(Leg(options, self._family(routing.details_of(step).family)))
            self._legs[routing] = tuple(legs)
        return self._legs[routing]

    def _family(self, name: str | None) -> int:
        return self._families.setdefault(name, len(self._families) - 1)

    def _queue(self, station: StationView, slots: dict[JobView, int]) -> Queue:
        shop, name = self._shop, station.name
        fetched = sorted(self._gone_in(job) for job in station.output if job.destination is not None)
        finished = [job for job in station.output if job.destination is None]
        coming = sorted(station.inbound, key=lambda job: arrives_in(shop, job))
        parts = [Part(0.0, 0.0, 0, 0.0)] * len(station.output)
        parts += [Part(0.0, 0.0, 0, station.work_ends_at(shop.now) - shop.now) for _ in station.on_machine]
        begun = len(parts)
        for job in (*station.input, *coming):
            step = job.step if job.destination is None else job.next_step
            parts.append(
                Part(
                    0.0 if job.destination is None else arrives_in(shop, job),
                    work_ahead(job, name) * station.pace,
                    self._family(job.routing.details_of(step).family),
                    0.0,
                )
            )
        jobs = (*finished, *station.on_machine, *station.input, *coming)
        slots.update((job, slot) for slot, job in enumerate(jobs, len(fetched)))
        return Queue(parts, begun, fetched, self._family(station.family))

    def _gone_in(self, job: JobView) -> float:
        if job.vehicle is None or job.destination is None:
            return 0.0
        kind = self._shop.vehicles[job.vehicle].spec.type
        ride = self._drive(kind.name, *self._ends(job.station, job.destination))
        return max(0.0, arrives_in(self._shop, job) - ride - kind.handling_time)

    def _ends(self, origin: str, to: str) -> tuple[str | None, str | None]:
        return self._shop.plant.stations[origin].pick, self._shop.plant.stations[to].drop

    def _drive(self, name: str, start: str | None, goal: str | None) -> float:
        if start is None or goal is None:
            return NO_WAY
        kind, seconds = (
            self._shop.plant.vehicle_types[name],
            self._shop.roadmaps[name].travel_time(start, goal),
        )
        ramps = kind.speed / kind.acceleration if kind.acceleration and seconds else 0.0
        return seconds + ramps if seconds < math.inf else NO_WAY

    def _measure_floor(self) -> Floor:
        plant, names = self._shop.plant, self.stations
        kinds = plant.vehicle_types.values()
        families = [family for family in self._families if family != ""]
        return Floor(
            machines=tuple(
                plain.Machine(
                    each.input_buffer or 0,
                    each.output_buffer or 0,
                    (each.output_buffer or 1) if each.reports_jobs else 1,
                    not self._shop.flows.needs_vehicle(each.name, each.name),
                )
                for each in plant.machines
            ),
            loaded=np.array(
                [
                    [
                        [self._drive(kind.name, *self._ends(a, b)) + 2 * kind.handling_time for b in names]
                        for a in names
                    ]
                    for kind in kinds
                ],
                float,
            ),
            empty=np.array(
                [[self.approach(kind.name, plant.stations[name].drop) for name in names] for kind in kinds],
                float,
            ),
            handling=tuple(kind.handling_time for kind in kinds),
            setups=np.array(
                [
                    [[each.setup_time(old, new) if new else 0.0 for new in families] for old in families]
                    for each in plant.machines
                ],
                float,
            ),
        )


def arrives_in(shop: ShopView, job: JobView) -> float:
    """Seconds until a job whose move is admitted should be at its destination."""
    return arrival(shop, job) - shop.now
