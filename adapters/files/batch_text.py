"""Reads the research formats.

`.fjs` has a header and one line for each job, and `.dat` adds the travel matrix.
"""

from collections.abc import Iterator

from adapters.files.batch_json import MAX_TIME
from controller.errors import InputError
from controller.planning.batch import Batch, BatchJob, BatchVehicle, Matrix

PUBLISHED_FLEET = 2  # a `.dat` file names no fleet, and the published results use two vehicles
MAX_MACHINES = 1000


class _Line:
    def __init__(self, number: int, text: str) -> None:
        self.number = number
        self.words = text.split()
        self.taken = 0

    def error(self, problem: str) -> InputError:
        return InputError(problem, place=f"line {self.number}, number {max(1, self.taken)}")

    def time(self, what: str) -> float:
        self.taken += 1
        if self.taken > len(self.words):
            raise self.error(f"the line ends where {what} should be; add it, or correct the count before it")
        word = self.words[self.taken - 1]
        try:
            value = float(word)
        except ValueError:
            value = -1
        if not 0 <= value <= MAX_TIME:
            raise self.error(f"{word!r} cannot be {what}; write a number from 0 up, such as 12 or 2.5")
        return int(value) if value.is_integer() else value

    def count(self, what: str, most: float = MAX_TIME) -> int:
        value = self.time(what)
        if value != int(value) or not 1 <= value <= most:
            raise self.error(f"{value} cannot be {what}; write a whole number from 1 to {most:.0f}")
        return int(value)

    def finish(self) -> None:
        if self.taken < len(self.words):
            self.taken += 1
            raise self.error(f"{self.words[self.taken - 1]!r} is left over; remove it, or correct the counts")


def batch_from_text(text: str, name: str, with_travel: bool) -> Batch:
    lines = _lines(text)
    header = _next(lines, "the header with the numbers of jobs and machines")
    job_count = header.count("the number of jobs")
    machines = header.count("the number of machines", MAX_MACHINES)
    jobs = tuple(_job(_next(lines, f"job {n + 1} of {job_count}"), machines) for n in range(job_count))
    size = machines + 1
    travel: Matrix = ((0,) * size,) * size
    if with_travel:
        travel = _travel(lines, size)
    for extra in lines:
        fix = (
            "correct the header"
            if with_travel
            else "correct the header, or name a file with travel times .dat"
        )
        raise extra.error(f"more lines than the header announces; {fix}")
    locations = ("LU", *(f"M{number}" for number in range(1, len(travel))))
    fleet = (BatchVehicle("LU"),) * (PUBLISHED_FLEET if with_travel else 0)
    return Batch(name, locations, jobs, fleet, travel, travel)


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            yield _Line(number, line)


def _next(lines: Iterator[_Line], what: str) -> _Line:
    for line in lines:
        return line
    raise InputError(f"{what} is missing; add it", place="end of file")


def _job(line: _Line, machines: int) -> BatchJob:
    operations = []
    for _ in range(line.count("the number of operations")):
        operation: dict[str, float] = {}
        for _ in range(line.count("the number of eligible machines", machines)):
            machine = f"M{line.count('a machine', machines)}"
            if machine in operation:
                raise line.error(f"{machine} is listed twice for one operation; keep one")
            operation[machine] = line.time("a processing time")
        operations.append(operation)
    line.finish()
    return BatchJob(tuple(operations), "LU", "LU")


def _travel(lines: Iterator[_Line], size: int) -> Matrix:
    """A layout may have more machines than the jobs use, so the first row can widen the matrix."""
    rows: list[tuple[float, ...]] = []
    while len(rows) < size:
        line = _next(lines, f"row {len(rows) + 1} of the {size} by {size} travel matrix")
        size = size if rows else max(size, len(line.words))
        rows.append(tuple(line.time("a travel time") for _ in range(size)))
        line.finish()
    return tuple(rows)
