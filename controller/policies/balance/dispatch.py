"""Dispatch by urgency and empty distance, under the remaining-capacity rule."""

from collections.abc import Iterator, Sequence

from controller.policies.base import Hold, Move, Proposal, ShopView
from controller.policies.queries import is_stranded, pick_node
from controller.policies.views import JobView, StationView, VehicleView

Lane = tuple[str, str, str]  # of jobs that are alike: origin, destination and product
Lanes = dict[Lane, list[JobView]]

# An urgent move that has lost to nearer ones for this long goes first, however far away it is.
_LONGEST_PASSED_OVER = 1800.0


def dispatch(
    shop: ShopView, moves: list[tuple[JobView, str]], threshold: float, passed_over: dict[Lane, float]
) -> Iterator[Proposal]:
    """`passed_over` is kept from call to call: since when each lane has had an urgent move."""
    lanes: Lanes = {}
    for job, to in moves:
        if job.station != to or shop.flows.needs_vehicle(to, to):
            lanes.setdefault((job.station, to, job.product.name), []).append(job)
        elif shop.refusal(job, to) is None:
            yield Move(job.id, to)
    for lane in [lane for lane in passed_over if lane not in lanes]:
        del passed_over[lane]
    while lanes and (idle := shop.idle_vehicles()):
        found = _best_pair(shop, lanes, idle, threshold, passed_over)
        if found is None:
            yield from _holds(shop, lanes, threshold)
            return
        job, to, vehicle = found
        lane = (job.station, to, job.product.name)
        lanes[lane].remove(job)
        del passed_over[lane]
        if not lanes[lane]:
            del lanes[lane]
        yield Move(job.id, to, vehicle.name)


def urgency(origin: StationView, destination: StationView, stranded: int = 0) -> float:
    """Low where the destination is about to starve or the origin is about to block."""
    fed, room = 0.0, 1.0
    if destination.spec.processes:
        fed = (len(destination.input) + len(destination.inbound) - stranded) / (
            destination.spec.input_buffer or 1
        )
    if origin.spec.processes and origin.remaining_capacity <= (origin.spec.input_buffer or 0):
        size = origin.spec.output_buffer or 1
        room = (size - len(origin.output) + origin.being_fetched) / size
    return min(fed, room) + max(fed, room) / 10


def _urgency_now(shop: ShopView, origin: str, to: str) -> float:
    destination = shop.stations[to]
    stranded = sum(is_stranded(shop.vehicles, job) for job in destination.inbound)
    return urgency(shop.stations[origin], destination, stranded)


def forbidden(origin: StationView, destination: StationView, unblocked_vehicles: float) -> bool:
    """The remaining-capacity rule: the last unblocked vehicle may not go and wait at a full station."""
    return unblocked_vehicles <= 1 and destination.remaining_capacity <= 0 and not origin.inbound


def _best_pair(
    shop: ShopView,
    lanes: Lanes,
    idle: Sequence[VehicleView],
    threshold: float,
    passed_over: dict[Lane, float],
) -> tuple[JobView, str, VehicleView] | None:
    stations = shop.stations
    blocked = sum(max(0, -station.remaining_capacity) for station in stations.values())
    distances: dict[str, list[float]] = {}
    pairs = []
    for lane, jobs in lanes.items():
        origin, to, _ = lane
        since = passed_over.pop(lane, shop.now)
        need = _urgency_now(shop, origin, to)
        if need >= threshold or forbidden(stations[origin], stations[to], len(shop.vehicles) - blocked):
            continue
        job = next((job for job in jobs[:2] if shop.refusal(job, to) is None), None)
        if job is None:
            continue
        passed_over[lane] = since
        claim = since if shop.now - since >= _LONGEST_PASSED_OVER else shop.now
        if origin not in distances:
            node = pick_node(shop, origin)
            distances[origin] = [shop.travel_time(each, node) * each.spec.type.speed for each in idle]
        pairs += [
            (-job.priority, claim, distance + need, job.number, index, to, job)
            for index, distance in enumerate(distances[origin])
        ]
    for *_, index, to, job in sorted(pairs):
        if shop.refusal(job, to, idle[index]) is None:
            return job, to, idle[index]
    return None


def _holds(shop: ShopView, lanes: Lanes, threshold: float) -> Iterator[Hold]:
    for (origin, to, _), jobs in lanes.items():
        if _urgency_now(shop, origin, to) >= threshold:
            yield Hold(jobs[0].id, f"its move is not urgent yet: {to} has enough work")
