"""A person corrects the record of a store."""

from controller.commands import Refusal
from controller.events import SetLoads
from controller.jobs import ledger
from controller.operating.refusing import RefusedError, find
from controller.state.job import Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.stations import link

MOST_LOADS = 100_000  # in a store with no limit of its own


def set_loads(shop: Shop, event: SetLoads) -> None:
    store = find(shop.stations, event.station, "station")
    _check(shop, store, event.count)
    if event.count < store.occupied:
        for job in [job for job in store.output if job.stage is Stage.WAITING]:
            ledger.revoke(shop, job)
    ledger.count_loads(shop, store, event.count)
    for job in list(store.inbound):
        ledger.give_up_place(shop, job)  # it gets it back at once if there is still room
    link.review_moves(shop, store)


def _check(shop: Shop, store: StationState, count: int) -> None:
    if not store.spec.keeps:
        raise RefusedError(f"{store.name} is a {store.spec.kind}, not a store", Refusal.INVALID)
    most = min(store.spec.places, MOST_LOADS)
    if not 0 <= count <= most:
        raise RefusedError(f"{store.name} holds 0 to {most} loads, not {count}", Refusal.INVALID)
    for job in (*store.inbound, *store.output):
        action = shop.vehicles[job.vehicle].link.action if job.vehicle else None
        if action is not None and action.station == store.name:
            raise RefusedError(f"{job.vehicle} is about to {action.kind} at {store.name}; count after that")
        if job.held and job.vehicle:
            raise RefusedError(f"job {job.id} is held, and may be in {store.name}; resolve its load first")
    parked = [job.id for job in store.output if job.stage is Stage.READY]
    if count < len(parked):
        raise RefusedError(f"{store.name} has the parts of {', '.join(parked)} parked in it; count them too")
