"""Live occupancy of one station."""

from dataclasses import dataclass, field

from controller.commands import Access
from controller.model.plant import Station
from controller.state.freshness import Freshness
from controller.state.job import Job


@dataclass(eq=False, slots=True)
class StationState:
    spec: Station
    input: list[Job] = field(default_factory=list)  # first come, first served
    working: Job | None = None
    output: list[Job] = field(default_factory=list)  # oldest first; a source's jobs are in the backlog
    inbound: list[Job] = field(default_factory=list)  # admitted, and not here yet
    blocked: bool = False
    up: bool = True
    in_service: bool = True
    in_touch: bool = False
    mismatch: str | None = None  # how its report differs from our record, once that has lasted

    # Parts that take a place but are no job of ours: what a sink still holds, or a stranger in a machine.
    other_parts: int = 0
    missing: list[str] = field(default_factory=list)
    differs_since: float | None = None

    # The link.
    revision: int = 0
    echoed: bool = False
    sent_at: float = 0.0
    heard_at: float | None = None
    freshness: Freshness = field(default_factory=Freshness)
    requests: dict[str, Access] = field(default_factory=dict)  # by vehicle
    permits: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def jobs(self) -> list[Job]:
        """Those present, in the order in which they come out."""
        return [*self.output, *([self.working] if self.working else ()), *self.input]

    @property
    def occupied(self) -> int:
        return len(self.input) + (self.working is not None) + len(self.output) + self.other_parts

    @property
    def being_fetched(self) -> int:
        return sum(job.destination is not None for job in self.output)

    @property
    def remaining_capacity(self) -> float:
        """Free places once every admitted move is made."""
        return self.spec.places + self.being_fetched - len(self.inbound) - self.occupied

    @property
    def trusted(self) -> bool:
        """We know what is in it."""
        return self.in_touch and self.mismatch is None

    @property
    def available(self) -> bool:
        """It may be given new jobs."""
        return self.in_touch and self.mismatch is None and self.up and self.in_service

    def work_ends_at(self, now: float) -> float:
        """When the operation under way should end, by the plant file's times."""
        job = self.working
        if job is None or self.blocked:
            return now
        return max(now, job.since + job.product.operations[job.step][self.name])
