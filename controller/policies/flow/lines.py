"""Sorts the waiting jobs into lines. Jobs stand in one line only if they need a machine in common."""

import heapq
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from controller.model.routing import Routing
from controller.policies.views import JobView


@dataclass(slots=True, eq=False)
class Line:
    needs: set[Hashable]
    jobs: list[JobView] = field(default_factory=list)  # in turn
    shut_out: list[JobView] = field(default_factory=list)  # the first of each queue for which it had no room


class Needs(dict[Routing, frozenset[Hashable]]):
    """The machines of each routing.

    A product that has none competes only with itself. Plain transport orders can have a routing each, so
    all those from one place count as one.
    """

    def __init__(self, of_products: Iterable[Routing] = ()) -> None:
        self.of_products = frozenset(of_products)

    def __missing__(self, routing: Routing) -> frozenset[Hashable]:
        machines: frozenset[Hashable] = frozenset(name for step in routing.operations for name in step)
        alone = routing if routing in self.of_products else routing.origin
        return self.setdefault(routing, machines or frozenset([alone]))


def turn(job: JobView) -> tuple[int, int]:
    return -job.priority, job.number


def form_lines(queues: Iterable[Sequence[JobView]], needs: Needs, length: int) -> list[Line]:
    """Take the jobs in turn. Each joins the lines that need one of its machines, which thereby become one.

    A job that finds such a line full is shut out, with the rest of its queue. So a product waits only behind
    a line in which some job needs one of its machines, and a job far down the list ties no others together.
    """
    lines: list[Line] = []
    heap = [(turn(queue[0]), 0, queue) for queue in queues]
    heapq.heapify(heap)
    while heap:
        _, place, queue = heapq.heappop(heap)
        job = queue[place]
        wanted = needs[job.routing]
        touching = [line for line in lines if not wanted.isdisjoint(line.needs)]
        if full := next((line for line in touching if len(line.jobs) >= length), None):
            full.shut_out.append(job)
            continue
        if len(touching) == 1:
            line = touching[0]
        else:
            line = _merged(touching)
            lines = [*(other for other in lines if other not in touching), line]
        line.needs |= wanted
        line.jobs.append(job)
        if place + 1 < len(queue):
            heapq.heappush(heap, (turn(queue[place + 1]), place + 1, queue))
    for line in lines:
        line.shut_out += line.jobs[length:]
        del line.jobs[length:]
    return lines


def _merged(lines: list[Line]) -> Line:
    jobs = sorted((job for line in lines for job in line.jobs), key=turn)
    return Line({need for line in lines for need in line.needs}, jobs)
