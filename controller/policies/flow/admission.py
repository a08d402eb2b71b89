"""Which waiting jobs may enter the shop now. This is where `flow` is kept fair.

Jobs that share a machine form a line. Within a line and a priority, only the oldest job not yet picked and
the `distance` jobs that arrived after it may enter. So no job is picked more than `distance` places early or
late, and output cannot be bought by leaving dear products at the source. A product whose way out is blocked
stands in no line.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from controller.model.routing import Routing
from controller.policies.base import Hold, ShopView
from controller.policies.flow.lines import Line, Needs, form_lines, turn
from controller.policies.queries import about_to_start, sources
from controller.policies.views import JobView

_DUE_JUMPS = 5  # times the distance: how often the oldest job may be passed, jobs that are due included
_DUE_AT_ONCE = 2
_DUE_LOOKED_AT = 16  # in each source, since the soonest may be of another line
_LONGEST_COUNT = 1000


@dataclass(slots=True)
class Window:
    """The waiting jobs that may enter. Of those that are alike, only the first is listed."""

    jobs: dict[str, list[JobView]] = field(default_factory=dict)  # by source
    lead: dict[JobView, float] = field(default_factory=dict)  # the share of the window that waits behind it
    first_since: dict[JobView, float] = field(
        default_factory=dict
    )  # since then, none of its line has entered
    products: list[str] = field(default_factory=list)  # of every job in it
    routings: list[Routing] = field(default_factory=list)  # likewise
    due: list[JobView] = field(default_factory=list)  # the soonest due, wherever they stand in the queue
    ahead_of_turn: set[JobView] = field(default_factory=set)  # of a line that has run ahead of another
    holds: list[Hold] = field(default_factory=list)


class Admission:
    def __init__(self, shop: ShopView, distance: int) -> None:
        self.distance = distance
        self.sources = sources(shop)
        self.needs = Needs(shop.flows.routings.values())
        self._entered: list[JobView] = list(shop.in_shop.values())  # those that may have passed a waiting job
        self._entered_at: dict[Hashable, float] = {}  # by need
        self._window = Window()
        self._shut_out: set[Routing] = set()
        self._seen: object = None
        self._backlogs: list[int] = []

    def note_release(self, job: JobView, now: float) -> None:
        if job not in self._entered:
            self._entered.append(job)
        self._entered_at.update(dict.fromkeys(self.needs[job.routing], now))

    def review(self) -> None:
        self._seen = None

    def backlog(self, shop: ShopView) -> int:
        """The waiting jobs, but for those whose way out is blocked."""
        if not any(shop.blocked(head) for head in self._heads(shop)):
            return sum(map(shop.backlog, self.sources))
        queues = (queue for source in self.sources for queue in shop.queues(source, _LONGEST_COUNT))
        return sum(len(queue) for queue in queues if not shop.blocked(queue[0]))

    def window(self, shop: ShopView) -> Window:
        """Jobs that join the back of a queue which is shut out change nothing in it."""
        backlogs = [shop.backlog(source) for source in self.sources]
        heads = self._heads(shop)
        blocked = {head.routing for head in heads if shop.blocked(head)}
        fetching = [job for source in self.sources for job in about_to_start(shop, source) if not job.held]
        seen = (heads, blocked, fetching, [shop.due_soonest(source, 1) for source in self.sources])
        growing = {head.station for head in heads if head.routing not in self._shut_out}
        if seen != self._seen or any(
            now < before or (now > before and source in growing)
            for source, now, before in zip(self.sources, backlogs, self._backlogs, strict=True)
        ):
            self._seen, self._window = seen, Window()
            self._open(shop, heads, blocked, fetching)
        self._backlogs = backlogs
        return self._window

    def _heads(self, shop: ShopView) -> list[JobView]:
        return [queue[0] for source in self.sources for queue in shop.queues(source, 1)]

    def _open(
        self, shop: ShopView, heads: list[JobView], blocked: set[Routing], fetching: list[JobView]
    ) -> None:
        lines = self._lines(shop, blocked, len(heads))
        self._shut_out = blocked | {job.routing for line in lines for job in line.shut_out}
        due = [job for source in self.sources for job in shop.due_soonest(source, _DUE_LOOKED_AT)]
        due = sorted(
            (job for job in due if job.routing not in blocked), key=lambda job: (job.due, job.number)
        )
        passing: dict[JobView, None] = {}
        admitted = []
        for line in lines:
            jobs, passed = self._in_turn(line, self._of_line(line, fetching))
            passing.update(dict.fromkeys(passed))
            admitted.append(jobs)
            self._list(jobs)
            if jobs:
                last_entry = max(
                    self._entered_at.get(need, -math.inf) for need in self.needs[jobs[0].routing]
                )
                self._window.first_since[jobs[0]] = max(jobs[0].submitted, last_entry)
            if len(passed) < _DUE_JUMPS * self.distance:
                self._window.due += self._of_line(line, due)[:_DUE_AT_ONCE]
        self._entered = [job for job in self._entered if job in passing or job in fetching]
        self._window.due = list(dict.fromkeys(self._window.due))
        self._mark_lines_ahead(admitted)
        for head in heads:
            # The guard lets it start on its early operations where that is in nobody's way.
            if head.routing in blocked and any(shop.refusal(head, to) is None for to in shop.options(head)):
                self._list([head])
                self._window.ahead_of_turn.add(head)

    def _lines(self, shop: ShopView, blocked: set[Routing], queue_count: int) -> list[Line]:
        """Of many queues, few reach far into a line. So all are read in depth only if one does."""
        length = self.distance + 1
        depth = min(length + 1, 4 * length // max(1, queue_count) + 8)
        while True:
            queues = [queue for source in self.sources for queue in shop.queues(source, depth)]
            queues = [queue for queue in queues if queue[0].routing not in blocked]
            lines = form_lines(queues, self.needs, length)
            ends = {queue[-1] for queue in queues if len(queue) == depth}
            if depth > length or not any(job in ends for line in lines for job in line.jobs):
                return lines
            depth = length + 1

    def _of_line(self, line: Line, jobs: Sequence[JobView]) -> list[JobView]:
        return [job for job in jobs if not self.needs[job.routing].isdisjoint(line.needs)]

    def _in_turn(self, line: Line, fetching: list[JobView]) -> tuple[list[JobView], list[JobView]]:
        """The jobs of the line that may enter, and those that have entered before an older one."""
        entered, offered = self._of_line(line, self._entered), set(line.jobs)
        admitted: list[JobView] = []
        oldest: dict[int, JobView] = {}  # by priority
        for priority, level in groupby(sorted(line.jobs + fetching, key=turn), lambda job: job.priority):
            jobs = list(level)
            oldest[priority] = first = jobs[0]
            passed = [job for job in entered if job.priority == priority and job.number > first.number]
            in_turn = sorted({*jobs, *passed}, key=turn)[: self.distance + 1]
            admitted += [job for job in in_turn if job in offered]
        self._explain(line, admitted, oldest)
        unseen = min(oldest) if line.shut_out else -math.inf  # priorities below are not in view
        return admitted, [
            job
            for job in entered
            if job.priority < unseen or job.number > oldest.get(job.priority, job).number
        ]

    def _explain(self, line: Line, admitted: list[JobView], oldest: dict[int, JobView]) -> None:
        """The first job of each routing that is kept out. Those behind it show its reason."""
        told = {job.routing for job in admitted}
        for job in (*line.jobs, *line.shut_out):
            if job.routing not in told:
                told.add(job.routing)
                first = oldest.get(job.priority) or oldest[max(oldest)]
                reason = f"jobs enter within {self.distance} places of arrival order; {first.id} is next"
                self._window.holds.append(Hold(job.id, reason))

    def _list(self, jobs: list[JobView]) -> None:
        window, kinds = self._window, set()
        for place, job in enumerate(jobs):
            window.products.append(job.product.name)
            window.routings.append(job.routing)
            # Jobs that bring their own operations may have the same name.
            if (kind := (job.product.name, job.routing, job.priority)) not in kinds:
                kinds.add(kind)
                window.jobs.setdefault(job.station, []).append(job)
                window.lead[job] = (len(jobs) - 1 - place) / self.distance if self.distance else 0.0

    def _mark_lines_ahead(self, lines: list[list[JobView]]) -> None:
        """Lines share only vehicles. One that has run ahead gets those that the others cannot use."""
        heads = [jobs[0].number for jobs in lines if jobs]
        for jobs in lines:
            if jobs and jobs[0].number - min(heads) > self.distance * len(lines):
                self._window.ahead_of_turn.update(jobs)
