"""Keeps jobs of one family together, to save set-ups and to fill batches.

A move is charged for the machine time that it adds beyond the job's own share: a set-up, or the empty places
of a batch that it begins. One that fills such a place is credited. The gain of waiting grows without end, so
a rare family is only put off, and the fairness window bounds by how much.
"""

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.cost_table import CostTable
from controller.policies.queries import queue_of
from controller.policies.views import JobView, StationView
from controller.state.job import Stage


def grouping_terms(
    shop: ShopView, table: CostTable, job: JobView, to: str, has_work: bool
) -> tuple[float, float]:
    """What the job's family adds to the cost of this machine, and to the gain of going there now."""
    machine, price = shop.stations[to], _price(table, to)
    spec, operation = machine.spec, table.operations[to]
    setup, alike = _fit(shop, machine, job.routing.details_of(job.next_step).family)
    share = job.routing.work_time(job.next_step, to) / spec.batch_size
    joins = alike % spec.batch_size > 0
    choice = setup + (-share if joins else share * (spec.batch_size - 1))

    # Short set-ups must not change the policy as much as long ones do.
    weight = min(1.0, max(spec.setups.times) / operation) if spec.setups else 0.0
    gain = share * joins - setup * weights.SETUP_WAIT * (1.0 if has_work else weights.SETUP_WAIT_WHEN_IDLE)
    gain = price * (gain + (0.0 if setup else weights.SETUP_SAVED * weight * operation))
    if job.stage is Stage.WAITING:
        gain += weights.SETUP_RELEASE * weight * table.unit
        gain -= weights.SETUP_LATER * _later_setups(shop, table, job.routing)
    return price * choice, gain


def _price(table: CostTable, machine: str) -> float:
    return table.machines[machine] + weights.SETUP_PRICE


def _fit(shop: ShopView, machine: StationView, family: str) -> tuple[float, int]:
    """The set-up that one more job of the family would need, and how many alike it would follow."""
    families = [job.family for job in queue_of(shop, machine)]
    last = families[-1] if families else machine.family
    if machine.spec.chooses:
        alike = families.count(family)
        last = family if alike or machine.family == family else last
    else:
        alike = next((at for at, other in enumerate(reversed(families)) if other != family), len(families))
    return machine.spec.setup_time(last, family), alike


def _later_setups(shop: ShopView, table: CostTable, routing: Routing) -> float:
    """The cost of the set-ups that a new job would need after its first operation, as the queues are now."""
    return sum(
        min(_fit(shop, shop.stations[name], details.family)[0] * _price(table, name) for name in machines)
        for machines, details in zip(routing.operations[1:], routing.details[1:], strict=True)
    )
