"""A batch as the solvers see it: numbered tasks and whole ticks.

A task is an operation with the trip that brings its job. A job's delivery is one more task, of no
duration, at its sink.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from controller.planning.batch import Batch

Ints = NDArray[np.int32]
MAX_TICKS = 2**29  # a head and a tail must add up within 32 bits


@dataclass(frozen=True)
class Task:
    job: int
    index: int
    options: dict[int, int]  # location to ticks
    first: bool
    last: bool
    delivery: bool
    family: str = ""


class Tasks:
    """`exact` is false when times had to be rounded to fit, so that a proof in ticks proves nothing."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.scale, self.exact = _tick_scale(batch)
        self.fleet = len(batch.vehicles)
        self.places = len(batch.locations)
        self.all = [task for job in range(len(batch.jobs)) for task in self._tasks_of(job)]
        self.loaded = self._matrix(batch.travel_loaded)
        self.empty = self._matrix(batch.travel_empty)
        self.origin = [batch.index[job.origin] for job in batch.jobs]
        self.job_ready = [self.ticks(job.ready) for job in batch.jobs]
        self.machine_ready = [self.ticks(batch.free_from(name)) for name in batch.locations]
        self.vehicle_start = [batch.index[vehicle.start] for vehicle in batch.vehicles]
        self.vehicle_ready = [self.ticks(vehicle.ready) for vehicle in batch.vehicles]

    def __len__(self) -> int:
        return len(self.all)

    def ticks(self, time: float) -> int:
        return round(time * self.scale)

    def time(self, ticks: float) -> float:
        return round(ticks / self.scale, 9)

    def setup(self, place: int, old: str | None, new: str) -> int:
        return self.ticks(self.batch.setup_time(self.batch.locations[place], old, new))

    def first_family(self, place: int) -> str | None:
        return self.batch.set_up_for.get(self.batch.locations[place])

    def needing_setups(self) -> dict[int, list[int]]:
        """For each machine that has set-ups, the tasks that it can do."""
        places = (self.batch.index[name] for name in self.batch.setups)
        able = {place: [n for n, task in enumerate(self.all) if place in task.options] for place in places}
        return {place: numbers for place, numbers in able.items() if numbers}

    def origins(self, number: int) -> list[int]:
        """Where the task's job may be before it."""
        task = self.all[number]
        return [self.origin[task.job]] if task.first else list(self.all[number - 1].options)

    def _tasks_of(self, number: int) -> list[Task]:
        batch, job = self.batch, self.batch.jobs[number]
        stops = [*job.operations, *([{job.sink: 0}] if batch.deliver and batch.vehicles else [])]
        return [
            Task(
                job=number,
                index=index,
                options={batch.index[name]: self.ticks(time) for name, time in stop.items()},
                first=index == 0,
                last=index == len(stops) - 1,
                delivery=index == len(job.operations),
                family=job.family(index) if index < len(job.operations) else "",
            )
            for index, stop in enumerate(stops)
        ]

    def _matrix(self, times: tuple[tuple[float, ...], ...]) -> Ints:
        """One row and column of zeros are added, for "nowhere": a vehicle with no further trip."""
        matrix = np.zeros((self.places + 1, self.places + 1), np.int32)
        if self.fleet:
            matrix[:-1, :-1] = np.rint(np.array(times, float) * self.scale)
        return matrix


def _tick_scale(batch: Batch) -> tuple[float, bool]:
    operations = [operation for job in batch.jobs for operation in job.operations]
    rows = (*batch.travel_loaded, *batch.travel_empty) if batch.vehicles else ()
    travel = {time for row in rows for time in row}
    offsets = {job.ready for job in batch.jobs}
    offsets |= {vehicle.ready for vehicle in batch.vehicles} | set((batch.machine_ready or {}).values())
    horizon = sum(max(operation.values()) for operation in operations) + 2 * max(offsets, default=0)
    horizon += 2 * max(travel, default=0) * (len(operations) + len(batch.jobs))
    setups = {time for each in batch.setups.values() for time in each.times}
    horizon += max(setups, default=0) * len(operations)
    finest = MAX_TICKS / max(horizon, 1e-9)
    scale = 1
    for time in travel | offsets | setups | {time for operation in operations for time in operation.values()}:
        fraction = Fraction(time).limit_denominator(10**6)
        scale = math.lcm(scale, fraction.denominator)
        if scale > finest or not math.isclose(fraction, time, rel_tol=1e-12):
            return finest, False
    return scale, True
