"""The loads in one store. Only `jobs/stock.py` changes this."""

from dataclasses import dataclass, field

from controller.state.job import Job
from controller.state.stored import Mark, stored


@stored("free_loads", "uncounted")
@dataclass(eq=False, slots=True)
class Stock:
    mark: Mark
    free_loads: int = 0  # no job has spoken for them
    spoken_for: int = 0  # those of jobs that start here, until they are picked
    uncounted: int = 0  # of those, how many we know of only from their jobs' submissions
    awaiting: list[Job] = field(default_factory=list)  # jobs with no load yet, oldest first
    bound_here: int = 0  # open jobs that can end nowhere else
    # Of those, the plain moves that have yet to leave a store with limited places, oldest first.
    transfers: dict[Job, None] = field(default_factory=dict)
