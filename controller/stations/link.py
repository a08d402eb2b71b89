"""The link to a station: its work list goes out until it is echoed, and silence stops its work."""

from controller.commands import Process, Work
from controller.events import StationReported
from controller.jobs import ledger
from controller.settings import Timeouts
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.stations import benches, calling, contents, pace, permits

_REVISIONS = 2**31


def first_revision(shop: Shop) -> int:
    """A retained report from an earlier run must not pass for an answer to this one."""
    return shop.epoch * 100_003 % _REVISIONS


def next_revision(revision: int) -> int:
    return (revision + 1) % _REVISIONS


def start(shop: Shop, station: StationState) -> None:
    station.revision = first_revision(shop)
    station.in_touch = not station.spec.must_report
    station.sent_at = shop.now
    pace.note_disturbance(shop, station)
    shop.to_update[station.name] = None


def set_in_service(station: StationState, in_service: bool) -> None:
    station.in_service = in_service


def is_linked(station: StationState) -> bool:
    """It needs a PLC, or has one anyway."""
    return station.spec.must_report or station.heard_at is not None


def send_work_list(shop: Shop, station: StationState) -> None:
    """Every change of our record gets a new revision, so an echo shows that a report is newer than it."""
    if benches.is_worked_from_a_tablet(station):
        benches.move_on(shop, station)
    if is_linked(station):
        station.revision = next_revision(station.revision)
        _send(shop, station)


def on_report(shop: Shop, station: StationState, report: StationReported) -> None:
    if not station.freshness.accepts(report.sequence):
        return
    report = contents.as_recorded(station, report)
    if report.blocked or not (report.up and station.up and station.in_touch):
        pace.note_disturbance(shop, station)
    if not is_linked(station) or (station.fell_silent and report.revision != station.revision):
        # It has missed its work list, and is not in touch until it has echoed one.
        shop.to_update[station.name] = None
    station.fell_silent = False
    before = (station.available, station.trusted, station.other_parts, station.missing)
    station.heard_at = shop.now
    station.echoed = report.revision == station.revision
    station.in_touch = station.in_touch or station.echoed
    if station.in_touch:
        station.up, station.blocked = report.up, report.blocked
        shop.alarm("station_silent", station.name, None)
        shop.alarm("station_down", station.name, None if report.up else f"{station.name} is down")
    if report.permits != station.permits:
        station.permits = report.permits
        permits.follow(shop, station)
    current = station.echoed and station.name not in shop.to_update
    for job in station.inbound if current else ():
        if job.has_place and job.vehicle is not None and not job.listed:
            ledger.note_listed(job)
            shop.steer(shop.vehicles[job.vehicle])
    contents.follow(shop, station, report, current)
    ledger.grant_places(shop, station)
    calling.call_next(shop, station)
    if before != (station.available, station.trusted, station.other_parts, station.missing):
        review_moves(shop, station)


def on_silence(shop: Shop, station: StationState) -> None:
    station.freshness.reset()
    station.permits, station.fell_silent = (), True
    if is_linked(station):
        shop.alarm("station_silent", station.name, f"{station.name} is silent")
        if station.in_touch:
            station.in_touch = False
            shop.to_update[station.name] = None
            review_moves(shop, station)


def supervise(shop: Shop, station: StationState, timeouts: Timeouts, started: float) -> None:
    if benches.is_worked_from_a_tablet(station):
        benches.move_on(shop, station)
    if not is_linked(station):
        return
    if shop.now - (started if station.heard_at is None else station.heard_at) > timeouts.station_silence:
        on_silence(shop, station)
    calling.call_next(shop, station)
    doubtful = station.differs_since is not None and station.mismatch is None
    if (doubtful or not station.echoed) and shop.now - station.sent_at >= timeouts.resend:
        _send(shop, station)


def review_moves(shop: Shop, station: StationState) -> None:
    """Let the vehicles that are bound for the station see that its state has changed."""
    shop.dispatch_due = True
    for job in (*station.inbound, *station.output):
        if job.vehicle is not None:
            shop.steer(shop.vehicles[job.vehicle])
        elif job.destination is not None and not job.has_place and not station.available:
            ledger.revoke(shop, job)


def _send(shop: Shop, station: StationState) -> None:
    jobs = [*station.jobs[len(station.output) :], *(job for job in station.inbound if job.has_place)]
    work = tuple(_work(job, station) for job in jobs) if station.spec.processes else ()
    station.echoed, station.sent_at = False, shop.now
    shop.outbox.append(Process(station.name, station.revision, work, permits.requests_of(station)))


def _work(job: Job, machine: StationState) -> Work:
    spec = machine.spec
    return Work(
        job.id,
        job.product.name,
        job.step,
        job.work_time(spec.name),
        # Until a bench has reported after a restart, we enter its requeues without telling it.
        requeue=job.stage is Stage.READY or (spec.manual and spec.requeue and job.step + job.reworks > 0),
        family=job.family if spec.minds_families else "",
        wait=spec.is_called and not job.called and job.stage is not Stage.WORKING,
        attempt=job.reworks,
    )
