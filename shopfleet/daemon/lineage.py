"""Which history of the plant this daemon carries on. It is stored with each commit."""

import secrets
import time
from typing import Any

from adapters.mqtt.messages import Standing
from adapters.mqtt.protocol import JobNote
from adapters.store.contents import Contents
from controller.core import Controller
from shopfleet.daemon.clock import Clock


class Lineage:
    def __init__(self, controller: Controller, clock: Clock, durable: bool) -> None:
        self._controller, self._clock = controller, clock
        self._standing = Standing(durable=durable)
        self._id = secrets.token_hex(4)
        self._marks_from = 0.0  # plant time; older jobs went to their stations without a mark
        self._first_job: float | None = None

    def resume(self, contents: Contents) -> None:
        """Call it once the clock has resumed."""
        if stored := contents.stamp.get("lineage"):
            self._id, self._marks_from, self._first_job = stored
        elif any(key.startswith("job/") for key in contents.records):  # a store of release 0.1.0
            self._marks_from, self._first_job = self._clock.now(), self._clock.to_wall(0.0)

    def lead(self, store: str, term: int, took_over: bool) -> None:
        """Note our term in a shared store. A standby that takes over is no newcomer to the plant."""
        self._standing = Standing(durable=True, store=store, term=term, commanded=took_over)

    def stamp(self) -> dict[str, Any]:
        return {**self._clock.stamp(), "lineage": [self._id, self._marks_from, self._had_jobs_since()]}

    def standing(self) -> Standing:
        return self._standing.model_copy(update={"first_job": self._had_jobs_since()})

    def note_on(self, job_id: str) -> JobNote:
        """The mark tells a job from any other that had its id, in this history or in another."""
        job = self._controller.shop.jobs.get(job_id)
        if job is None:
            return JobNote()
        mark = f"{self._id}-{job.submitted:.3f}" if job.submitted >= self._marks_from else ""
        return JobNote(mark, job.cancelled)

    def _had_jobs_since(self) -> float | None:
        jobs = self._controller.shop.jobs
        if self._first_job is None and (jobs.open or jobs.ended):
            self._first_job = time.time()
        return self._first_job
