"""Takes jobs in. The sender chooses the id, so a submission can be repeated without harm."""

from controller.commands import JobStatus, JobUpdate, Refusal, Refused
from controller.events import JobSubmitted
from controller.jobs import ids, ledger
from controller.state.job import Job
from controller.state.shop import Shop


def submit(shop: Shop, event: JobSubmitted) -> None:
    known = shop.jobs.get(event.job)
    if known is not None and known.product.name == event.product:
        ledger.announce(shop, known)
        return
    refused = _refusal(shop, event, known)
    if refused is not None:
        shop.outbox += [JobUpdate(event.job, event.product, JobStatus.REJECTED, refused.reason), refused]
        return
    ledger.accept(shop, event)


def _refusal(shop: Shop, event: JobSubmitted, known: Job | None) -> Refused | None:
    if known is not None:
        return Refused(
            Refusal.CONFLICT, f"job {event.job} is already a {known.product.name}; choose another id"
        )
    routing = shop.flows.routings.get(event.product)
    if routing is not None and (problem := ids.problem(event.job, shop.plant, routing)):
        return Refused(Refusal.INVALID, f"the id {event.job!r:.80} {problem}")
    return why_not(shop, event.product, 1)


def why_not(shop: Shop, product: str, count: int) -> Refused | None:
    """What keeps the shop from taking so many more jobs of a product."""
    routing = shop.flows.routings.get(product)
    if routing is None:
        names = ", ".join(list(shop.plant.products)[:20])
        return Refused(Refusal.UNKNOWN, f"there is no product {product}; the plant makes {names}")
    if not shop.flows.options(routing, 0, routing.origin):
        return Refused(Refusal.CONFLICT, f"no vehicle of this fleet can take a {product} through the shop")
    if ("store_full", "") in shop.alarms.active:
        return Refused(Refusal.UNAVAILABLE, "the store's disk is full; submit the job again later")
    if len(shop.jobs.open) + count > shop.settings.max_waiting:
        return Refused(
            Refusal.UNAVAILABLE, f"{len(shop.jobs.open)} jobs are open; submit the job again later"
        )
    return None
