"""Moves jobs along as a station reports them, and notices when it holds other parts than we think.

Jobs only ever move forward, so an old report does no harm. Only a `current` one, which answers our
latest work list, is compared with the record. A lasting difference takes the station out of use.
"""

from dataclasses import replace

from controller.commands import Handling
from controller.events import Part, Result, StationReported
from controller.jobs import ledger
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.stations import pace


def as_recorded(station: StationState, report: StationReported) -> StationReported:
    """With no output buffer, finished parts wait on the machine. Our record has them in the output."""
    if station.spec.output_buffer != 0 or not report.blocked:
        return report
    return replace(report, output=(*report.output, *report.on_machine), machine=None, batch=(), blocked=False)


def follow(shop: Shop, station: StationState, report: StationReported, current: bool) -> None:
    if station.spec.ends_jobs:
        if current and station.spec.input_buffer is not None:
            _follow_sink(shop, station, len(report.input))
    elif station.spec.processes:
        if station.spec.reports_jobs:
            _follow_jobs(shop, station, report, current)
            if current:
                _compare_jobs(shop, station, report)
        elif current and not _has_handling_under_way(shop, station):
            _follow_counts(shop, station, report)


def write_off(shop: Shop, station: StationState, job: Job) -> None:
    """A person confirms that a part which the station misses is gone."""
    ledger.end(shop, job, Stage.LOST)
    station.missing.remove(job.id)


def _follow_sink(shop: Shop, station: StationState, count: int) -> None:
    if not count:
        station.uncollected_since = None
    elif station.uncollected_since is None or count < station.other_parts:
        station.uncollected_since = shop.now
    ledger.count_other_parts(station, count)


def _has_handling_under_way(shop: Shop, station: StationState) -> bool:
    """Its count may or may not show that pick or drop. Its end brings a new work list and report."""
    vehicles = (shop.vehicles[job.vehicle] for job in (*station.inbound, *station.output) if job.vehicle)
    return any(each.link.action and each.link.action.station == station.name for each in vehicles)


def _being_handled(shop: Shop, job: Job) -> Handling | None:
    action = shop.vehicles[job.vehicle].link.action if job.vehicle else None
    return action.kind if action else None


def _follow_jobs(shop: Shop, station: StationState, report: StationReported, current: bool) -> None:
    for part in report.output:
        if job := _having_its_operation(
            shop, station, part, current and part.operation is None, left_output=False
        ):
            finish(shop, station, job, part.result)
    on_machine = [
        job
        for part in report.on_machine
        if (job := _having_its_operation(shop, station, part, current and part.operation is None, True))
    ]
    if any(job.stage is Stage.QUEUED for job in on_machine):
        ledger.began(shop, station, on_machine)
    if current:
        for part in report.input:
            _having_its_operation(shop, station, part, True, left_output=True)
        if not station.spec.chooses:
            ledger.reorder_queue(station, [part.job for part in report.input])


def finish(shop: Shop, station: StationState, job: Job, result: Result | None) -> None:
    pace.learn(shop, station, job)
    ledger.processed(shop, station, job, result)


def _is_present_operation(part: Part, job: Job) -> bool:
    """Rework repeats operations. Only a station that asks for it must say which attempt it means."""
    attempt = part.attempt or (0 if part.result is Result.REWORK else job.reworks)
    return (part.operation, attempt) == (job.step, job.reworks)


def _having_its_operation(
    shop: Shop, station: StationState, part: Part, believe: bool, left_output: bool
) -> Job | None:
    """The part's job, if it is at this station for the operation that it needs next.

    If the report is the first news of the job's arrival, the job is entered as delivered.
    """
    job = shop.jobs.in_shop.get(part.job or "")
    if job is None or not (believe or _is_present_operation(part, job)):
        return None
    if job.destination == station.name and job.has_place:
        requeued = job.vehicle is None and (left_output or _is_present_operation(part, job))
        if (
            requeued
            or _being_handled(shop, job) is Handling.DROP
            or (job.held and job.stage is Stage.CARRIED)
        ):
            ledger.delivered(shop, job)
    return job if job.station == station.name and job.stage in (Stage.QUEUED, Stage.WORKING) else None


def _parts(report: StationReported) -> list[Part]:
    return [*report.output, *report.on_machine, *report.input]


def _compare_jobs(shop: Shop, station: StationState, report: StationReported) -> None:
    strange = [part.job or "without an id" for part in _parts(report)]
    missing = []
    for job in station.jobs:
        if job.id in strange:
            strange.remove(job.id)
        elif _being_handled(shop, job) is not Handling.PICK and not (job.held and job.vehicle):
            missing.append(job.id)
    findings = [f"job {job} is missing" for job in missing] + [
        f"part {part} does not belong" for part in strange
    ]
    _note(shop, station, missing, len(strange), ", ".join(findings[:5]))


def _follow_counts(shop: Shop, station: StationState, report: StationReported) -> None:
    jobs, count = station.jobs, len(_parts(report))
    if count != len(jobs):
        finding = f"it holds {count} parts, and our record has {len(jobs)}"
        _note(shop, station, [job.id for job in jobs], max(0, count - len(jobs)), finding)
        return
    _note(shop, station, [], 0, "")
    for job, part in list(zip(jobs, report.output, strict=False))[len(station.output) :]:
        finish(shop, station, job, part.result)
    if report.machine is not None and jobs[len(report.output)].stage is Stage.QUEUED:
        ledger.began(shop, station, [jobs[len(report.output)]])


def _note(shop: Shop, station: StationState, missing: list[str], strange: int, finding: str) -> None:
    station.missing = missing
    ledger.count_other_parts(station, strange)
    if not finding:
        station.differs_since = station.mismatch = None
    else:
        station.differs_since = shop.now if station.differs_since is None else station.differs_since
        if shop.now - station.differs_since >= shop.settings.timeouts.mismatch:
            station.mismatch = finding
    shop.alarm("station_mismatch", station.name, station.mismatch and f"{station.name}: {station.mismatch}")
