"""Expects when each job with a due time will end, and raises an alarm as soon as that is too late.

The forecast lets the jobs in the shop go on, then those that wait, by priority and due time, each on the
machine that finishes it first. It leaves out traffic, full buffers and the rest of a breakdown, so it errs
on the early side: a job that it calls late is rarely in time.
"""

import heapq
import math
from collections.abc import Iterable

from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop

LOOKED_AHEAD = 300  # waiting jobs at each source. One further back counts as late once it is overdue
SHORTEST_INTERVAL = 10.0
INTERVAL_PER_JOB = 0.5
RECOVERY_MARGIN = 30.0  # a late job must gain this much beyond its due time, or its alarm would flicker
MOST_ALARMS = 5  # further late orders share one


def is_late(shop: Shop, job: Job) -> bool:
    """It was finished after its due time, or is expected to be."""
    if job.due is None or job.cancelled:
        return False
    if job.stage in ENDED:
        return job.stage is Stage.FINISHED and job.since > job.due
    return job.id in shop.jobs.forecast.late or job.due < shop.now


def review(shop: Shop) -> None:
    book, forecast = shop.jobs, shop.jobs.forecast
    interval = max(SHORTEST_INTERVAL, INTERVAL_PER_JOB * len(forecast.ends))
    unchanged = forecast.made_for == book.due_changes
    if unchanged and (not forecast.ends or shop.now < forecast.made_at + interval):
        return
    forecast.made_at, forecast.made_for = shop.now, book.due_changes
    ends = _expected_ends(shop)
    late = [
        job
        for job, end in ends.items()
        if job.due is not None and end > job.due - (RECOVERY_MARGIN if job.id in forecast.late else 0)
    ]
    forecast.ends = {job.id: end for job, end in ends.items()}
    forecast.late = {job.id: None for job in late}
    overdue = sum(backlog.due_before(shop.now) for backlog in book.backlogs.values())
    counted = sum(job.id not in book.in_shop and (job.due or 0.0) < shop.now for job in late)
    forecast.late_count = len(late) + overdue - counted
    _alarm(shop, late)


def _expected_ends(shop: Shop) -> dict[Job, float]:
    waiting = {
        job: None
        for backlog in shop.jobs.backlogs.values()
        for job in (*backlog.due_soonest(LOOKED_AHEAD), *backlog.by_turn[:LOOKED_AHEAD])
    }
    inside = sorted(shop.jobs.in_shop.values(), key=lambda job: (job.stage is not Stage.WORKING, -job.step))
    queue = sorted(waiting, key=lambda job: (-job.priority, math.inf if job.due is None else job.due))
    jobs = [job for job in (*inside, *queue) if not job.cancelled]
    while jobs and jobs[-1].due is None:
        jobs.pop()
    floor = _Floor(shop)
    ends = {job: floor.send(job) for job in jobs}
    return {job: end for job, end in ends.items() if job.due is not None}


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


def _alarm(shop: Shop, late: Iterable[Job]) -> None:
    forecast = shop.jobs.forecast
    first: dict[str, Job] = {}
    for job in sorted(late, key=lambda job: job.due or 0.0):
        first.setdefault(job.order or job.id, job)
    # An order keeps its alarm, and with it the acknowledgement, when a more pressing one turns up.
    named = heapq.nsmallest(MOST_ALARMS, first, key=lambda subject: subject not in forecast.alarmed)
    texts = {}
    for subject in named:
        job = first[subject]
        state = "is past its due time" if (job.due or 0.0) < shop.now else "is expected to be late"
        texts[subject] = f"{'Order' if job.order else 'Job'} {subject} {state}"
    if len(first) > len(named):
        texts[""] = "Further orders are expected to be late"
    for subject in (*forecast.alarmed, *texts):
        shop.alarm("job_late", subject, texts.get(subject))
    forecast.alarmed = tuple(texts)
