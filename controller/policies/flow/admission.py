"""Which waiting jobs may enter the shop now. This is where `flow` is kept fair.

Products that share a source or a machine form a line. Within a line and a priority, only the oldest job
not yet picked and the `distance` jobs that arrived after it may enter. So no job is picked more than
`distance` places early or late, and output cannot be bought by leaving dear products at the source.
"""

import math
from dataclasses import dataclass, field
from itertools import groupby

from controller.model.plant import Plant
from controller.model.routing import Routing
from controller.policies.base import Hold, ShopView
from controller.policies.views import JobView

_DEEPEST_LOOK = 1024  # into one source, past jobs that cannot be made now
_DUE_JUMPS = 5  # times the distance: how often the oldest job may be passed, jobs that are due included
_DUE_AT_ONCE = 2


@dataclass(slots=True)
class Window:
    """The waiting jobs that may enter. Of those that are alike, only the first is listed."""

    jobs: dict[str, list[JobView]] = field(default_factory=dict)  # by source
    lead: dict[JobView, float] = field(default_factory=dict)  # the share of the window that waits behind it
    products: list[str] = field(default_factory=list)  # of every job in it
    due: list[JobView] = field(default_factory=list)  # the soonest due, wherever they stand in the queue
    ahead_of_turn: set[JobView] = field(default_factory=set)  # of a line that has run ahead of another
    holds: list[Hold] = field(default_factory=list)


@dataclass(slots=True)
class _Line:
    sources: list[str]
    full: bool = False  # its window is
    entered: list[JobView] = field(default_factory=list)  # those that have passed a job which is still there


