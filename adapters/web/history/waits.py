"""Notices jobs that stand still, and what held each of them for most of the time."""

from collections import Counter
from dataclasses import dataclass, field

from adapters.web.activity import VehicleActivity, job_state
from adapters.web.describe import root_cause
from adapters.web.history.states import vehicle_state
from controller.state.job import Job, Stage
from controller.state.shop import Shop

SHORTEST_WAIT = 60.0
SAMPLE_EVERY = 30.0
MOST_SAMPLED_AT_ONCE = 10  # following a chain of reasons costs the control loop time
MOST_CAUSES = 20
_BEING_WORKED_ON = ("setting_up", "working", "cancelling")


@dataclass(slots=True)
class Wait:
    job: Job
    stage: Stage
    place: str
    began: float
    sampled_at: float
    ended: float | None = None
    causes: dict[str, float] = field(default_factory=dict)  # seconds for each

    @property
    def cause(self) -> str:
        return max(self.causes, key=self.causes.__getitem__, default="not known")


class Waits:
    """Of the jobs at a source only the first waits. The others are a backlog, and wait for it."""

    def __init__(self, shop: Shop, now: float) -> None:
        self._shop = shop
        self._going: dict[Job, Wait] = {}
        self._swept_at = now  # what held a job before then is not known, or is in the history already
        self.ended: list[Wait] = []

    def going_on(self, now: float) -> list[Wait]:
        return [wait for wait in self._going.values() if now - wait.began >= SHORTEST_WAIT]

    def sweep(self, now: float) -> None:
        book = self._shop.jobs
        firsts = (job for backlog in book.backlogs.values() for job in backlog.by_turn[:1])
        standing = dict.fromkeys(job for job in (*book.in_shop.values(), *firsts) if self._stands(job))
        for job, wait in list(self._going.items()):
            if job not in standing or job.stage is not wait.stage:
                self._end(wait, job.since if job.since > self._swept_at else now)
        for job in standing:
            if job not in self._going:
                fresh = job.since > self._swept_at and job.stage not in (Stage.WORKING, Stage.CARRIED)
                began = job.since if fresh else now
                place = job.vehicle if job.stage is Stage.CARRIED and job.vehicle else job.station
                self._going[job] = Wait(job, job.stage, place, began, began)
        due = [wait for wait in self._going.values() if now - wait.sampled_at >= SAMPLE_EVERY]
        for wait in sorted(due, key=lambda wait: wait.sampled_at)[:MOST_SAMPLED_AT_ONCE]:
            causes = Counter(wait.causes)
            causes.update({root_cause(self._shop, wait.job): round(now - wait.sampled_at)})
            wait.causes, wait.sampled_at = dict(causes.most_common(MOST_CAUSES)), now
        self._swept_at = now

    def end_all(self, now: float) -> None:
        for wait in list(self._going.values()):
            self._end(wait, now)

    def _end(self, wait: Wait, time: float) -> None:
        del self._going[wait.job]
        if time - wait.began >= SHORTEST_WAIT:
            wait.ended = time
            self.ended.append(wait)

    def _stands(self, job: Job) -> bool:
        shop = self._shop
        if job.stage is Stage.CARRIED and job.vehicle is not None and not job.held:
            return vehicle_state(shop, shop.vehicles[job.vehicle]) != VehicleActivity.CARRYING
        return job.stage is not Stage.WORKING or job_state(shop, job) not in _BEING_WORKED_ON
