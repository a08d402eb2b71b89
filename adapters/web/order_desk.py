"""Places orders with the core, and says what that changes. The API and `run --orders` both come here."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from adapters.web.backend import Backend, PlantClock
from adapters.web.describe import due_time
from adapters.web.order_schemas import Difference, NewLine, NewOrder, OrderReceipt
from adapters.web.pacing import give_way
from adapters.web.schemas import Receipt
from controller.commands import Refused
from controller.events import ChangeOrder, OrderLine, PlaceOrder
from controller.jobs.revision import Revision, counts, new_ids, revise
from controller.operating.orders import MOST_ADDED_AT_ONCE, refusal
from controller.state.job import ENDED

_TOGETHER = 25  # orders that share a write to disk, and a turn of the loop


async def place_orders(
    backend: Backend,
    orders: Sequence[NewOrder],
    by: str,
    *,
    update: bool = False,
    dry_run: bool = False,
    source: str = "",
) -> list[OrderReceipt]:
    """Each order is judged alone, in turn. Raises `Unavailable` if the store cannot take them."""
    events = [
        PlaceOrder(
            order.id,
            tuple(_line(backend.clock, each) for each in order.lines),
            update,
            order.numbered,
            by,
            source,
        )
        for order in orders
    ]
    receipts: list[OrderReceipt] = []
    for start in range(0, len(events), _TOGETHER):
        receipts += await asyncio.gather(
            *(_place(backend, each, dry_run) for each in events[start : start + _TOGETHER])
        )
        await give_way()
    return receipts


def _line(clock: PlantClock, line: NewLine) -> OrderLine:
    due = None if line.due is None else clock.from_wall(line.due.timestamp())
    dated = not line.model_fields_set.isdisjoint(("due", "due_in_seconds"))
    counted = "quantity" in line.model_fields_set and not line.or_more
    return OrderLine(line.product, line.quantity, line.priority, due, line.due_in_seconds, dated, counted)


async def _place(backend: Backend, event: PlaceOrder, dry_run: bool) -> OrderReceipt:
    shop = backend.controller.shop
    revision = revise(shop, event)
    receipt = receipt_for(backend.clock, event.order, revision)
    if going_on := _left_running(event, revision):
        note = f"a row that is done or on hold stops nothing, and {going_on} of its parts will still be made"
        receipt.note = "; ".join(filter(None, (receipt.note, note)))
    if revision.known and not event.update:
        receipt = _unchanged(receipt, revision)
    if (revision.known and not event.update) or not revision.differs:
        # Jobs that came one by one become the order's parts.
        if not dry_run and receipt.outcome != "rejected" and not all(job.order for job in revision.known):
            await backend.submit(event)
        return receipt
    added = list(new_ids(shop, event, revision))
    refused = refusal(shop, event, revision)
    if refused is None and not dry_run:
        refused = await tell_until_filled(backend, event, len(added))
    if refused is not None:
        receipt.outcome, receipt.note = "rejected", refused.reason
        receipt.jobs += [Receipt(name, "rejected", refused.reason) for name in added]
    else:
        receipt.outcome = "updated" if revision.known else "new"
        receipt.jobs += [Receipt(name, "accepted") for name in added]
    return receipt


def _left_running(event: PlaceOrder, revision: Revision) -> int:
    """The open parts that no line asks for, and that a line with no number leaves alone."""
    at_rest = {line.product for line in event.lines if not (line.counted or line.quantity)}
    running = Counter(job.product.name for job in revision.known if counts(job) and job.stage not in ENDED)
    for line in event.lines:
        running[line.product] -= line.quantity
    return sum(max(0, running[product]) for product in at_rest)


async def tell_until_filled(backend: Backend, event: PlaceOrder | ChangeOrder, to_add: int) -> Refused | None:
    for _ in range(0, max(1, to_add), MOST_ADDED_AT_ONCE):
        for command in await backend.submit(event):
            if isinstance(command, Refused):
                return command
        if isinstance(event, PlaceOrder):
            event = replace(event, update=True)
        await give_way()
    return None


def _unchanged(receipt: OrderReceipt, revision: Revision) -> OrderReceipt:
    """The same number for another product is likelier a clash of numbers than a correction."""
    had, asked = {job.product.name for job in revision.known}, {terms.product for terms in revision.add}
    if asked - had and len(revision.cancel) + len(revision.too_many) == sum(map(counts, revision.known)):
        receipt.outcome = "rejected"
        receipt.note = (
            f"{receipt.id} is already a {' and a '.join(sorted(had))}; choose another id, or update it"
        )
        receipt.jobs = [Receipt(job.id, "rejected", receipt.note) for job in revision.known]
    return receipt


def receipt_for(clock: PlantClock, order: str, revision: Revision) -> OrderReceipt:
    before = Counter(job.product.name for job in revision.known if counts(job))
    after = before + Counter(terms.product for terms in (*revision.add, *revision.back.values()))
    after.subtract(job.product.name for job in revision.cancel)
    differences = [
        Difference("quantity", product, before[product], after[product])
        for product in after
        if before[product] != after[product]
    ]
    priorities = dict.fromkeys(
        (job.product.name, job.priority, new) for job, new in revision.priorities.items()
    )
    differences += [Difference("priority", *change) for change in priorities]
    dues = dict.fromkeys((job.product.name, job.due, new) for job, new in revision.dues.items())
    differences += [
        Difference("due", product, due_time(clock, old), due_time(clock, new)) for product, old, new in dues
    ]
    receipt = OrderReceipt(order, "differs" if differences else "same", differences)
    receipt.jobs = [Receipt(job.id, "known") for job in revision.known if counts(job) or revision.withheld]
    if revision.withheld:
        receipt.outcome = "cancelled"
        receipt.note = (
            "it was cancelled, and stays so; give it a quantity or another number to order it again"
        )
    elif not (revision.known or revision.add):
        receipt.outcome, receipt.note = "empty", "it asks for no part"
    elif revision.too_many:
        receipt.note = f"{len(revision.too_many)} more than that had been finished already"
    elif started := sum(job.stage != "waiting" for job in revision.cancel):
        receipt.note = f"{started} of the surplus parts had started; those go to their sink, and do not count"
    elif revision.back:
        receipt.note = f"{len(revision.back)} of those had been started before, and count again"
    return receipt
