"""Output, lead time, work in progress and utilisation, over a window that slides with the plant's clock."""

from collections import Counter, deque
from dataclasses import dataclass

import orjson

from adapters.web.live.ring import Ring
from adapters.web.live.timeline import Timeline
from adapters.web.schemas import Figures
from controller.commands import JobStatus, JobUpdate
from controller.state.shop import Shop

SAMPLE_SECONDS = 30.0
MOST_SAMPLES = 2880  # a day of them
_WINDOWS = (900.0, 1800.0, 3600.0, 7200.0, 14400.0)
_JOBS_IN_WINDOW = 50  # with fewer, chance alone would often lift the output above the limit


@dataclass(frozen=True, slots=True)
class _Totals:
    time: float
    finished: int
    lead_seconds: float
    timed: int  # finished jobs whose entry into the shop was seen
    in_shop_seconds: float
    machine_seconds: float
    vehicle_seconds: float


class FigureBook:
    def __init__(self, shop: Shop, timeline: Timeline, now: float) -> None:
        self._shop = shop
        self._timeline = timeline
        self.started = now
        self.limit: float | None = None
        self.ended: Counter[tuple[str, JobStatus]] = Counter()  # by product
        self.delivered: Counter[str] = Counter()  # by sink
        self.finished = 0
        self.late = 0
        self.lead_seconds = 0.0
        self._timed = 0
        self._in_shop_seconds = 0.0
        self._entered: dict[str, float] = {}
        self.samples: Ring[bytes] = Ring(MOST_SAMPLES)
        self._past = deque([self._totals(now)])

    @property
    def window(self) -> float:
        needed = _JOBS_IN_WINDOW * 3600 / self.limit if self.limit else 3600.0
        return next((window for window in _WINDOWS if window >= needed), _WINDOWS[-1])

    def note(self, update: JobUpdate, now: float) -> None:
        if update.status is JobStatus.STARTED:
            self._entered.setdefault(update.job, now)
            return
        entered = self._entered.pop(update.job, None)
        # Routings that jobs bring are counted together, or they could be without number.
        product = update.product if update.product in self._shop.plant.products else ""
        self.ended[product, update.status] += 1
        job = self._shop.jobs.get(update.job)
        if update.status is not JobStatus.FINISHED or job is None:
            return
        self.finished += 1
        self.late += job.due is not None and now > job.due
        self.delivered[job.station] += 1
        self.lead_seconds += now - job.submitted
        if entered is not None:
            self._timed += 1
            self._in_shop_seconds += now - entered

    def sample(self, now: float) -> None:
        if now - self._past[-1].time < SAMPLE_SECONDS:
            return
        self._past.append(self._totals(now))
        while self._past[1].time <= now - self.window:
            self._past.popleft()
        self.samples.append(bytes(memoryview(orjson.dumps(self.current(now)))))

    def current(self, now: float) -> Figures:
        old, new = self._past[0], self._totals(now)
        span, finished = now - old.time, new.finished - old.finished
        machines, vehicles = self._timeline.machines.size, self._timeline.vehicles.size
        return Figures(
            time=round(now, 1),
            jobs_per_hour=_ratio(finished * 3600, span),
            limit_jobs_per_hour=None if self.limit is None else round(self.limit, 3),
            lead_seconds=_ratio(new.lead_seconds - old.lead_seconds, finished),
            in_shop_seconds=_ratio(new.in_shop_seconds - old.in_shop_seconds, new.timed - old.timed),
            in_shop=len(self._shop.jobs.in_shop),
            waiting=sum(map(len, self._shop.jobs.backlogs.values())),
            machine_utilisation=_ratio(new.machine_seconds - old.machine_seconds, span * machines),
            vehicle_utilisation=_ratio(new.vehicle_seconds - old.vehicle_seconds, span * vehicles),
        )

    def _totals(self, now: float) -> _Totals:
        busy = self._timeline.machines.seconds(now), self._timeline.vehicles.seconds(now)
        return _Totals(now, self.finished, self.lead_seconds, self._timed, self._in_shop_seconds, *busy)


def _ratio(amount: float, over: float) -> float | None:
    return round(amount / over, 3) if over > 0 else None
