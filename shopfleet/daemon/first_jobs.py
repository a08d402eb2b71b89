"""Submits the orders or the plan with which a daemon begins."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import starmap
from typing import TYPE_CHECKING

import structlog

from adapters.web.backend import Backend, Unavailable
from controller.events import JobSubmitted, OrderLine, PlaceOrder
from controller.planning.from_plant import PlannedJob

if TYPE_CHECKING:
    from adapters.web.order_schemas import NewOrder

JOBS_AT_ONCE = 200

log = structlog.get_logger()


@dataclass(frozen=True)
class FirstJobs:
    """A due time that is a date becomes plant time only here, however long the daemon took to start."""

    orders: "Sequence[NewOrder]" = ()
    planned: Sequence[PlannedJob] = ()

    async def submit(self, backend: Backend) -> None:
        try:
            await self._submit_plan(backend)
            if self.orders:
                await self._place_orders(backend)
        except Unavailable as error:
            log.error("jobs were not submitted", reason=str(error))

    async def gather_plan(self, backend: Backend) -> None:
        """Make the plan's jobs, which someone else has submitted one by one, the parts of their orders."""
        orders: dict[str, Counter[str]] = {}
        for job in self.planned:
            if job.order:
                orders.setdefault(job.order, Counter())[job.product] += 1
        for order, parts in orders.items():
            await backend.submit(PlaceOrder(order, tuple(starmap(OrderLine, parts.items())), by="--plan"))

    async def _submit_plan(self, backend: Backend) -> None:
        clock, start = backend.clock, backend.clock.now()

        def submission(job: PlannedJob) -> JobSubmitted:
            due = None if job.due is None else start + job.due
            if job.due_at is not None:
                due = clock.from_wall(datetime.fromisoformat(job.due_at).timestamp())
            return JobSubmitted(job.id, job.product, job.priority, due, "--plan", job.order)

        for first in range(0, len(self.planned), JOBS_AT_ONCE):
            some = map(submission, self.planned[first : first + JOBS_AT_ONCE])
            await asyncio.gather(*map(backend.submit, some))

    async def _place_orders(self, backend: Backend) -> None:
        from adapters.web.order_desk import place_orders

        for receipt in await place_orders(backend, self.orders, "--orders"):
            if receipt.outcome == "rejected":
                log.error("order rejected", order=receipt.id, reason=receipt.note)
            elif receipt.outcome == "differs":
                log.warning(
                    "order differs from its list, and is left as it is",
                    order=receipt.id,
                    differs_in=", ".join(dict.fromkeys(each.what for each in receipt.differences)),
                    hint="shopfleet submit --update applies the list",
                )
