"""A batch: jobs that are all known, the machines that can do each operation, and the fleet."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from controller.errors import InputError
from controller.model.setups import Setups

Cell = tuple[int, int]
Matrix = tuple[tuple[float, ...], ...]
MAX_VEHICLES = 200


@dataclass(frozen=True)
class BatchJob:
    """`operations` map each eligible machine to its time. The job waits at `origin` from `ready` on.

    The default search draws a job with a higher priority or a near due time towards the front.
    """

    operations: tuple[Mapping[str, float], ...]
    origin: str
    sink: str
    ready: float = 0
    priority: int = 0
    name: str | None = None
    product: str | None = None
    due: float | None = None
    due_at: str | None = None  # the same as a date, in ISO 8601, if it was given as one
    order: str = ""
    families: tuple[str, ...] = ()  # of each operation, if any machine has set-ups

    def family(self, index: int) -> str:
        return self.families[index] if self.families else ""


@dataclass(frozen=True)
class BatchVehicle:
    start: str
    ready: float = 0
    name: str | None = None


@dataclass(frozen=True)
class Grid:
    """A floor of cells, where `#` is blocked and a step to a neighbour takes one time unit."""

    rows: tuple[str, ...]
    cells: Mapping[str, Cell]
    depots: tuple[str, ...] = ("IN", "OUT")  # these hold any number of vehicles

    def is_free(self, cell: Cell) -> bool:
        row, column = cell
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row])
        return inside and self.rows[row][column] != "#"

    def neighbours(self, cell: Cell) -> list[Cell]:
        row, column = cell
        around = [(row - 1, column), (row, column + 1), (row + 1, column), (row, column - 1)]
        return [other for other in around if self.is_free(other)]

    def steps_from(self, start: Cell) -> dict[Cell, int]:
        steps = {start: 0}
        frontier = deque([start])
        while frontier:
            cell = frontier.popleft()
            for other in self.neighbours(cell):
                if other not in steps:
                    steps[other] = steps[cell] + 1
                    frontier.append(other)
        return steps


@dataclass(frozen=True)
class Batch:
    """With no vehicles there is no transport: a job is at its next machine at once."""

    name: str
    locations: tuple[str, ...]
    jobs: tuple[BatchJob, ...]
    vehicles: tuple[BatchVehicle, ...]
    travel_loaded: Matrix
    travel_empty: Matrix
    deliver: bool = False  # whether a last trip takes each job to its sink
    grid: Grid | None = None
    time_unit: str = ""
    from_plant: bool = False  # buffers are small and first come, first served, which the default search heeds
    machine_ready: Mapping[str, float] | None = None
    starts_at: str | None = None  # the date of time 0, in ISO 8601
    setups: Mapping[str, Setups] = field(default_factory=dict)  # by machine. One begins once the job is there
    set_up_for: Mapping[str, str] = field(default_factory=dict)  # each machine's family at the start, if any
    left_to_the_shop: tuple[str, ...] = ()  # what the plant has and the batch does not, in words

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.locations)}

    @cached_property
    def machines(self) -> tuple[str, ...]:
        used = {machine for job in self.jobs for operation in job.operations for machine in operation}
        return tuple(name for name in self.locations if name in used)

    def loaded(self, origin: str, destination: str) -> float:
        return self.travel_loaded[self.index[origin]][self.index[destination]]

    def empty(self, origin: str, destination: str) -> float:
        return self.travel_empty[self.index[origin]][self.index[destination]]

    def free_from(self, machine: str) -> float:
        return (self.machine_ready or {}).get(machine, 0)

    def setup_time(self, machine: str, old: str | None, new: str) -> float:
        return self.setups[machine].time(old, new) if machine in self.setups else 0

    def job_name(self, job: int) -> str:
        return self.jobs[job].name or f"job {job}"

    def vehicle_name(self, vehicle: int) -> str:
        return self.vehicles[vehicle].name or f"vehicle {vehicle}"

    def with_fleet(self, size: int) -> "Batch":
        """The first `size` vehicles. Any beyond the batch's own start where its last one does."""
        if not 0 <= size <= MAX_VEHICLES:
            raise InputError(f"{size} vehicles cannot be planned; give 0 to {MAX_VEHICLES}")
        if size == 0 and (self.grid or self.from_plant):
            raise InputError("0 vehicles cannot serve a grid or a plant; give at least 1")
        spare = BatchVehicle(self.vehicles[-1].start if self.vehicles else self.locations[0])
        return replace(self, vehicles=(*self.vehicles, *[spare] * size)[:size])
