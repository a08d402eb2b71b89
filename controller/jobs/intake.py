"""Takes jobs in. The sender chooses the id, so a submission can be repeated without harm."""

from collections.abc import Sequence

from controller.commands import JobStatus, JobUpdate, Refusal, Refused
from controller.errors import InputError
from controller.events import JobSubmitted
from controller.jobs import ids, ledger
from controller.model.transport import Step, find_product, own_steps
from controller.state.job import Job
from controller.state.shop import Shop


def submit(shop: Shop, event: JobSubmitted) -> None:
    known = shop.jobs.get(event.job)
    if known is not None and _is_repeat(shop, known, event):
        ledger.announce(shop, known)
        return
    refused = _refusal(shop, event, known)
    if refused is not None:
        shop.outbox += [JobUpdate(event.job, event.product, JobStatus.REJECTED, refused.reason), refused]
        return
    ledger.accept(shop, event)


def _is_repeat(shop: Shop, job: Job, event: JobSubmitted) -> bool:
    return (job.product.name, own_steps(shop.plant, job.product)) == (event.product, tuple(event.operations))


def _refusal(shop: Shop, event: JobSubmitted, known: Job | None) -> Refused | None:
    if known is not None:
        other = " with other operations" if known.product.name == event.product else ""
        return Refused(
            Refusal.CONFLICT, f"job {event.job} is already a {known.product.name}{other}; choose another id"
        )
    try:
        product = find_product(shop.plant, event.product, event.operations)
    except InputError as error:
        return Refused(Refusal.UNKNOWN, error.message)
    if problem := ids.problem(event.job, shop.plant, product):
        return Refused(Refusal.INVALID, f"the id {event.job!r:.80} {problem}")
    return why_not(shop, event.product, 1, event.operations)


def why_not(shop: Shop, product: str, count: int, steps: Sequence[Step] = ()) -> Refused | None:
    """What keeps the shop from taking so many more jobs of a product."""
    shop.flows.forget_unused(job.routing for job in shop.jobs.open.values())
    try:
        routing = shop.flows.routings.get(product) or shop.flows.routing(
            find_product(shop.plant, product, steps)
        )
    except InputError as error:
        return Refused(Refusal.UNKNOWN, error.message)
    if not shop.flows.options(routing, 0, routing.origin):
        return Refused(Refusal.CONFLICT, f"no vehicle of this fleet can take a {product} through the shop")
    if ("store_full", "") in shop.alarms.active:
        return Refused(Refusal.UNAVAILABLE, "the store's disk is full; submit the job again later")
    if len(shop.jobs.open) + count > shop.settings.max_waiting:
        return Refused(
            Refusal.UNAVAILABLE, f"{len(shop.jobs.open)} jobs are open; submit the job again later"
        )
    return None
