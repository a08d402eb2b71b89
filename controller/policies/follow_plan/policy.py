"""Follows a plan's machines and order, and plans the rest again when the shop changes or falls behind.

The plan's times only rank the moves. A move goes to the vehicle that its visit names, in that vehicle's
planned order, or else to the one that can be there first. A job leaves the plan's order only where keeping
it would stop the shop: its machine is down, the job before it cannot come, it blocks a full output buffer,
or nothing else is under way.
"""

import math
from collections.abc import Iterable, Iterator

from controller.commands import Compute
from controller.planning.from_plant import Visit
from controller.policies.base import CallAgain, Proposal, ShopView
from controller.policies.follow_plan.book import PlanBook
from controller.policies.follow_plan.replanning import plan_the_rest
from controller.policies.follow_plan.round import Round
from controller.policies.queries import first_waiting, sources
from controller.policies.views import JobView

ROLL_CALL = 60.0  # seconds from the first job for the other jobs and the devices to show up
REPLAN_PAUSE = 30.0  # between two requests for a new plan
REPLAN_PATIENCE = 600.0  # after which an answer counts as lost
# How far the shop may fall behind a plan: as a share of the plan's length, and at least in seconds.
DRIFT, LEAST_DRIFT = 0.05, 240.0
SOURCE_WINDOW = 50

_Shape = tuple[frozenset[str], frozenset[str]]  # the stations and the vehicles that are out


class FollowPlan:
    def __init__(self, visits: Iterable[Visit]) -> None:
        self.replans = 0
        self._book = PlanBook(visits)
        self._began: float | None = None
        self._planned_for: _Shape = (frozenset(), frozenset())
        self._priorities: dict[str, int] = {}  # of the jobs, as last planned
        self._asked_at = -math.inf
        self._awaited: str | None = None
        self._requests = 0
        self._running = False

    def decide(self, shop: ShopView) -> Iterator[Proposal]:
        self._take_new_plan(shop)
        waiting = (job for source in sources(shop) for job in first_waiting(shop, source, SOURCE_WINDOW))
        jobs = list(
            {job.id: job for job in (*self._book.open_jobs(shop), *shop.in_shop.values(), *waiting)}.values()
        )
        if not jobs:
            return
        if self._began is None:
            self._began = shop.now
        settling = shop.now < self._began + ROLL_CALL
        if settling:
            yield CallAgain(self._began + ROLL_CALL)
        if not self._running:
            # Jobs come one by one, and the first to come must not take the vehicles of the first in the plan.
            if settling and not self._book.is_complete(shop):
                return
            self._running = True
            self._book.zero += self._book.delay(shop, jobs)
        if not settling:
            yield from self._replan_if_changed(shop, jobs)
        yield from Round(shop, self._book, settling, replanning=self._awaited is not None).dispatch(jobs)

    def _take_new_plan(self, shop: ShopView) -> None:
        answer = shop.take_result(self._awaited) if self._awaited else None
        if answer is not None or shop.now >= self._asked_at + REPLAN_PATIENCE:
            self._awaited = None
        if answer is not None and answer[0] is not None:
            self._book = PlanBook(Visit(*visit) for visit in answer[0])
            self._book.zero = self._asked_at
            self.replans += 1

    def _replan_if_changed(self, shop: ShopView, jobs: list[JobView]) -> Iterator[Proposal]:
        shape = (
            frozenset(shop.out_of_reach),
            frozenset(name for name, vehicle in shop.vehicles.items() if not vehicle.can_work),
        )
        if not self._requests:
            self._priorities = {
                job.id: job.priority for job in jobs if job.id in self._book
            } | self._priorities
        on_time = self._book.delay(shop, jobs) < max(LEAST_DRIFT, DRIFT * self._book.span)
        same_jobs = all(self._priorities.get(job.id) == job.priority for job in jobs)
        if shape == self._planned_for and same_jobs and on_time:
            return
        next_request = self._asked_at + (REPLAN_PATIENCE if self._awaited else REPLAN_PAUSE)
        if shop.now < next_request:
            yield CallAgain(next_request)
            return
        self._planned_for, self._priorities = shape, {job.id: job.priority for job in jobs}
        self._requests += 1
        self._book.zero += self._book.delay(shop, jobs)
        task = plan_the_rest(shop, jobs)
        if task is not None:
            self._asked_at, self._awaited = shop.now, f"plan-{self._requests}"
            yield Compute(self._awaited, task)
