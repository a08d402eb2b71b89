"""Jobs coming in: the plant's own arrivals, and those that someone else submits."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adapters.own_routing import read_step
from controller.commands import JobStatus, JobUpdate
from controller.errors import InputError
from controller.events import JobSubmitted
from controller.model.transport import ARROW, Step, find_product, transport_name
from simulator.clock import Timer
from simulator.floor import Floor
from simulator.parts import Fate, Workpiece
from simulator.stations import VirtualSource, VirtualStore


@dataclass(frozen=True, slots=True)
class Arrival:
    """One job of a given list. Times are seconds from the start of the run."""

    product: str
    at: float = 0.0
    id: str | None = None  # None: the next free number
    priority: int = 0
    due: float | None = None
    operations: tuple[Step, ...] = ()  # see `between`

    @classmethod
    def between(
        cls, origin: str, to: str, operations: Sequence[Mapping[str, Any]] = (), **fields: Any
    ) -> "Arrival":
        """A job with a routing of its own. Operations are written as in a plant file."""
        return cls(transport_name(origin, to), operations=read_steps(operations), **fields)


def read_steps(operations: Sequence[Mapping[str, Any]]) -> tuple[Step, ...]:
    try:
        return tuple(map(read_step, operations))
    except ValueError as error:
        raise InputError(str(error)) from None


class Intake:
    def __init__(
        self,
        floor: Floor,
        sources: Mapping[str, VirtualSource],
        jobs: int | Sequence[Arrival] | None,
        prefix: str,
    ) -> None:
        self.arrived = 0
        self.unanswered: dict[str, JobSubmitted] = {}
        self._floor = floor
        self._sources = sources
        self._prefix = prefix
        self._numbers = itertools.count(1)
        self._named: set[str] = set()
        self._timer = Timer(floor.env, self._admit)
        self._dated: set[str] = set()  # the jobs whose lateness needs no word from the controller
        self._coming = (
            self._random_arrivals(jobs)
            if jobs is None or isinstance(jobs, int)
            else self._listed_arrivals(jobs)
        )
        self._next = next(self._coming, None)

    @property
    def exhausted(self) -> bool:
        return self._next is None

    def start(self) -> None:
        if self._next is not None:
            self._timer.start(self._next.at - self._floor.env.now)

    def submit(
        self,
        product: str,
        job: str | None = None,
        priority: int = 0,
        due: float | None = None,
        steps: tuple[Step, ...] = (),
    ) -> str:
        """A job arrives now. Returns its id."""
        self._check_product(product, steps)
        while job is None:
            number = f"{self._prefix}{next(self._numbers)}"
            job = None if number in self._named or self._known(number) else number
        self.expect(job, product, due, steps)
        if due is not None:
            self._dated.add(job)
        self.unanswered[job] = submission = JobSubmitted(job, product, priority, due, operations=steps)
        self._floor.emit(submission)
        return job

    def resend(self, limit: int = 200) -> None:
        """Repeat the oldest submissions that have had no answer."""
        for submission in list(itertools.islice(self.unanswered.values(), limit)):
            self._floor.emit(submission)

    def expect(self, job: str, product: str, due: float | None = None, steps: Sequence[Step] = ()) -> None:
        """Put a job's part at its source, unless it has been here already."""
        floor = self._floor
        early = floor.parts.get(job) if steps else None
        if self._known(job) and early is None:
            return
        try:
            spec = find_product(floor.plant, product, steps)
        except InputError:
            return
        floor.referee.allow_for(spec)
        if early is not None:
            early.product = spec  # an order, which names no operations, may have told of the job first
            return
        part = self._sources[spec.source].queue[job] = Workpiece(job, spec, floor.env.now, spec.source, due)
        floor.enter(part)
        self.arrived += 1
        if floor.trace:
            floor.trace(
                {"event": "arrive", "t": part.arrived, "job": job, "product": product, "station": spec.source}
            )

    def update(self, news: JobUpdate) -> None:
        floor, status = self._floor, news.status
        ours = self.unanswered.pop(news.job, None) is not None
        if status is JobStatus.ACCEPTED:
            self.expect(news.job, news.product, steps=news.operations)
        part = floor.parts.get(news.job)
        if status in (JobStatus.ACCEPTED, JobStatus.STARTED):
            if part is not None:
                floor.acknowledge(part)
            return
        floor.taken.pop(news.job, None)
        if status is JobStatus.FINISHED and news.reason == "late" and news.job not in self._dated:
            # Another sender's due time is known only to the controller.
            self._dated.add(news.job)
            floor.late += floor.env.now >= floor.warmup and floor.fates.get(news.job) is Fate.FINISHED
        withdrawn = status is JobStatus.CANCELLED or (status is JobStatus.REJECTED and ours)
        if part is not None and withdrawn and not part.started:
            del self._sources[part.place].queue[part.id]
            floor.leave(part, Fate.WITHDRAWN)
        elif (
            part is not None
            and (withdrawn or (status is JobStatus.FINISHED and part.unseen))
            and isinstance(store := self._sources.get(part.place), VirtualStore)
        ):
            store.keep_as_load(part.id)
            floor.referee.job_claimed(news.job, status, floor.fates[part.id])
        elif status is not JobStatus.REJECTED and (truth := part or floor.fates.get(news.job)):
            floor.referee.job_claimed(news.job, status, truth)

    def _known(self, job: str) -> bool:
        return job in self._floor.parts or job in self._floor.fates

    def _check_product(self, product: str, steps: Sequence[Step]) -> None:
        plant = self._floor.plant
        if ARROW in product or steps:
            find_product(plant, product, steps)
        elif product not in plant.products:
            raise InputError(
                f"{plant.name} makes no product {product!r}; use one of {', '.join(plant.products)}"
            )

    def _admit(self) -> None:
        assert self._next is not None
        moment = self._next.at
        while (arrival := self._next) is not None and arrival.at <= moment:
            self._next = next(self._coming, None)
            self.submit(arrival.product, arrival.id, arrival.priority, arrival.due, arrival.operations)
        self.start()

    def _listed_arrivals(self, jobs: Sequence[Arrival]) -> Iterator[Arrival]:
        for job in jobs:
            self._check_product(job.product, job.operations)
            if not 0 <= job.at < math.inf:
                raise InputError(f"a job of {job.product} arrives at {job.at}; give seconds from 0 on")
            if job.id in self._named:
                raise InputError(f"two jobs have the id {job.id!r}; give each its own")
            if job.id is not None:
                self._named.add(job.id)
        return iter(sorted(jobs, key=lambda job: job.at))

    def _random_arrivals(self, limit: int | None) -> Iterator[Arrival]:
        """Draw a Poisson stream. If the plant gives no rate, a limited number of jobs all arrive at once."""
        floor = self._floor
        rate = floor.simulation.arrivals_per_hour / 3600
        if not floor.plant.products or (not rate and limit is None):
            return
        gaps, choices = floor.stream("arrival times"), floor.stream("products")
        mix, changes = floor.simulation.mix, sorted(floor.simulation.mix_changes, key=lambda c: -c.at)
        at = 0.0
        for _ in itertools.count() if limit is None else range(limit):
            at += gaps.expovariate(rate) if rate else 0.0
            while changes and changes[-1].at <= at:
                mix = changes.pop().mix
            weights = mix or dict.fromkeys(floor.plant.products, 1.0)
            yield Arrival(choices.choices(list(weights), list(weights.values()))[0], at)
