"""Instructions for an order as a whole. Each is one step: all of it is done, or it is refused."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice

from controller.commands import Refusal, Refused
from controller.events import CancelOrder, ChangeOrder, JobSubmitted, OrderLine, PlaceOrder
from controller.jobs import ids, intake, ledger
from controller.jobs.revision import Revision, counts, is_cancelled, new_ids, revise
from controller.model.transport import find_product
from controller.state.job import ENDED, Job
from controller.state.shop import Shop

# A larger order is filled by sending its instruction again, so that no one event holds up the vehicles.
MOST_ADDED_AT_ONCE = 1000

Cancel = Callable[[Job], None]


def carry_out(shop: Shop, event: PlaceOrder | ChangeOrder | CancelOrder, cancel: Cancel) -> Refused | None:
    if isinstance(event, PlaceOrder):
        return _place(shop, event, revise(shop, event), cancel)
    parts = list(shop.jobs.orders.get(event.order, {}).values())
    if not parts:
        return Refused(Refusal.UNKNOWN, f"there is no order {event.order}")
    running = [job for job in parts if job.stage not in ENDED and not job.cancelled]
    if isinstance(event, CancelOrder):
        if not running and not is_cancelled(parts):
            return Refused(Refusal.CONFLICT, f"order {event.order} has no open part left to cancel")
        for job in running:
            ledger.note_order_cancelled(job, True)
            ledger.note_surplus(job)
            cancel(job)
        return None
    asked = as_lines(parts, event)
    revision = revise(shop, asked, revive=True)
    if not (running or revision.add or revision.back):
        return Refused(Refusal.CONFLICT, f"order {event.order} has no open part left to change")
    return _place(shop, asked, revision, cancel)


def as_lines(parts: list[Job], change: ChangeOrder) -> PlaceOrder:
    """The order as it is now, with the change made."""
    quantities: Mapping[str, int] = {
        **Counter(job.product.name for job in parts if counts(job)),
        **change.quantities,
    }
    line = OrderLine("", 0, change.priority, change.due, dated=change.dated)
    lines = tuple(replace(line, product=name, quantity=quantity) for name, quantity in quantities.items())
    return PlaceOrder(change.order, lines, update=True, by=change.by)


def refusal(shop: Shop, event: PlaceOrder, revision: Revision) -> Refused | None:
    for product in dict.fromkeys(terms.product for terms in revision.add):
        if refused := intake.why_not(shop, product, len(revision.add)):
            return refused
    if not revision.known and (job := shop.jobs.get(event.order)) is not None:
        return Refused(Refusal.CONFLICT, f"{job.id} is a part of order {job.order}; choose another number")
    # Ids only grow, so the last of each product stands for the others.
    for product, name in dict(
        zip((terms.product for terms in revision.add), new_ids(shop, event, revision), strict=True)
    ).items():
        if problem := ids.problem(name, shop.plant, find_product(shop.plant, product)):
            return Refused(Refusal.INVALID, f"the id {name!r:.80} {problem}")
    return None


def _place(shop: Shop, event: PlaceOrder, revision: Revision, cancel: Cancel) -> Refused | None:
    if revision.known and not event.update:
        revision = Revision(revision.known)
    if refused := refusal(shop, event, revision):
        return refused
    for job in revision.known:
        ledger.join_order(shop, job, event.order)
        if revision.add or revision.back:
            ledger.note_order_cancelled(job, False)
    for job, priority in revision.priorities.items():
        ledger.set_terms(shop, job, priority, job.due)
    for job, due in revision.dues.items():
        ledger.set_terms(shop, job, job.priority, due)
    for job, terms in revision.back.items():
        if job.stage not in ENDED:
            ledger.set_terms(shop, job, terms.priority, terms.due)
        ledger.take_back(shop, job)
    for job in revision.cancel:
        ledger.note_surplus(job)
        cancel(job)
    for name, terms in islice(
        zip(new_ids(shop, event, revision), revision.add, strict=True), MOST_ADDED_AT_ONCE
    ):
        ledger.accept(
            shop, JobSubmitted(name, terms.product, terms.priority, terms.due, event.by, event.order)
        )
    return None
