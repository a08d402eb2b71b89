"""When each open job is expected to end: as the policy plans it or, failing that, by adding up the work.

The sum lets the jobs in the shop go on, then those that wait, by priority and due time, each on the machine
that finishes it first. It leaves out traffic, full buffers and the rest of a breakdown, so it errs on the
early side: a job that it calls late is rarely in time.
"""

import heapq
import math
from collections.abc import Iterable

from controller.state.forecast import Sketch
from controller.state.job import Job, Stage
from controller.state.shop import Shop

LOOKED_AHEAD = 300  # waiting jobs at each source. One further back counts as late once it is overdue
_KEPT_FOR = 10.0  # seconds
_SHORT = 30  # jobs


def dated_ends(shop: Shop) -> dict[Job, float]:
    waiting = {
        job: None
        for backlog in shop.jobs.backlogs.values()
        for job in (*backlog.due_soonest(LOOKED_AHEAD), *backlog.by_turn[:LOOKED_AHEAD])
    }
    jobs = _in_turn(shop, waiting)
    while jobs and jobs[-1].due is None:
        jobs.pop()
    return {job: end for job, end in _ends(shop, jobs).items() if job.due is not None}


def expected_end(shop: Shop, job: Job) -> float:
    """Of an open job that is not cancelled. It is worked out only when asked, and decides nothing."""
    forecast = shop.jobs.forecast
    if (end := shop.policy_ends.get(job.id, forecast.ends.get(job.id))) is not None:
        return max(end, shop.now)
    sketch = forecast.sketch
    # Each job of a burst is asked for as it comes, so only a short sketch is made again for it.
    is_missed = job.id not in sketch.ends and (job.id in shop.jobs.in_shop or len(sketch.ends) < _SHORT)
    if is_missed or not 0 <= shop.now - sketch.made_at < _KEPT_FOR:
        sketch = forecast.sketch = _sketch(shop)
    if (end := sketch.ends.get(job.id)) is None:
        backlog = shop.jobs.backlogs[job.station]
        turn = (backlog.ahead_of(job) + 1) / len(backlog) * sum(map(len, shop.jobs.backlogs.values()))
        end = sketch.last_end + sketch.cycle * (turn - sketch.waiting)
    return max(end, shop.now)


def _sketch(shop: Shop) -> Sketch:
    """Jobs that are further back in a long queue follow at the pace of the first."""
    heads = (job for backlog in shop.jobs.backlogs.values() for job in backlog.by_turn[:LOOKED_AHEAD])
    first = heapq.nsmallest(LOOKED_AHEAD, heads, key=lambda job: (-job.priority, job.number))
    ends = _ends(shop, _in_turn(shop, first))
    last_end = max(ends.values(), default=shop.now)
    return Sketch(
        made_at=shop.now,
        ends={job.id: end for job, end in ends.items()},
        waiting=len(first),
        last_end=last_end,
        cycle=(last_end - shop.now) / max(1, len(ends)),
    )


def _in_turn(shop: Shop, waiting: Iterable[Job]) -> list[Job]:
    inside = sorted(shop.jobs.in_shop.values(), key=lambda job: (job.stage is not Stage.WORKING, -job.step))
    queue = sorted(waiting, key=lambda job: (-job.priority, math.inf if job.due is None else job.due))
    return [job for job in (*inside, *queue) if not job.cancelled]


def _ends(shop: Shop, jobs: list[Job]) -> dict[Job, float]:
    floor = _Floor(shop)
    ends = {job: floor.send(job) for job in jobs}
    return {job: shop.policy_ends.get(job.id, end) for job, end in ends.items()}


class _Floor:
    """Adds up the work that each machine and the fleet have been given so far."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._work = dict.fromkeys(shop.stations, 0.0)
        self._first_free: dict[str, float] = {}  # no machine starts before its first job can be there
        self._driving = 0.0
        self._fleet = max(1, sum(vehicle.can_work for vehicle in shop.vehicles.values()))
        self._legs: dict[tuple[frozenset[str], str, str], float] = {}

    def send(self, job: Job) -> float:
        shop, routing = self._shop, job.routing
        at, time, step = job.station, shop.now, job.step
        if job.stage is Stage.WORKING:
            time = shop.stations[at].work_ends_at(shop.now)
            self._first_free[at], self._work[at], step = shop.now, time - shop.now, step + 1
        for index in range(step, len(routing.operations) + 1):
            under_way = index == job.step and job.stage is Stage.CARRIED
            promised = (at if job.stage is Stage.QUEUED else job.destination) if index == job.step else None
            if job.detours and not job.leaving:
                promised = None
            options = (promised,) if promised else self._usable(shop.flows.options(routing, index, at))
            choices = []
            for to in options:
                leg = self._leg(job, at, to)
                arrival = time + (max(0.0, leg - (shop.now - job.since)) if under_way else leg)
                free = self._first_free.get(to, arrival) + self._work[to]
                start = max(arrival, free) if index < len(routing.operations) else arrival
                choices.append(
                    (
                        start + routing.work_time(index, to) * shop.stations[to].pace,
                        to,
                        arrival,
                        arrival - time,
                    )
                )
            if not choices:
                break
            time, at, arrival, driven = min(choices)
            self._first_free[at] = min(self._first_free.get(at, arrival), arrival)
            machine = shop.stations[at]
            self._work[at] += routing.work_time(index, at) * machine.pace / machine.spec.batch_size
            self._driving += driven
        return max(time, shop.now + self._driving / self._fleet)

    def _usable(self, options: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in options if self._shop.stations[name].available) or options

    def _leg(self, job: Job, origin: str, to: str) -> float:
        shop, key = self._shop, (job.routing.carriers, origin, to)
        if key not in self._legs:
            pick, drop = shop.plant.stations[origin].pick, shop.plant.stations[to].drop
            times = [
                shop.roadmaps[name].travel_time(pick, drop) + 2 * shop.types[name].handling_time
                for name in shop.flows.carriers(job.routing, origin, to)
                if pick is not None and drop is not None and origin != to
            ]
            self._legs[key] = min(times, default=0.0)
        return self._legs[key]
