"""The periodic pass and the event-driven dispatch, put together. docs/policies.md explains the method."""

from collections.abc import Iterator

from controller.policies.base import CallAgain, Hold, Move, Proposal, ShopView
from controller.policies.flow.admission import Admission
from controller.policies.flow.dispatch import Memory, Round
from controller.policies.flow.outlook import Outlook
from controller.policies.flow.pricing import Pricing
from controller.policies.flow.tariff import Tariff
from controller.policies.flow.urgency import Urgency
from controller.policies.parameters import whole_number

FAIRNESS_DISTANCE = 10  # or the number of vehicles, if that is larger: each may be fetching a job
_PERIOD = 0.4  # of a typical operation
_LONGEST_PERIOD = 300.0


class Flow:
    def __init__(self, *, fairness_distance: int | None = None) -> None:
        if fairness_distance is not None:
            fairness_distance = whole_number("fairness_distance", fairness_distance, 0, 1000)
        self._distance = fairness_distance
        self._run: _Run | None = None

    def decide(self, shop: ShopView) -> Iterator[Proposal]:
        if self._run is None or self._run.shop is not shop:
            distance = (
                max(FAIRNESS_DISTANCE, len(shop.vehicles)) if self._distance is None else self._distance
            )
            self._run = _Run(shop, distance)
        return self._run.decide()


class _Run:
    """The policy's state for one shop. All of it is rebuilt from the view after a restart."""

    def __init__(self, shop: ShopView, distance: int) -> None:
        self.shop = shop
        self._pricing = Pricing(shop.plant)
        self._admission = Admission(shop, distance)
        self._memory = Memory()
        self._tariff = Tariff(shop, self._pricing.prices)
        self._outlook = Outlook(shop, self._tariff, 0, ())
        self._urgency = Urgency(shop, self._tariff)
        self._next_pass = 0.0
        self._down: tuple[str, ...] = ()
        self._decided: object = None
        self._decided_until = 0.0
        self._holds: list[Hold] = []

    def decide(self) -> Iterator[Proposal]:
        shop, admission = self.shop, self._admission
        if not (shop.in_shop or any(map(shop.backlog, admission.sources))):
            self._next_pass = 0.0
            return
        down = tuple([name for name, station in shop.stations.items() if not station.available])
        if self._pricing.collect(shop) or down != self._down or shop.now >= self._next_pass:
            self._down = down
            yield from self._pricing.review(shop, admission.sources, down)
            self._look_ahead()
        if self._situation() == self._decided and shop.now < self._decided_until:
            yield from self._holds
        else:
            yield from self._dispatch()
        yield CallAgain(self._next_pass)

    def _situation(self) -> object:
        """Many calls, such as those for a job that joins a long backlog, change none of this."""
        shop = self.shop
        idle = shop.idle_vehicles()
        return shop.ready(), idle, idle and self._admission.window(shop), self._outlook

    def _dispatch(self) -> Iterator[Proposal]:
        shop = self.shop
        self._holds, self._decided = [], None
        turn = Round(shop, self._outlook, self._urgency, self._admission, self._memory)
        for proposal in turn.run():
            if isinstance(proposal, Hold):
                self._holds.append(proposal)
            elif isinstance(proposal, Move) and proposal.job not in shop.in_shop:
                self._note_release(proposal.job)
            yield proposal
        if turn.is_final:
            self._decided, self._decided_until = self._situation(), shop.now + self._tariff.trip / 2

    def _look_ahead(self) -> None:
        shop, admission = self.shop, self._admission
        if self._tariff.prices is not self._pricing.prices:
            self._tariff = Tariff(shop, self._pricing.prices)
        admission.review(shop)
        backlog = sum(map(shop.backlog, admission.sources))
        self._outlook = Outlook(shop, self._tariff, backlog, admission.window(shop).products)
        self._urgency = Urgency(shop, self._tariff)
        self._next_pass = shop.now + min(_LONGEST_PERIOD, _PERIOD * self._tariff.operation)

    def _note_release(self, job_id: str) -> None:
        job = self.shop.job(job_id)
        assert job is not None
        self._pricing.note_release(job.product.name)
        self._admission.note_release(job)
        self._urgency.note_release(job, self.shop.now)
