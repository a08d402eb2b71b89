"""Keeps jobs of one family together, to save set-ups and to fill batches.

A move is charged for the machine time that it adds beyond the job's own share: a set-up, or the empty places
of a batch that it begins. One that fills such a place is credited. A set-up is shared among the jobs that
will follow it, and is put off while more of the present family is coming. The gain of waiting grows without
end, so a rare family is only put off, and the fairness window bounds by how much.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.cost_table import CostTable
from controller.policies.queries import queue_of
from controller.policies.views import JobView, StationView
from controller.state.job import Stage

_STEPS_AHEAD = 3


Supply = Mapping[tuple[str, str], float]  # by machine and family


def family_supply(shop: ShopView, window: Iterable[str]) -> Supply:
    """How many jobs of each family could soon come to each machine. One that is further off counts less."""
    ahead = Counter(
        (job.routing, job.next_step + (job.destination in job.routing.stations(job.next_step)))
        for job in shop.in_shop.values()
        if not shop.blocked(job)
    )
    ahead.update((shop.flows.routings[name], 0) for name in window if name in shop.flows.routings)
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
        gain -= weights.SETUP_LATER * _later_setups(shop, table, job.routing)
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


def _later_setups(shop: ShopView, table: CostTable, routing: Routing) -> float:
    """The cost of the set-ups that a new job would need after its first operation, as the queues are now."""
    return sum(
        min(_fit(shop, shop.stations[name], details.family)[0] * _price(table, name) for name in machines)
        for machines, details in zip(routing.operations[1:], routing.details[1:], strict=True)
    )
