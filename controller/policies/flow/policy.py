"""The periodic pass and the event-driven dispatch, put together. docs/policies.md explains the method."""

import math
from collections.abc import Generator, Iterator

from controller.policies.base import CallAgain, Hold, Move, Proposal, ShopView
from controller.policies.flow.admission import Admission, Window
from controller.policies.flow.ahead.planner import Planner
from controller.policies.flow.ahead.scope import suits
from controller.policies.flow.cost_table import CostTable
from controller.policies.flow.dispatch import MOST_STATIONS, Memory, Round
from controller.policies.flow.outlook import Outlook
from controller.policies.flow.price_updates import PriceUpdates
from controller.policies.flow.release import Corners
from controller.policies.flow.urgency import Urgency
from controller.policies.neglected import serve_neglected
from controller.policies.parameters import switch, whole_number

FAIRNESS_DISTANCE = 10  # or the number of vehicles, if that is larger: each may be fetching a job
GROUPING_DISTANCE = 30  # in its place, where set-ups or batches need longer runs of one family
_PERIOD = 0.4  # of a typical operation
_LONGEST_PERIOD = 300.0
# In a large plant, a burst of new jobs or of stations coming into touch is dealt with in one go.
_GATHERING = 0.2


class Flow:
    def __init__(
        self, *, fairness_distance: int | None = None, group_work: bool = True, look_ahead: bool = False
    ) -> None:
        """Without `group_work` it is blind to set-ups and to the places left in a batch."""
        self._group_work, self._look_ahead = (
            switch("group_work", group_work),
            switch("look_ahead", look_ahead),
        )
        if fairness_distance is not None:
            fairness_distance = whole_number("fairness_distance", fairness_distance, 0, 1000)
        self._distance = fairness_distance
        self._run: _Run | None = None

    def decide(self, shop: ShopView) -> Iterator[Proposal]:
        if self._run is None or self._run.shop is not shop or self._run.generation != shop.flows.generation:
            has_families = any(each.minds_families for each in shop.plant.machines)
            groups = self._group_work and has_families
            usual = max(GROUPING_DISTANCE if groups else FAIRNESS_DISTANCE, len(shop.vehicles))
            admission = Admission(shop, usual if self._distance is None else self._distance)
            plans = (
                self._look_ahead and self._distance is None and groups == has_families and suits(shop.plant)
            )
            planner = Planner(shop, admission) if plans else None
            self._run = _Run(shop, admission, groups, planner)
        return self._run.decide()


class _Run:
    """The policy's state for one shop. All of it is rebuilt from the view after a restart."""

    def __init__(
        self, shop: ShopView, admission: Admission, groups_work: bool, planner: Planner | None
    ) -> None:
        self.shop = shop
        self._groups_work = groups_work
        self.generation = shop.flows.generation
        self._price_updates = PriceUpdates(shop)
        self._admission = admission
        self._memory = Memory()
        self._called = [machine.name for machine in shop.plant.machines if machine.is_called]
        self._planner = planner
        self._table = CostTable(shop, self._price_updates.prices)
        self._corners = Corners(shop, self._admission.needs)
        self._outlook = Outlook(shop, self._table, self._corners, 0, Window(), groups_work)
        self._urgency = Urgency(shop, self._table)
        self._next_pass = 0.0
        self._gathering = _GATHERING if len(shop.stations) > MOST_STATIONS else 0.0
        self._passed_at = self._dispatched_at = -math.inf
        self._down: tuple[str, ...] = ()
        self._decided: tuple[object, object] = (None, None)
        self._decided_until = 0.0
        self._standing: list[Proposal] = []

    def decide(self) -> Iterator[Proposal]:
        shop, admission = self.shop, self._admission
        if not (shop.in_shop or any(map(shop.backlog, admission.sources))):
            self._next_pass = 0.0
            return
        down = tuple(sorted(shop.out_of_reach))
        if down != self._down:
            self._next_pass = min(self._next_pass, self._passed_at + self._gathering)
        if self._price_updates.collect(shop) or shop.now >= self._next_pass:
            self._down = down
            # Stores fill and empty too often to be priced again each time.
            priced_out = tuple(name for name in down if not shop.plant.stations[name].keeps)
            yield from self._price_updates.review(shop, admission.sources, priced_out)
            self._survey()
        yield CallAgain(self._next_pass)
        for move in serve_neglected(shop):
            if move.job not in shop.in_shop:
                self._note_release(move.job)
            yield move

        if self._planner is not None and (yield from self._follow_plan(self._planner)):
            return

        # Many calls, such as those for a job that joins a long backlog, would get the last answer again.
        inside, outside = self._decided
        same_inside = self._inside() == inside
        if same_inside and shop.now < self._dispatched_at + self._gathering:
            yield from self._standing
            yield CallAgain(self._dispatched_at + self._gathering)
        elif same_inside and shop.now < self._decided_until and self._outside() == outside:
            yield from self._standing
        else:
            yield from self._dispatch()

    def _follow_plan(self, planner: Planner) -> Generator[Proposal, None, bool]:
        proposals = planner.decide(self._table)
        while True:
            try:
                proposal = next(proposals)
            except StopIteration as end:
                return bool(end.value)
            if isinstance(proposal, Move) and proposal.job not in self.shop.in_shop:
                self._note_release(proposal.job)
            yield proposal

    def _inside(self) -> object:
        """A machine that is told what to start frees places in its input while no job comes or goes."""
        shop = self.shop
        begun = [shop.stations[name].working for name in self._called]
        return shop.ready(), shop.idle_vehicles(), self._outlook, shop.out_of_reach, begun

    def _outside(self) -> object:
        return self.shop.idle_vehicles() and self._admission.window(self.shop)

    def _dispatch(self) -> Iterator[Proposal]:
        shop = self.shop
        self._standing, self._decided = [], (None, None)
        turn = Round(shop, self._outlook, self._urgency, self._admission, self._memory)
        for proposal in turn.run():
            if isinstance(proposal, Hold | CallAgain):
                self._standing.append(proposal)
            elif isinstance(proposal, Move) and proposal.job not in shop.in_shop:
                self._note_release(proposal.job)
            yield proposal
        self._decided, self._dispatched_at = (self._inside(), self._outside()), shop.now
        self._decided_until = min(turn.good_until, shop.now + self._table.trip / 2)

    def _survey(self) -> None:
        shop, admission = self.shop, self._admission
        if self._table.prices is not self._price_updates.prices:
            self._table = CostTable(shop, self._price_updates.prices)
        admission.review()
        backlog = admission.backlog(shop)
        self._outlook = Outlook(
            shop, self._table, self._corners, backlog, admission.window(shop), self._groups_work
        )
        self._urgency = Urgency(shop, self._table)
        self._passed_at = shop.now
        self._next_pass = shop.now + min(_LONGEST_PERIOD, _PERIOD * self._table.operation)

    def _note_release(self, job_id: str) -> None:
        job = self.shop.job(job_id)
        assert job is not None
        self._price_updates.note_release(job.product)
        self._admission.note_release(job, self.shop.now)
        self._urgency.note_release(job, self.shop.now)
