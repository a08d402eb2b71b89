"""Repeats the acceptance of every job that is still at its source, for a client that has joined late."""

import asyncio
from collections.abc import Callable, Sequence

from controller.commands import JobStatus, JobUpdate
from controller.core import Controller
from controller.model.transport import own_steps
from controller.state.job import Stage

AT_ONCE = 200
PAUSE = 0.05  # seconds; a long backlog must not crowd the orders out of the link


class Announcer:
    def __init__(self, controller: Controller, send: Callable[[Sequence[JobUpdate]], None]) -> None:
        self._controller, self._send = controller, send
        self._left: list[str] = []  # the next is last
        self._timer: asyncio.TimerHandle | None = None
        self._asked = False

    def ask(self) -> None:
        """Requests that come during a round share the next one."""
        self._asked = True
        if self._timer is None:
            self._send_some()

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _send_some(self) -> None:
        jobs, self._timer = self._controller.shop.jobs.open, None
        if self._asked and not self._left:
            self._asked, self._left = False, list(reversed(jobs))
        if not self._left:
            return
        some = (jobs.get(self._left.pop()) for _ in range(min(AT_ONCE, len(self._left))))
        waiting = [job for job in some if job is not None and job.stage is Stage.WAITING]
        self._send(
            [
                JobUpdate(
                    job.id,
                    job.product.name,
                    JobStatus.ACCEPTED,
                    "",
                    own_steps(self._controller.shop.plant, job.product),
                )
                for job in waiting
            ]
        )
        self._timer = asyncio.get_running_loop().call_later(PAUSE, self._send_some)
