"""Keeps a plan for the next stretch fresh, and says when the prices must decide instead."""

import math
from collections.abc import Generator, Iterator
from functools import partial

from controller.commands import Compute
from controller.planning.rolling.task import search
from controller.policies.base import CallAgain, Expect, Hold, Proposal, ShopView
from controller.policies.flow.admission import Admission
from controller.policies.flow.ahead import requests
from controller.policies.flow.ahead.following import Following, Planned, still_valid
from controller.policies.flow.ahead.requests import Request, Requests
from controller.policies.flow.ahead.scope import is_orderly
from controller.policies.flow.ahead.selection import AT_ONCE
from controller.policies.flow.cost_table import CostTable
from controller.policies.views import JobView, VehicleView
from controller.state.job import Stage

_KEY = "flow.plan"
LEAST_BACKLOG = 6
RENEW_AFTER = 4  # moves
OVERDUE = 0.7  # trips by which a vehicle may wait for a planned move
_PAUSE, _PAUSE_IN_TRIPS = 2.0, 0.1  # the longer of these is waited for an answer
_GATHERING = 0.5  # seconds without a new job, after which a list counts as whole
_FRUITLESS = 3  # plans in a row of which no move could be made
_REST = 10  # trips for which prices decide after that, or after the search has found no plan


class Planner:
    def __init__(self, shop: ShopView, admission: Admission) -> None:
        self._shop, self._sources = shop, admission.sources
        self._requests = Requests(shop, admission)
        self._plan: list[Planned] = []
        self._fleet: list[VehicleView] = []  # that the plan counts on
        self._asked: Request | None = None
        self._asked_at = self._waits_until = self._rests_until = -math.inf
        self._is_prompt = True  # the last answer came within the pause
        self._made = self._fruitless = 0
        self._submitted = self._planned_for = 0  # jobs so far: now, and at the last request
        self._first_came = self._last_came = -math.inf  # of the last burst of jobs
        self._had_backlog = self._decided = False

    def decide(self, table: CostTable) -> Generator[Proposal, None, bool]:
        """Gives False if it leaves this moment to the prices."""
        has_new_plan = self._collect(table)
        if has_new_plan:
            yield Expect({move.job.id: move.arrival for move in self._plan})
        decides = yield from self._decide(table)
        if (has_new_plan or self._decided) and not decides:
            yield Expect({})
        self._decided = decides
        return decides

    def _decide(self, table: CostTable) -> Generator[Proposal, None, bool]:
        shop = self._shop
        self._note_arrivals()
        heads = [queue[0] for source in self._sources for queue in shop.queues(source, 1)]
        fleet = [
            vehicle for vehicle in shop.vehicles.values() if vehicle.can_work and not vehicle.must_charge
        ]
        if not (fleet and shop.now >= self._rests_until and self._sees_ahead() and is_orderly(shop, heads)):
            self._plan = []
            return False
        if self._asked is None:
            self._plan, has_strayed = still_valid(self._plan)
            is_outdated = has_strayed or fleet != self._fleet or self._has_news()
            if self._plan and not is_outdated and (yield from self._follow(table)):
                return True
            if self._fruitless >= _FRUITLESS:
                self._rest(table)
                return False
            if shop.now < (gathered := min(self._last_came + _GATHERING, self._first_came + AT_ONCE)):
                return (yield from self._pause(heads, gathered))
            yield from self._ask(table, fleet)
        # A move made meanwhile could void the answer. But a slow search must not hold up the shop.
        waits = self._asked is not None and self._is_prompt and shop.now < self._waits_until
        return waits and (yield from self._pause(heads, self._waits_until))

    def _note_arrivals(self) -> None:
        """A backlog is planned to its last job, unless others begin to come one by one."""
        shop = self._shop
        before, self._submitted = self._submitted, sum(shop.submitted.values())
        if self._submitted != before:
            if shop.now > self._last_came + _GATHERING:
                self._first_came = shop.now
            self._last_came, self._had_backlog = shop.now, False
        self._had_backlog |= sum(map(shop.backlog, self._sources)) >= LEAST_BACKLOG

    def _has_news(self) -> bool:
        """Jobs have come that might belong in the plan."""
        unseen = self._submitted - self._planned_for
        waiting = {move.job for move in self._plan if move.job.stage is Stage.WAITING}
        return unseen > 0 and (unseen >= LEAST_BACKLOG or len(waiting) < requests.WAITING or self._has_dues())

    def _sees_ahead(self) -> bool:
        return self._had_backlog or self._has_dues()

    def _has_dues(self) -> bool:
        shop = self._shop
        inside = any(job.due is not None for job in shop.in_shop.values())
        return inside or any(shop.due_soonest(source, 1) for source in self._sources)

    def _follow(self, table: CostTable) -> Generator[Proposal, None, bool]:
        """Gives whether the plan is still good."""
        overdue = OVERDUE * table.trip
        look = Following(self._shop, self._plan, table.trip)
        yield from look.run()
        self._made += look.made
        stale_at = max(look.first_wanted, self._asked_at) + overdue
        if look.made:
            self._fruitless = 0
        elif self._shop.now >= stale_at and not self._made:
            self._fruitless += 1
        if stale_at < math.inf:
            yield CallAgain(stale_at)
        return bool(self._plan) and self._made < RENEW_AFTER and self._shop.now < stale_at

    def _ask(self, table: CostTable, fleet: list[VehicleView]) -> Iterator[Compute]:
        if self._submitted - self._planned_for >= LEAST_BACKLOG:
            self._plan = []  # a new list is mixed in from the start
        self._planned_for = self._submitted
        request, window = self._requests.make(table, fleet, self._plan, self._made)
        if window.jobs:
            self._asked, self._asked_at, self._fleet, self._made = request, request.at, fleet, 0
            self._waits_until = request.at + max(_PAUSE, _PAUSE_IN_TRIPS * table.trip)
            yield Compute(_KEY, partial(search, request.name, window))

    def _pause(self, heads: list[JobView], until: float) -> Generator[Proposal, None, bool]:
        for job in (*self._shop.ready(), *heads):
            yield Hold(job.id, "the next moves are being planned")
        yield CallAgain(until)
        return True

    def _collect(self, table: CostTable) -> bool:
        if self._asked is None or (result := self._shop.take_result(_KEY)) is None:
            return False
        name, steps = result[0] or (self._asked.name, None)
        if name != self._asked.name:
            return False  # it was asked for before the policy last began afresh
        request, self._asked = self._asked, None
        self._is_prompt = self._shop.now <= self._waits_until
        if steps is None:
            self._rest(table)
        else:
            self._plan = request.plan(steps)
        return steps is not None

    def _rest(self, table: CostTable) -> None:
        self._plan, self._fruitless, self._rests_until = [], 0, self._shop.now + _REST * table.trip
