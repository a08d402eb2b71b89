"""The shift report for a span, and the history's entries, as the API gives them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from adapters.history import Entry, Facts, Kind
from adapters.web.history.states import LOST, MACHINES, STARTING, VEHICLES

MACHINE_DOWN = ("down", "silent", "mismatch", "out_of_service")
VEHICLE_DOWN = ("fault", "removed", "out_of_service")


@dataclass(slots=True)
class HistoryEntry:
    """`seconds` is how late a job was, or how long an alarm or a wait lasted."""

    id: int
    kind: Kind
    at: datetime
    subject: str
    text: str
    status: str
    by: str | None  # who gave the instruction, or acknowledged the alarm
    acknowledged: datetime | None
    code: str | None
    product: str | None
    order: str | None
    due: datetime | None
    seconds: float | None


@dataclass(slots=True)
class HistoryPage:
    entries: list[HistoryEntry]
    more: bool


@dataclass(slots=True)
class Output:
    product: str
    finished: int = 0
    late: int = 0
    cancelled: int = 0
    lost: int = 0


@dataclass(slots=True)
class LateJob:
    job: str
    order: str | None
    product: str
    due: datetime
    finished: datetime
    seconds: float


@dataclass(slots=True)
class DeviceTime:
    name: str
    down_seconds: float
    seconds: dict[str, float]  # by state


@dataclass(slots=True)
class LongWait:
    job: str
    place: str
    began: datetime
    seconds: float
    cause: str
    still_waiting: bool


@dataclass(slots=True)
class LostTime:
    node: str
    seconds: float
    causes: dict[str, float]


@dataclass(slots=True)
class AlarmCount:
    code: str
    count: int
    seconds: float


@dataclass(slots=True)
class ShiftReport:
    plant: str
    start: datetime
    end: datetime
    covered_seconds: float  # wall seconds of the span in which a daemon ran
    finished: int
    late: int
    cancelled: int
    lost: int
    products: list[Output]
    late_jobs: list[LateJob]
    machines: list[DeviceTime]
    vehicles: list[DeviceTime]
    waits: list[LongWait]
    lost_time: list[LostTime]
    alarms: list[AlarmCount]


def _moment(time: float) -> datetime:
    return datetime.fromtimestamp(round(time), UTC)


def describe_entry(entry: Entry) -> HistoryEntry:
    is_job, is_alarm = entry.kind == Kind.JOB, entry.kind == Kind.ALARM
    moment = None if entry.moment is None else _moment(entry.moment)
    return HistoryEntry(
        id=entry.id,
        kind=Kind(entry.kind),
        at=_moment(entry.at),
        subject=entry.subject,
        text=f"waited at {entry.topic}: {entry.text}" if entry.kind == Kind.WAIT else entry.text,
        status=entry.status,
        by=entry.who,
        acknowledged=moment if is_alarm else None,
        code=entry.topic if is_alarm else None,
        product=entry.topic if is_job else None,
        order=entry.order_id or None,
        due=moment if is_job else None,
        seconds=None if entry.seconds is None else round(entry.seconds, 1),
    )


def shift_report(plant: str, start: float, end: float, facts: Facts) -> ShiftReport:
    products = _output(facts)
    lost = [
        LostTime(node, round(sum(causes.values()), 1), _rounded(causes))
        for node, causes in facts.seconds.get(LOST, {}).items()
    ]
    return ShiftReport(
        plant=plant,
        start=_moment(start),
        end=_moment(end),
        covered_seconds=round(facts.covered, 1),
        finished=sum(each.finished for each in products),
        late=sum(each.late for each in products),
        cancelled=sum(each.cancelled for each in products),
        lost=sum(each.lost for each in products),
        products=products,
        late_jobs=list(map(_late_job, facts.late)),
        machines=_devices(facts.seconds.get(MACHINES, {}), MACHINE_DOWN),
        vehicles=_devices(facts.seconds.get(VEHICLES, {}), VEHICLE_DOWN),
        waits=list(map(_long_wait, facts.waits)),
        lost_time=sorted((each for each in lost if each.seconds >= 1), key=lambda each: -each.seconds),
        alarms=_alarms(facts),
    )


def _output(facts: Facts) -> list[Output]:
    counts: dict[str, Counter[str]] = {}
    for product, status, jobs, late in facts.ended:
        counts.setdefault(product, Counter()).update({status: jobs, "late": late})
    return [Output(product, **counts[product]) for product in sorted(counts, key=_natural)]


def _late_job(job: Entry) -> LateJob:
    due, seconds = _moment(job.moment or job.at), round(job.seconds or 0, 1)
    return LateJob(job.subject, job.order_id or None, job.topic, due, _moment(job.at), seconds)


def _long_wait(wait: Entry) -> LongWait:
    began, seconds = _moment(wait.moment or wait.at), round(wait.seconds or 0, 1)
    return LongWait(wait.subject, wait.topic, began, seconds, wait.text, wait.status == "active")


def _devices(devices: Mapping[str, Mapping[str, float]], down: Iterable[str]) -> list[DeviceTime]:
    return [
        DeviceTime(
            name, round(sum(devices[name].get(state, 0) for state in down), 1), _rounded(devices[name])
        )
        for name in sorted(devices, key=_natural)
    ]


def _rounded(seconds: Mapping[str, float]) -> dict[str, float]:
    return {state: round(time, 1) for state, time in seconds.items() if state != STARTING and time >= 0.05}


def _alarms(facts: Facts) -> list[AlarmCount]:
    alarms: dict[str, AlarmCount] = {}
    for code, count, seconds in facts.alarms:
        old = alarms.get(code, AlarmCount(code, 0, 0.0))
        alarms[code] = AlarmCount(code, old.count + count, round(old.seconds + seconds, 1))
    return sorted(alarms.values(), key=lambda alarm: (-alarm.count, alarm.code))


def _natural(name: str) -> tuple[str, int, str]:
    """M2 comes before M10."""
    stem = name.rstrip("0123456789")
    return stem, len(name), name
