"""All jobs, indexed so that no look-up grows with the backlog or the history."""

from bisect import bisect_left, insort
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from controller.model.plant import Plant
from controller.model.routing import Routing
from controller.state.forecast import Forecast
from controller.state.job import Job


def _turn(job: Job) -> tuple[float, int]:
    return -job.priority, job.number


def _due(job: Job) -> tuple[float, int]:
    return job.due or 0.0, job.number


def _arrival(job: Job) -> tuple[float, int]:
    return 0.0, job.number


class Backlog:
    """The jobs that wait at one source with no move admitted."""

    def __init__(self, places: int | None) -> None:
        self._places = places
        self.by_turn: list[Job] = []
        self._by_routing: dict[Routing, list[Job]] = {}
        self._by_due: list[Job] = []
        self._by_arrival: list[Job] = []

    def __len__(self) -> int:
        return len(self.by_turn)

    def __iter__(self) -> Iterator[Job]:
        return iter(self.by_turn)

    def add(self, job: Job) -> None:
        for jobs, key in self._indices(job):
            insort(jobs, job, key=key)

    def remove(self, job: Job) -> None:
        for jobs, key in self._indices(job):
            del jobs[bisect_left(jobs, key(job), key=key)]
        if not self._by_routing[job.routing]:
            del self._by_routing[job.routing]

    def ahead_of(self, job: Job) -> int:
        return bisect_left(self.by_turn, _turn(job), key=_turn)

    def is_within_reach(self, job: Job, being_fetched: int) -> bool:
        """Only the earliest arrivals fit in a limited buffer. The others queue outside it."""
        if self._places is None:
            return True
        return bisect_left(self._by_arrival, _arrival(job), key=_arrival) + being_fetched < self._places

    def first(self, limit: int) -> list[Job]:
        jobs = self.by_turn if self._places is None else sorted(self._by_arrival[: self._places], key=_turn)
        return _unheld(jobs, limit)

    def queues(self, limit: int) -> list[list[Job]]:
        """The first jobs of each routing, so that a long queue of one hides no other."""
        queues = self._by_routing
        if self._places is not None:
            queues = {}
            for job in self.first(self._places):
                queues.setdefault(job.routing, []).append(job)
        return [first for jobs in queues.values() if (first := _unheld(jobs, limit))]

    def firsts(self) -> list[Job]:
        """The first job of each routing, whether or not it can be reached."""
        return [jobs[0] for jobs in self._by_routing.values()]

    def count_of(self, routing: Routing) -> int:
        return len(self._by_routing.get(routing, ()))

    def first_like(self, job: Job) -> Job:
        return self._by_routing[job.routing][0]

    def in_buffer(self) -> list[Job]:
        """Those that fill a limited buffer while others queue outside it."""
        return self._by_arrival[: self._places] if len(self._by_arrival) > (self._places or 0) else []

    def due_soonest(self, limit: int) -> list[Job]:
        return _unheld(self._by_due, limit)

    def due_before(self, time: float) -> int:
        return bisect_left(self._by_due, (time, 0), key=_due)

    def _indices(self, job: Job) -> Iterator[tuple[list[Job], Callable[[Job], tuple[float, int]]]]:
        yield self.by_turn, _turn
        yield self._by_routing.setdefault(job.routing, []), _turn
        if job.due is not None:
            yield self._by_due, _due
        if self._places is not None:
            yield self._by_arrival, _arrival


def _unheld(jobs: Iterable[Job], limit: int) -> list[Job]:
    return list(islice((job for job in jobs if job.held is None and not job.awaits_load), limit))


class JobBook:
    def __init__(self, plant: Plant) -> None:
        self.open: dict[str, Job] = {}  # all that have not ended
        self.in_shop: dict[str, Job] = {}
        self.ready: dict[str, Job] = {}  # in an output buffer, with no move
        self.ended: OrderedDict[str, Job] = OrderedDict()  # oldest first
        self.orders: dict[str, dict[str, Job]] = {}  # each order's parts, in order of arrival
        self.expired: dict[str, Job] = {}  # ended long ago, but kept until the rest of its order has too
        self.due_changes = 0  # rises whenever a job with a due time comes, changes or ends
        self.forecast = Forecast()
        self.backlogs = {
            name: Backlog(station.output_buffer)
            for name, station in plant.stations.items()
            if station.starts_jobs
        }
        self.submitted: Counter[str] = Counter()
        self.next_number = 0
        # Some job has brought its own routing, so the plant file does not say which stations are needed.
        self.has_own_routings = False

    def samples(self) -> Iterator[Job]:
        """The jobs in the shop, and the first of each routing at each source."""
        yield from self.in_shop.values()
        for backlog in self.backlogs.values():
            yield from backlog.firsts()

    def get(self, job_id: str) -> Job | None:
        return self.open.get(job_id) or self.ended.get(job_id) or self.expired.get(job_id)
