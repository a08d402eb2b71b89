"""Measures how long jobs wait though they could move, a vehicle is idle and their machines lack work."""

import math
from collections.abc import Iterator

from controller.jobs import guard
from controller.model.routing import Routing
from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState

_Queue = tuple[str, Routing, int]  # jobs that are alike: where they wait, and for what


class Neglect:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._longest: dict[str, float] = {}  # by type: the longest task that has lacked a charged vehicle
        self._looked_at: float | None = None
        self._counts: dict[_Queue, tuple[Job, float]] = {}

    def look(self) -> None:
        """Time with a reason to wait is taken off again, so a busy shop does not add up odd moments.

        A job takes over the count of the one before it, or a queue could creep past an idle machine for ever.
        It takes over only the time in which its machines have stood, or a queue whose first job was once
        overdue would pass its whole line.
        """
        shop, before = self._shop, self._counts
        self._counts = {}
        passed = 0.0 if self._looked_at is None else shop.now - self._looked_at
        self._looked_at = shop.now
        idle = [vehicle for vehicle in shop.vehicles.values() if shop.is_idle(vehicle)]
        neglected: dict[Job, float] = {}
        longest = self._longest = dict(self._longest) if shop.traffic.is_obstructed() else {}
        for queue, job in _first_of_each_queue(shop).items() if idle or before else ():
            moves = list(_useful_moves(shop, job, idle))
            first, seconds = before.get(queue, (job, 0.0))
            seconds = min(seconds + (passed if moves else -passed), shop.now - job.since)
            if first is not job:
                seconds = min(seconds, _machines_have_stood(shop, job))
            if seconds > 0:
                neglected[job] = seconds
                self._counts[queue] = job, seconds
            if moves and all(guard.cannot_carry(shop, vehicle, job, to) for vehicle, to in moves):
                drive, kind = min((guard.driving_time(shop, v, job, to), v.spec.type.name) for v, to in moves)
                longest[kind] = max(longest.get(kind, 0.0), drive)
        shop.neglected = dict(sorted(neglected.items(), key=lambda item: -item[1]))
        # A way round can be longer than any task that the vehicles usually keep their charge for.
        shop.ranges.expect(longest)


def _first_of_each_queue(shop: Shop) -> dict[_Queue, Job]:
    waiting = (queue[0] for backlog in shop.jobs.backlogs.values() for queue in backlog.queues(1))
    firsts: dict[_Queue, Job] = {}
    for job in (*shop.jobs.ready.values(), *waiting):
        if not job.held:
            firsts.setdefault((job.station, job.routing, job.next_step), job)
    return firsts


def _useful_moves(shop: Shop, job: Job, idle: list[VehicleState]) -> Iterator[tuple[VehicleState, str]]:
    """Those that an idle vehicle could make once charged, if each operation to come has a free machine."""
    operations = job.routing.operations[job.next_step :]
    if not idle or not all(any(_lacks_work(shop, name) for name in operation) for operation in operations):
        return
    for to in shop.reach.open_options(job):
        if (not operations or _lacks_work(shop, to)) and guard.refusal(shop, job, to) is None:
            yield from ((each, to) for each in idle if guard.cannot_get_there(shop, each, job, to) is None)


def _machines_have_stood(shop: Shop, job: Job) -> float:
    """For this many seconds, each operation to come has had a machine with no work."""

    def stood(name: str) -> float:
        return shop.now - shop.stations[name].worked_at if _lacks_work(shop, name) else 0.0

    operations = job.routing.operations[job.next_step :]
    return min((max(map(stood, operation)) for operation in operations), default=math.inf)


def _lacks_work(shop: Shop, name: str) -> bool:
    machine = shop.stations[name]
    if machine.working or machine.input or name in shop.reach.out_of_reach:
        return False
    return all(_is_stranded(shop, job) for job in machine.inbound)


def _is_stranded(shop: Shop, job: Job) -> bool:
    vehicle = shop.vehicles.get(job.vehicle or "")
    return vehicle is not None and bool(job.held or vehicle.no_way or not vehicle.can_work)
