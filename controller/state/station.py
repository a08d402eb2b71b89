"""Live occupancy of one station."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.commands import Access, Handling
from controller.model.plant import Station
from controller.state.freshness import Freshness
from controller.state.job import Job
from controller.state.store import Stock
from controller.state.stored import Mark, stored


class Withheld(NamedTuple):
    """A request that a station has left without a permit for too long."""

    request: Access
    since: float


@stored("in_service", machine_mark=("family", "setup_time", "pace", "paces_seen"))
@dataclass(eq=False, slots=True)
class StationState:
    mark: Mark  # the plant's record
    name: str
    spec: Station
    stock: Stock | None = None  # of a store
    machine_mark: Mark | None = None  # a machine's own record

    # What it holds. Changed by `jobs/ledger.py`.
    input: list[Job] = field(default_factory=list)  # first come, first served
    working: Job | None = None
    working_with: list[Job] = field(default_factory=list)  # the rest of a batch
    output: list[Job] = field(default_factory=list)  # oldest first; a source's jobs are in the backlog
    inbound: list[Job] = field(default_factory=list)  # admitted, and not here yet
    other_parts: int = 0  # in none of these lists: what a sink or a store holds, or a stranger in a machine
    family: str | None = None  # of the last job begun
    worked_at: float = 0.0  # when it last ended an operation
    setup_time: float = 0.0  # that the jobs on the machine needed first

    # How long it really takes. Changed by `stations/pace.py`.
    pace: float = 1.0  # as a multiple of the plant file's times
    paces_seen: tuple[float, ...] = ()
    file_times: float = 0.0  # the sum of its times in the plant file, by which a change of those is noticed
    disturbed_at: float = 0.0  # when it was last down, blocked or out of touch

    # How its reports differ from that. Changed by `stations/contents.py`.
    missing: list[str] = field(default_factory=list)
    differs_since: float | None = None
    mismatch: str | None = None  # the difference in words, once it has lasted
    uncollected_since: float | None = None  # a sink has held parts since then, and none has been taken out

    # Whether it serves, and our exchange with it. Changed by `stations/link.py`.
    in_service: bool = True
    up: bool = True
    blocked: bool = False
    in_touch: bool = False
    fell_silent: bool = False  # and has sent nothing since
    revision: int = 0
    echoed: bool = False
    sent_at: float = 0.0
    heard_at: float | None = None
    freshness: Freshness = field(default_factory=Freshness)
    permits: tuple[str, ...] = ()  # the ids of the requests that it grants

    # Changed by `stations/permits.py`.
    requests: dict[str, Access] = field(default_factory=dict)  # by vehicle
    unpermitted: dict[Handling, Withheld] = field(default_factory=dict)
    has_permitted: bool = False  # anything, since we started

    @property
    def jobs(self) -> list[Job]:
        """Those present, in the order in which they come out."""
        return [*self.output, *self.on_machine, *self.input]

    @property
    def on_machine(self) -> list[Job]:
        return [self.working, *self.working_with] if self.working else []

    @property
    def fetchable_places(self) -> int:
        """From how many places a job can be picked. Where parts are only counted, the oldest goes first."""
        return (self.spec.output_buffer or 1) if self.spec.reports_jobs else 1

    @property
    def fetchable(self) -> list[Job]:
        """The jobs that reach such a place with no further move. Those still on the road do not count."""
        return [job for job in self.jobs if job.destination is None][: self.fetchable_places]

    @property
    def occupied(self) -> int:
        working = (self.working is not None) + len(self.working_with)
        return len(self.input) + working + len(self.output) + self.other_parts

    @property
    def being_fetched(self) -> int:
        return sum(job.destination is not None for job in self.output)

    @property
    def remaining_capacity(self) -> float:
        """Free places once every admitted move is made."""
        return self.spec.places + self.being_fetched - len(self.inbound) - self.occupied

    @property
    def room_to_drop(self) -> float:
        """How many parts a vehicle could put down here now."""
        if self.stock is not None:
            # A load that is put in for a new job must not take a place that was promised before.
            return self.spec.places - self.occupied + self.stock.uncounted
        size = self.spec.input_buffer
        if size == 0:
            # The part goes straight on the machine, where it may already be from its last operation.
            finished = [] if self.spec.output_buffer else self.output
            in_the_way = sum(job.destination != self.name or job.vehicle is not None for job in finished)
            return 1 - len(self.input) - len(self.on_machine) - self.other_parts - in_the_way
        return math.inf if size is None else size - len(self.input) - self.other_parts

    @property
    def room_for_good(self) -> float:
        """How many more jobs can end here, if only the open jobs take anything out."""
        if self.stock is None:
            return self.spec.places - self.occupied
        return self.spec.places - self.stock.free_loads + len(self.stock.awaiting)

    @property
    def is_stocked_up(self) -> bool:
        """It is a store that is full of loads which no job will take away."""
        return self.stock is not None and self.stock.free_loads >= self.spec.places

    @property
    def is_overbooked(self) -> bool:
        """It is a store that has filled up since a job set off for it."""
        is_full = self.stock is not None and self.room_to_drop <= 0
        return is_full and any(job not in self.output for job in self.inbound)

    @property
    def trusted(self) -> bool:
        """We know what is in it."""
        return self.in_touch and self.mismatch is None

    @property
    def available(self) -> bool:
        """It may be given new jobs."""
        return self.in_touch and self.mismatch is None and self.up and self.in_service

    def work_ends_at(self, now: float) -> float:
        """When the operation under way should end, set-up included."""
        job = self.working
        if job is None or self.blocked:
            return now
        return max(now, job.since + self.setup_time + self.pace * self.nominal_time)

    @property
    def nominal_time(self) -> float:
        """Of the operation under way. A batch takes as long as its longest."""
        if self.working_with:
            return max(job.work_time(self.name) for job in self.on_machine)
        return self.working.work_time(self.name) if self.working else 0.0
