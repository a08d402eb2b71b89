"""The periodic machine selection and the event-driven dispatch, put together."""

from collections.abc import Iterator
from functools import partial
from random import Random

from controller.commands import Compute
from controller.policies.balance.dispatch import Lane, dispatch
from controller.policies.balance.selection import Choice, Genetics, Selection, select
from controller.policies.base import CallAgain, Proposal, ShopView
from controller.policies.neglected import serve_neglected
from controller.policies.parameters import number, whole_number
from controller.policies.queries import (
    first_waiting,
    loaded_time,
    nearest_end,
    queued_work,
    sources,
    work_ahead,
)
from controller.policies.views import JobView

_SEARCH = "balance.selection"
# A round takes this many new jobs at most, so that its search ends well within a period.
_ROUND_SIZE = 32


class Balance:
    """The defaults are the published values, where the publication gives one."""

    def __init__(
        self,
        *,
        period: float = 120.0,
        peak_weight: float = 0.25,
        balance_weight: float = 0.25,
        transport_weight: float = 0.5,
        driving_ratio: float = 2.0,
        urgency_threshold: float = 0.3,
        enumerate_up_to: int = 256,
        population: int = 20,
        mutation: float = 0.1,
        descent: float = 0.4,
        niche_distance: int = 1,
        crowding: float = 0.9,
        patience: int = 2,
        source_window: int = 256,
    ) -> None:
        self._period = number("period", period, 1)
        self._peak_weight = number("peak_weight", peak_weight, 0)
        self._balance_weight = number("balance_weight", balance_weight, 0)
        self._transport_weight = number("transport_weight", transport_weight, 0)
        self._driving_ratio = number("driving_ratio", driving_ratio, 0)
        self._threshold = number("urgency_threshold", urgency_threshold, 0.11)
        self._enumerate_up_to = whole_number("enumerate_up_to", enumerate_up_to, 1, 100_000)
        self._source_window = whole_number("source_window", source_window, 1, 10_000)
        self._genetics = Genetics(
            whole_number("population", population, 2, 1000),
            number("mutation", mutation, 0, 1),
            number("descent", descent, 0, 1),
            whole_number("niche_distance", niche_distance, 0),
            number("crowding", crowding, 0, 1),
            whole_number("patience", patience, 1, 1000),
        )
        self._selected: dict[str, tuple[int, str]] = {}  # by job: the step, and the machine chosen for it
        self._searching: list[tuple[str, int, list[str]]] = []  # job, step and machines of each gene
        self._passed_over: dict[Lane, float] = {}
        self._next_round = 0.0
        self._rounds = 0

    def decide(self, shop: ShopView) -> Iterator[Proposal]:
        yield from serve_neglected(shop)
        jobs = list(shop.ready())
        for source in sources(shop):
            jobs += first_waiting(shop, source, self._source_window, _ROUND_SIZE)
        if self._searching and (result := shop.take_result(_SEARCH)) is not None:
            self._adopt(result[0])
        if shop.now >= self._next_round:
            self._next_round = (shop.now // self._period + 1) * self._period
            if not self._searching:
                yield from self._select_machines(shop, jobs)
        moves = [(job, to) for job in jobs if (to := self._destination(shop, job)) is not None]
        yield from dispatch(shop, moves, self._threshold, self._passed_over)
        if jobs or shop.in_shop:
            yield CallAgain(self._next_round)

    def _destination(self, shop: ShopView, job: JobView) -> str | None:
        step = job.next_step
        if step >= len(job.routing.operations):
            return nearest_end(shop, job)
        selected = self._selected.get(job.id)
        return selected[1] if selected and selected[0] == step else None

    def _select_machines(self, shop: ShopView, jobs: list[JobView]) -> Iterator[Compute]:
        self._keep_valid_selections(shop, jobs)
        machines = {machine.name: index for index, machine in enumerate(shop.plant.machines)}
        loads = [queued_work(shop, shop.stations[name]) for name in machines]
        genes: list[list[Choice]] = []
        for job in jobs:
            to = self._destination(shop, job)
            if to in machines:
                loads[machines[to]] += work_ahead(job, to)
            elif to is None and len(genes) < _ROUND_SIZE and (names := self._open_machines(shop, job)):
                self._searching.append((job.id, job.next_step, names))
                genes.append([self._choice(shop, job, name, machines[name]) for name in names])
        if not genes:
            return
        transport_weight = self._driving_ratio * self._transport_weight / len(shop.plant.vehicles)
        problem = Selection(loads, genes, self._peak_weight, self._balance_weight, transport_weight)
        self._rounds += 1
        seed = Random(f"{shop.seed}/{self._rounds}").getrandbits(32)
        search = partial(select, problem, self._enumerate_up_to, self._genetics, seed)
        if problem.size <= self._enumerate_up_to:
            self._adopt(search())
        else:
            yield Compute(_SEARCH, search)

    def _keep_valid_selections(self, shop: ShopView, jobs: list[JobView]) -> None:
        """A job chooses again once its machine has failed or is part of a jam."""
        kept = {}
        for job in jobs:
            to = self._destination(shop, job)
            if to is not None and job.id in self._selected and self._is_open(shop, job, to):
                kept[job.id] = self._selected[job.id]
        self._selected = kept

    def _open_machines(self, shop: ShopView, job: JobView) -> list[str]:
        return [name for name in shop.options(job) if self._is_open(shop, job, name)]

    @staticmethod
    def _is_open(shop: ShopView, job: JobView, machine: str) -> bool:
        """The published rule can leave full stations waiting for each other, and then needs a way out."""
        station = shop.stations[machine]
        jammed = station.remaining_capacity <= 1 and shop.stations[job.station].remaining_capacity <= 1
        doubtful = jammed or shop.blocked(job) or machine not in shop.open_options(job)
        return station.available and not (doubtful and shop.refusal(job, machine) is not None)

    @staticmethod
    def _choice(shop: ShopView, job: JobView, machine: str, index: int) -> Choice:
        transport = loaded_time(shop, job.routing, job.station, machine)
        return Choice(index, work_ahead(job, machine), transport)

    def _adopt(self, genes: list[int] | None) -> None:
        """After a failed search the jobs are simply part of the next round."""
        for (job, step, machines), gene in zip(self._searching, genes or (), strict=False):
            self._selected[job] = (step, machines[gene])
        self._searching = []
