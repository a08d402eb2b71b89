"""Keeps jobs of one family together, to save set-ups and to fill batches.

A move is charged for the machine time that it adds beyond the job's own share: a set-up, or the empty places
of a batch that it begins. One that fills such a place is credited. A set-up is shared among the jobs that
will follow it, and is put off while more of the present family is coming. The gain of waiting grows without
end, so a rare family is only put off, and the fairness window bounds by how much.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.cost_table import CostTable
from controller.policies.queries import queue_of
from controller.policies.views import JobView, StationView
from controller.state.job import Stage

_STEPS_AHEAD = 3
_STEPS_LINED_UP = 8


Supply = Mapping[tuple[str, str], float]  # by machine and family


def family_supply(shop: ShopView, window: Iterable[Routing]) -> Supply:
    """How many jobs of each family could soon come to each machine. One that is further off counts less."""
    ahead = Counter((job.routing, _open_step(job)) for job in shop.in_shop.values() if not shop.blocked(job))
    ahead.update((routing, 0) for routing in window)
    supply: defaultdict[tuple[str, str], float] = defaultdict(float)
    for (routing, first), count in ahead.items():
        for away, step in enumerate(range(first, min(first + _STEPS_AHEAD, len(routing.operations)))):
            for machine in routing.operations[step]:
                supply[machine, routing.details[step].family] += count * weights.SETUP_FURTHER**away
    return dict(supply)


def grouping_terms(
    shop: ShopView, table: CostTable, supply: Supply, job: JobView, to: str, has_work: bool
) -> tuple[float, float]:
    """What the job's family adds to the cost of this machine, and to the gain of going there now."""
    machine, price = shop.stations[to], _price(table, to)
    spec, operation = machine.spec, table.operations[to]
    family = job.routing.details_of(job.next_step).family
    setup, alike, last = _fit(shop, machine, family)
    breaks_run = min(1.0, supply.get((to, last or ""), 0.0))
    run = min(weights.SETUP_RUN, max(1.0, supply.get((to, family), 0.0)))
    share = job.routing.work_time(job.next_step, to) / spec.batch_size
    joins = alike % spec.batch_size > 0
    choice = setup * (1 / run + weights.SETUP_BACK * breaks_run) + (
        -share if joins else share * (spec.batch_size - 1)
    )

    # Short set-ups must not change the policy as much as long ones do.
    weight = min(1.0, max(spec.setups.times) / operation) if spec.setups else 0.0
    patience = weights.SETUP_WAIT / run + weights.SETUP_WAIT_FOR_RUN * breaks_run
    gain = share * joins - setup * patience * (1.0 if has_work else weights.SETUP_WAIT_WHEN_IDLE)
    gain = price * (gain + (0.0 if setup else weights.SETUP_SAVED * weight * operation))
    if job.stage is Stage.WAITING:
        gain += weights.SETUP_RELEASE * weight * table.unit
    return price * choice, gain


def _price(table: CostTable, machine: str) -> float:
    return table.machines[machine] + weights.SETUP_PRICE


def _fit(shop: ShopView, machine: StationView, family: str) -> tuple[float, int, str | None]:
    """The set-up that one more job of the family needs, how many alike it follows, and the last family."""
    families = [job.family for job in queue_of(shop, machine)]
    last = families[-1] if families else machine.family
    if machine.spec.chooses:
        alike = families.count(family)
        last = family if alike or machine.family == family else last
    else:
        alike = next((at for at, other in enumerate(reversed(families)) if other != family), len(families))
    return machine.spec.setup_time(last, family), alike, last


class Lineups:
    """The families that each machine will get, if the jobs in the shop keep the order in which they entered.

    A new job joins the end of these, whatever is in the machine's own queue by now.
    """

    def __init__(self, shop: ShopView, table: CostTable, window: Iterable[Routing]) -> None:
        self._shop, self._table = shop, table
        self._runs: dict[str, _Run] = {}
        self._waiting: Counter[tuple[str, str | None]] = Counter()  # by machine and family
        for routing, count in Counter(window).items():
            self._waiting.update(
                {(name, family): count for names, family in _ahead(routing, 0) for name in names}
            )
        for job in shop.in_shop.values():
            for names, family in () if shop.blocked(job) else _ahead(job.routing, _open_step(job)):
                name = min(names, key=lambda each: (self._run(each).family != family, self._run(each).jobs))
                self._runs[name] = self._run(name).with_(family)

    def cost_of_entering(self, routing: Routing) -> float:
        """For the runs that a new job would break after its first operation. Filling a batch is a gain."""
        return sum(
            min(self._cost(name, routing.work_time(step, name), family) for name in routing.operations[step])
            for step in range(1, min(_STEPS_LINED_UP, len(routing.operations)))
            if (family := routing.details[step].family)
        )

    def _cost(self, name: str, work: float, family: str) -> float:
        spec, run = self._shop.plant.stations[name], self._run(name)
        could_go_on, open_places = self._waiting[name, run.family], -run.length % spec.batch_size
        setup = spec.setup_time(run.family, family) * (1.0 if could_go_on else weights.SETUP_RUN_OVER)
        places_lost = -min(open_places, 1) if run.family == family else min(open_places, could_go_on)
        return _price(self._table, name) * (
            setup + weights.EMPTY_PLACE * places_lost * work / spec.batch_size
        )

    def _run(self, name: str) -> "_Run":
        if name not in self._runs:
            machine = self._shop.stations[name]
            run = _Run(machine.family, 0, 0)
            for job in queue_of(self._shop, machine):
                run = run.with_(job.family)
            self._runs[name] = run
        return self._runs[name]


class _Run(NamedTuple):
    """The end of a machine's line-up."""

    family: str | None
    length: int
    jobs: int  # in the whole line-up

    def with_(self, family: str) -> "_Run":
        return _Run(family, self.length + 1 if family == self.family else 1, self.jobs + 1)


def _open_step(job: JobView) -> int:
    """The first for which it has no machine yet."""
    return job.next_step + (job.destination in job.routing.stations(job.next_step))


def _ahead(routing: Routing, first: int) -> Iterator[tuple[Collection[str], str]]:
    """The machines and the family of each coming operation that has one."""
    for step in range(first, min(first + _STEPS_LINED_UP, len(routing.operations))):
        if family := routing.details[step].family:
            yield routing.operations[step], family
