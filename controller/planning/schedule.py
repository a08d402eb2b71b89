"""What every method returns, and how a solver's decisions become times."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from controller.model.plant import Battery
from controller.planning.batch import Cell
from controller.planning.tasks import Tasks


@dataclass(frozen=True)
class Operation:
    job: int
    index: int
    machine: str
    start: float
    end: float
    setup: float = 0  # the machine's time just before `start`


@dataclass(frozen=True)
class Trip:
    """A loaded leg."""

    job: int
    vehicle: int
    origin: str
    destination: str
    start: float
    end: float


@dataclass(frozen=True)
class Charge:
    """A vehicle's stay on the charger at `place`. Only `pso-ga` plans these."""

    vehicle: int
    place: str
    start: float
    end: float


@dataclass(frozen=True)
class Schedule:
    makespan: float
    operations: tuple[Operation, ...]
    trips: tuple[Trip, ...]
    routes: tuple[tuple[Cell, ...], ...] | None = None
    battery: Battery | None = None  # what the plan assumed
    charges: tuple[Charge, ...] = ()

    @property
    def vehicles_used(self) -> int:
        return len({trip.vehicle for trip in self.trips})

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "makespan": self.makespan,
            "operations": [
                {key: value for key, value in vars(operation).items() if value or key != "setup"}
                for operation in self.operations
            ],
            "trips": [
                {
                    "job": trip.job,
                    "vehicle": trip.vehicle,
                    "from": trip.origin,
                    "to": trip.destination,
                    "start": trip.start,
                    "end": trip.end,
                }
                for trip in self.trips
            ],
        }
        if self.routes is not None:
            document["routes"] = [[list(cell) for cell in route] for route in self.routes]
        if self.battery is not None:
            document["battery"] = {key: getattr(self.battery, key) for key in ("drive_time", "charge_time")}
            document["charges"] = [dict(vars(charge)) for charge in self.charges]
        return document


class Decision(NamedTuple):
    """Do a task at `place`. Its trip and its work may be decided apart, at different points in the order."""

    task: int
    place: int
    vehicle: int
    carries: bool = True
    works: bool = True
    pick_at: float = 0  # earliest times, from a decoder that knows of delays on the way
    drop_at: float = 0


def tidy(time: float) -> float:
    """Drops the dust of float sums, and the `.0` of whole numbers."""
    time = round(float(time), 9)
    return int(time) if time.is_integer() else time


def build_schedule(tasks: Tasks, decisions: Iterable[Decision], in_turn: bool = False) -> Schedule:
    """Starts everything as early as the order of the decisions allows, in the batch's own times.

    With `in_turn`, jobs set off for a machine and reach it in the order in which it works on them.
    """
    batch = tasks.batch
    job_at = [job.origin for job in batch.jobs]
    job_free = [job.ready for job in batch.jobs]
    vehicle_at = [vehicle.start for vehicle in batch.vehicles]
    vehicle_free = [vehicle.ready for vehicle in batch.vehicles]
    machine_free = {name: batch.free_from(name) for name in batch.locations}
    families = dict(batch.set_up_for)
    last_sent: dict[str, tuple[float, float]] = {}  # to each machine: when it set off and when it came
    operations, trips = [], []
    for decision in decisions:
        task, place, vehicle = tasks.all[decision.task], batch.locations[decision.place], decision.vehicle
        job, origin = task.job, job_at[task.job]
        left, came = last_sent.get(place, (0, 0)) if in_turn and not task.delivery else (0, 0)
        if decision.carries and batch.vehicles and origin != place:
            ride = batch.loaded(origin, place)
            ready = max(job_free[job], vehicle_free[vehicle] + batch.empty(vehicle_at[vehicle], origin), left)
            start = tidy(max(ready, came - ride, decision.pick_at))
            end = tidy(max(start + ride, decision.drop_at))
            last_sent[place] = (ready, end)
            trips.append(Trip(job, vehicle, origin, place, start, end))
            job_at[job] = vehicle_at[vehicle] = place
            job_free[job] = vehicle_free[vehicle] = end
        elif decision.carries and in_turn:
            last_sent[place] = (max(job_free[job], left), max(job_free[job], came))
        if decision.works and not task.delivery:
            setup = tidy(batch.setup_time(place, families.get(place), task.family))
            families[place] = task.family
            start = tidy(max(job_free[job], machine_free[place]) + setup)
            end = tidy(start + batch.jobs[job].operations[task.index][place])
            operations.append(Operation(job, task.index, place, start, end, setup))
            job_free[job] = machine_free[place] = end
    return _assemble(operations, trips)


def by_task(tasks: Tasks, schedule: Schedule) -> Iterator[tuple[int, Operation | None, Trip | None]]:
    """Each task's operation, which a delivery lacks, and its trip, unless the job stays where it is."""
    operations = {(operation.job, operation.index): operation for operation in schedule.operations}
    trips: dict[int, list[Trip]] = {job: [] for job in range(len(tasks.origin))}
    for trip in schedule.trips:
        trips[trip.job].append(trip)
    for number, task in enumerate(tasks.all):
        operation, waiting = operations.get((task.job, task.index)), trips[task.job]
        moves = waiting and (operation is None or waiting[0].origin != operation.machine)
        yield number, operation, waiting.pop(0) if moves else None


def _assemble(operations: Sequence[Operation], trips: Sequence[Trip]) -> Schedule:
    return Schedule(
        makespan=max([0, *(operation.end for operation in operations), *(trip.end for trip in trips)]),
        operations=tuple(sorted(operations, key=lambda operation: (operation.job, operation.index))),
        trips=tuple(sorted(trips, key=lambda trip: trip.start)),
    )
