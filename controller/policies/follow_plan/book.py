"""A plan's visits, against the live shop. Progress is read from the jobs, so it survives a restart."""

from collections import deque
from collections.abc import Iterable

from controller.planning.from_plant import Visit
from controller.policies.base import ShopView
from controller.policies.queries import step_after_move
from controller.policies.views import JobView
from controller.state.job import ENDED, Stage


class PlanBook:
    def __init__(self, visits: Iterable[Visit]) -> None:
        self._by_job: dict[str, dict[int, Visit]] = {}
        self._queues: dict[str, deque[Visit]] = {}
        self._tours: dict[str, deque[Visit]] = {}
        visits = sorted(visits, key=lambda visit: (visit.leave, visit.step))
        for visit in visits:
            if visit.vehicle is not None:
                self._tours.setdefault(visit.vehicle, deque()).append(visit)
        for visit in sorted(visits, key=lambda visit: (visit.start, visit.step)):
            self._by_job.setdefault(visit.job, {})[visit.step] = visit
            self._queues.setdefault(visit.station, deque()).append(visit)

        self.span = max((visit.start for visit in visits), default=0.0)
        self.zero = 0.0  # the shop's time at which the plan's is 0

    def __contains__(self, job_id: str) -> bool:
        return job_id in self._by_job

    def open_jobs(self, shop: ShopView) -> list[JobView]:
        jobs = [job for job in map(shop.job, self._by_job) if job is not None]
        for job in jobs:
            if job.stage in ENDED:
                del self._by_job[job.id]
        return [job for job in jobs if job.stage not in ENDED]

    def is_complete(self, shop: ShopView) -> bool:
        """Whether every planned job has been submitted."""
        return all(shop.job(job_id) is not None for job_id in self._by_job)

    def delay(self, shop: ShopView, jobs: Iterable[JobView]) -> float:
        """How long the most overdue move is overdue. Negative ahead of the plan."""
        visits = (
            self.next_visit(job)
            for job in jobs
            if job.destination is None and not (job.held or shop.blocked(job))
        )
        return (
            shop.now
            - self.zero
            - min((visit.leave for visit in visits if visit), default=shop.now - self.zero)
        )

    def next_visit(self, job: JobView) -> Visit | None:
        return self._by_job.get(job.id, {}).get(job.next_step)

    def ahead_of(self, shop: ShopView, visit: Visit, expect_absent: bool) -> Visit | None:
        """The first visit that is due at the same machine before this one, and can still be expected."""
        return self._first_before(shop, self._queues[visit.station], visit, expect_absent)

    def carried_first(self, shop: ShopView, visit: Visit, expect_absent: bool) -> Visit | None:
        """The same, among the trips of the visit's vehicle."""
        return self._first_before(shop, self._tours[visit.vehicle or ""], visit, expect_absent)

    def _first_before(
        self, shop: ShopView, queue: deque[Visit], visit: Visit, expect_absent: bool
    ) -> Visit | None:
        while queue and self._is_past(shop, queue[0]):
            queue.popleft()
        for other in queue:
            if other == visit:
                break
            job = shop.job(other.job)
            if (
                expect_absent
                if job is None
                else not (self._is_past(shop, other) or _is_stuck(shop, job, other))
            ):
                return other
        return None

    def _is_past(self, shop: ShopView, visit: Visit) -> bool:
        job = shop.job(visit.job)
        if job is None:
            return visit.job not in self._by_job
        return job.stage in ENDED or step_after_move(job) > visit.step


def _is_stuck(shop: ShopView, job: JobView, visit: Visit) -> bool:
    if job.held or shop.blocked(job) or visit.station in shop.out_of_reach:
        return True
    if job.destination in shop.out_of_reach or (
        job.stage in (Stage.QUEUED, Stage.WORKING) and not shop.stations[job.station].available
    ):
        return True
    waits = job.stage in (Stage.WAITING, Stage.READY) and job.destination is None
    return waits and job.next_step == visit.step and shop.refusal(job, visit.station) is not None
