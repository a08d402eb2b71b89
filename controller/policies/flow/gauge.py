"""What one station's state means for a move to it or from it, at this moment."""

import math
from typing import NamedTuple

from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.outlook import Outlook
from controller.policies.queries import expected, queued_work, work_ahead
from controller.policies.views import JobView, StationView


class Gauge(NamedTuple):
    rate: float  # for a second of work here
    toll: float  # for joining its queue
    pull: float  # the gain of bringing it a job now
    push: float  # the gain of fetching one now
    place_in: float  # seconds until a vehicle could unload; infinite if that takes a move not yet made
    queued: float  # seconds of work that it has
    ends_in: float  # seconds until it has a job to fetch; infinite if none is on the machine


def read_gauge(shop: ShopView, outlook: Outlook, station: StationView) -> Gauge:
    table = outlook.table
    if station.spec.processes:
        return _machine(shop, outlook, station)
    if station.spec.ends_jobs:
        pull = weights.EXIT * table.unit + weights.EXIT_OWN * outlook.own_time * table.operation
        return Gauge(0.0, 0.0, pull, 0.0, 0.0, 0.0, math.inf)
    return Gauge(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, math.inf)


def _machine(shop: ShopView, outlook: Outlook, station: StationView) -> Gauge:
    table, own, spec, now = outlook.table, outlook.own_time, station.spec, shop.now
    unit, price, operation = table.unit, table.machines[spec.name], table.operations[spec.name]
    notice = weights.NOTICE * table.trip
    remaining = station.work_ends_at(now) - now
    queued = queued_work(shop, station)
    queue = max(0.0, queued - notice)
    hunger = math.exp(-queue / (weights.HUNGER_SPAN * operation))

    coming = expected(shop, station)
    unfinished = len(station.input) + len(coming) + len(station.on_machine)
    unusable = station.other_parts + len(station.inbound) - len(coming)
    room = (spec.output_buffer or 0) - len(station.output) + station.being_fetched
    free = (spec.input_buffer or 0) + 1 + room - unfinished - unusable
    full = min(1.0, 1 - free / spec.places) ** 2

    push = weights.RELIEF * unit * full
    if unfinished > room:
        blocks_in = max(0.0, remaining + room * operation - notice)
        push += (
            weights.UNBLOCK * price * operation * math.exp(-blocks_in / (weights.UNBLOCK_SPAN * operation))
        )
    feed = hunger * (weights.FEED_PRICED * price * operation + weights.FEED_OWN * own * table.operation)
    crowding = (
        weights.RELIEF * full + weights.DEEP_QUEUE * queue / operation + weights.LAST_PLACE * (free <= 1)
    )
    toll = queue * (weights.QUEUE_OWN * own + weights.QUEUE_PRICED * price)
    ahead = unfinished - max(0, len(station.on_machine) - 1) - (spec.input_buffer or 0)
    running = station.working is not None and station.up and not station.blocked
    return Gauge(
        (outlook.prices[spec.name] * (1 - weights.IDLE_DISCOUNT * hunger) / spec.batch_size + own)
        * station.pace,
        toll + unit * (weights.FULL * full * full + weights.BLOCKED * station.blocked),
        feed - unit * crowding,
        push,
        math.inf
        if ahead > room or free <= 0
        else _time_to_finish(station, coming, ahead, remaining, table.trip),
        queued,
        remaining if running else math.inf,
    )


def _time_to_finish(
    station: StationView, coming: list[JobView], jobs: int, remaining: float, trip: float
) -> float:
    """Seconds until a machine has done this many of its jobs."""
    if jobs <= 0:
        return 0.0
    name = station.spec.name
    times = [job.work_time(name) for job in station.input]
    times += [work_ahead(job, name) for job in coming]
    return remaining + sum(times[: jobs - 1]) if station.working else trip / 2 + sum(times[:jobs])