class Admission:
    def __init__(self, shop: ShopView, distance: int) -> None:
        self.distance = distance
        self._lines = [_Line(sources) for sources in _lines(shop.plant)]
        self._line_of = {source: line for line in self._lines for source in line.sources}
        self.sources = list(self._line_of)
        self._stranded: dict[str, str] = {}
        self._window = Window()
        self._seen: object = None
        self._backlogs: list[int] = []
        for job in shop.in_shop.values():
            self.note_release(job)

    def note_release(self, job: JobView) -> None:
        entered = self._line_of[job.routing.origin].entered
        if job not in entered:
            entered.append(job)

    def review(self, shop: ShopView) -> None:
        """Find the products that cannot be made at present. Their jobs do not hold up the others."""
        fleet = {each.spec.type.name for each in shop.vehicles.values() if each.can_work}
        self._stranded = {}
        for name, routing in shop.flows.routings.items():
            if fleet.isdisjoint(routing.carriers):
                self._stranded[name] = f"no vehicle that carries {name} is at work"
            elif (stations := _missing_stations(shop, routing)) is not None:
                self._stranded[name] = f"{name} needs {' or '.join(stations)}, which cannot take work now"
        self._seen = None

    def window(self, shop: ShopView) -> Window:
        """Jobs that join the back of a full window change nothing in it."""
        backlogs = [shop.backlog(source) for source in self.sources]
        heads = [
            (len(shop.stations[source].output), shop.waiting(source, 1), shop.due_soonest(source, 1))
            for source in self.sources
        ]
        if heads != self._seen or any(
            now < before or (now > before and not self._line_of[source].full)
            for source, now, before in zip(self.sources, backlogs, self._backlogs, strict=True)
        ):
            self._seen, self._window = heads, Window()
            self._mark_lines_ahead([self._open(shop, line) for line in self._lines])
        self._backlogs = backlogs
        return self._window

    def _open(self, shop: ShopView, line: _Line) -> list[JobView]:
        """Add a line's jobs to the window, and return them in turn."""
        waiting, stranded = self._first_in_turn(shop, line)
        line.full = len(waiting) > self.distance
        fetching = [job for source in line.sources for job in shop.stations[source].output if not job.held]
        admitted: list[JobView] = []
        oldest: dict[int, int] = {}  # by priority
        offered = set(waiting)
        for priority, level in groupby(sorted(waiting + fetching, key=_turn), lambda job: job.priority):
            jobs = list(level)
            oldest[priority] = first = jobs[0].number
            passed = [job for job in line.entered if job.priority == priority and job.number > first]
            in_turn = sorted({*jobs, *passed}, key=_turn)[: self.distance + 1]
            admitted += [job for job in in_turn if job in offered]
            if jobs[-1] not in in_turn and priority == max(oldest):
                reason = f"jobs enter within {self.distance} places of arrival order; {jobs[0].id} is next"
                self._window.holds += [Hold(source, reason) for source in line.sources]
        unseen = min(oldest) if line.full else -math.inf  # priorities below are not in view
        line.entered = [
            job
            for job in line.entered
            if job.priority < unseen or job.number > oldest.get(job.priority, job.number)
        ]
        self._list(admitted)
        self._offer_stranded(shop, stranded)
        if len(line.entered) < _DUE_JUMPS * self.distance:
            self._offer_due(shop, line)
        return admitted

    def _first_in_turn(self, shop: ShopView, line: _Line) -> tuple[list[JobView], list[JobView]]:
        """The first jobs of a line that can be made, and those before them that cannot."""
        wanted = self.distance + 1
        depth = wanted if len(line.sources) <= 2 else min(wanted, 2 * wanted // len(line.sources) + 4)
        while True:
            queues = [shop.waiting(source, depth) for source in line.sources]
            merged = sorted((job for queue in queues for job in queue), key=_turn)
            shut = [queue[0].product.name for queue in queues if queue and _is_cut_off(shop, queue[0])]
            barred = {*self._stranded, *shut}
            able = [job for job in merged if job.product.name not in barred][:wanted]
            # Beyond the end of a queue that was cut short, the merged order cannot be trusted.
            ends = [_turn(queue[-1]) for queue in queues if len(queue) == depth]
            sure = not ends or (len(able) == wanted and _turn(able[-1]) <= min(ends))
            if sure or depth >= max(wanted, _DEEPEST_LOOK):
                return able, [job for job in merged[:wanted] if job.product.name in barred]
            depth *= 4

    def _list(self, jobs: list[JobView]) -> None:
        window, kinds = self._window, set()
        for place, job in enumerate(jobs):
            window.products.append(job.product.name)
            if (job.product.name, job.priority) not in kinds:
                kinds.add((job.product.name, job.priority))
                window.jobs.setdefault(job.station, []).append(job)
                window.lead[job] = (len(jobs) - 1 - place) / self.distance if self.distance else 0.0

    def _offer_stranded(self, shop: ShopView, jobs: list[JobView]) -> None:
        """A few may start on their early operations. More would only fill the buffers."""
        if not jobs:
            return
        inside = sum(job.product.name in self._stranded for job in shop.in_shop.values())
        if inside <= len(shop.plant.machines) // 4:
            self._list(jobs[:1])
        self._window.holds += [
            Hold(job.id, self._stranded[job.product.name])
            for job in jobs
            if job.product.name in self._stranded
        ]

    def _offer_due(self, shop: ShopView, line: _Line) -> None:
        jobs = [job for source in line.sources for job in shop.due_soonest(source, _DUE_AT_ONCE)]
        jobs = [job for job in jobs if job.product.name not in self._stranded]
        self._window.due += sorted(jobs, key=lambda job: (job.due, job.number))[:_DUE_AT_ONCE]

    def _mark_lines_ahead(self, lines: list[list[JobView]]) -> None:
        """Lines share only vehicles. One that has run ahead gets those that the others cannot use."""
        heads = [jobs[0].number for jobs in lines if jobs]
        for jobs in lines:
            if jobs and jobs[0].number - min(heads) > self.distance * len(lines):
                self._window.ahead_of_turn.update(jobs)


def _turn(job: JobView) -> tuple[int, int]:
    return -job.priority, job.number


def _missing_stations(shop: ShopView, routing: Routing) -> list[str] | None:
    for stations in ([routing.origin], *routing.operations, [routing.end]):
        if not any(shop.stations[name].available for name in stations):
            return list(stations)
    return None


def _is_cut_off(shop: ShopView, job: JobView) -> bool:
    """The guard refuses its first move even to stations that are empty, as it does when a lane is closed."""
    for name in shop.options(job):
        station = shop.stations[name]
        crowded = station.occupied + len(station.inbound) >= station.spec.places - 1
        if station.available and (crowded or shop.refusal(job, name) is None):
            return False
    return True


def _lines(plant: Plant) -> list[list[str]]:
    """The sources, grouped so that no two groups feed the same machine."""
    groups: list[set[str]] = []
    for product in plant.products.values():
        group = {product.source}.union(*product.operations)
        touching = [other for other in groups if other & group]
        groups = [other for other in groups if not other & group] + [group.union(*touching)]
    sources = [name for name, station in plant.stations.items() if station.starts_jobs]
    return [[name for name in sources if name in group] for group in groups]
