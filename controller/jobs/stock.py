"""Which loads are in each store, and which jobs have spoken for them.

A job that ends in a store leaves its load there. A job that starts from one speaks for a load that is there,
or else for one that an open job will bring. If there is neither, its submission says that a load has been
put in, as a submission does at a source. Loads have no names, and a store hands out any one of them.
"""

from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.store import Stock


def speak_for_load(shop: Shop, job: Job) -> bool:
    """For a new job. Returns whether it must wait for its load to come."""
    station = shop.stations[job.station]
    stock = station.stock
    if stock is None:
        return False
    if stock.free_loads:
        stock.free_loads -= 1
        return False
    to_its_group = sum(len(other.routing.ends) > 1 and not other.detours for other in station.inbound)
    if stock.bound_here + to_its_group > len(stock.awaiting):
        return True
    stock.uncounted += 1
    return False


def enter(shop: Shop, job: Job) -> None:
    """Count an open job, be it new or restored."""
    stock = shop.stations[job.station].stock
    if stock is not None and job.awaits_load:
        stock.awaiting.append(job)
    elif stock is not None and job.stage is Stage.WAITING:
        stock.spoken_for += 1
    count_as_bound(shop, job, 1)
    if job.stage is Stage.WAITING and (end := _transfers_to(shop, job)):
        end.transfers[job] = None


def _transfers_to(shop: Shop, job: Job) -> Stock | None:
    routing = job.routing
    if routing.operations or len(routing.ends) > 1 or not shop.plant.stations[job.station].store_places:
        return None
    return shop.stations[routing.ends[0]].stock


def place_kept_for(shop: Shop, store: StationState, job: Job) -> Job | None:
    """The earlier job that needs the place which this one would take.

    Moves between stores that can be made in the order of their submission must not block each other. If
    X > B overtook A > B, then B > A would wait for A to be emptied, and A > B for B.
    """
    assert store.stock is not None
    free = store.spec.places - store.occupied - len(store.inbound)
    for other in store.stock.transfers if free <= len(store.stock.transfers) else ():
        if other.number >= job.number:
            break
        # A job in the shop may be in the way of the load that the other waits for.
        in_doubt = other.awaits_load and (
            job.id in shop.jobs.in_shop or lacks_loads(shop.stations[other.station])
        )
        if other.destination is None and not (other.held or in_doubt):
            free -= 1
            if free <= 0:
                return other
    return None


def lacks_loads(store: StationState) -> bool:
    """More jobs wait for a load than will bring one."""
    assert store.stock is not None
    return len(store.stock.awaiting) > store.stock.bound_here + len(store.inbound)


def count_as_bound(shop: Shop, job: Job, change: int) -> None:
    if len(job.routing.ends) == 1 and (stock := shop.stations[job.routing.ends[0]].stock):
        stock.bound_here += change


def release(shop: Shop, stock: Stock, job: Job) -> None:
    """A job no longer waits to start here."""
    if end := _transfers_to(shop, job):
        del end.transfers[job]
    if job.awaits_load:
        stock.awaiting.remove(job)
    else:
        stock.spoken_for -= 1
        stock.uncounted = min(stock.uncounted, stock.spoken_for)


def add_load(stock: Stock) -> Job | None:
    """Returns the job that has waited for it, if any has."""
    if not stock.awaiting:
        stock.free_loads += 1
        return None
    stock.spoken_for += 1
    return stock.awaiting.pop(0)


def remove_load(shop: Shop, station: StationState) -> Job | None:
    """A load that no job has spoken for goes first. Otherwise, returns the job that loses its own."""
    stock = station.stock
    assert stock is not None
    if stock.free_loads:
        stock.free_loads -= 1
        return None
    having = (job for job in shop.jobs.backlogs[station.name] if not job.awaits_load)
    job = max(having, key=lambda job: job.number)
    stock.spoken_for -= 1
    stock.awaiting.insert(0, job)
    return job


def note_counted(stock: Stock) -> None:
    stock.uncounted = 0


def restore(stock: Stock, free_loads: int, uncounted: int) -> None:
    stock.free_loads, stock.uncounted = free_loads, uncounted


def unlisted_loads(station: StationState) -> int:
    """Those that are not in the store's `output`, which has the parked jobs and those being fetched."""
    assert station.stock is not None
    being_fetched = sum(job.stage is Stage.WAITING for job in station.output)
    return station.stock.free_loads + station.stock.spoken_for - being_fetched
