"""The core's live state as the API shows it."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import cast

from adapters.web import schemas
from adapters.web.activity import is_handling, is_loaded, job_state, station_activity, vehicle_activity
from adapters.web.backend import PlantClock
from controller.commands import Alarm
from controller.jobs.forecasting import expected_end
from controller.jobs.lateness import is_late
from controller.operating import reasons
from controller.state.alarms import NEXT_STEPS
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState

_LONGEST_CHAIN = 8
_NEXT_AT_SOURCE = 5
_CLOCK_SLIP = timedelta(milliseconds=2)
_LAST_MOMENT = datetime(9999, 1, 1, tzinfo=UTC).timestamp()


def wall_time(clock: PlantClock, plant_time: float) -> datetime:
    return datetime.fromtimestamp(round(min(max(0.0, clock.to_wall(plant_time)), _LAST_MOMENT), 3), UTC)


def due_time(clock: PlantClock, plant_time: float | None) -> datetime | None:
    """A restart moves the plant's clock by a hair, which must not turn 14:00 into 13:59."""
    if plant_time is None:
        return None
    moment = wall_time(clock, plant_time)
    whole = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    return whole if abs(whole - moment) < _CLOCK_SLIP else moment


def _reason(shop: Shop, kind: str, name: str) -> reasons.Reason | None:
    if kind == "vehicle" and name in shop.vehicles:
        return reasons.of_vehicle(shop, shop.vehicles[name])
    if kind == "station" and name in shop.stations:
        return reasons.of_station(shop, shop.stations[name])
    if kind == "gate" and name in shop.gates:
        return reasons.of_gate(shop, shop.gates[name])
    job = shop.jobs.get(name) if kind == "job" else None
    return None if job is None else job_reason(shop, job)


def job_reason(shop: Shop, job: Job) -> reasons.Reason:
    reason = reasons.of_job(shop, job)
    if job_state(shop, job) == "cancelling":
        return replace(reason, text=f"cancelled, and will leave the shop; {reason.text}")
    return reason


def root_cause(shop: Shop, job: Job) -> str:
    """The last reason in the chain of whom the job waits for."""
    reason = job_reason(shop, job)
    links = chain(shop, reason, ("job", job.id))
    # An idle station holds nobody up by itself. The reason before it says what keeps the job away.
    if links and links[-1].kind == "station" and station_activity(shop.stations[links[-1].name]) == "idle":
        links.pop()
    if not links:
        return reason.text
    last = links[-1]
    return (
        last.reason if last.reason.startswith(f"{last.name} ") else f"{last.kind} {last.name}: {last.reason}"
    )


def chain(shop: Shop, own: reasons.Reason, start: tuple[str, str]) -> list[schemas.Link]:
    """Who waits for whom, until someone waits for nobody or the chain comes round."""
    links: list[schemas.Link] = []
    seen, awaited = {start}, own.waits_for
    while awaited is not None and awaited not in seen and len(links) < _LONGEST_CHAIN:
        seen.add(awaited)
        reason = _reason(shop, *awaited)
        if reason is None:
            break
        links.append(schemas.Link(cast(schemas.Kind, awaited[0]), awaited[1], reason.text))
        awaited = reason.waits_for
    return links


def describe_job(shop: Shop, clock: PlantClock, job: Job) -> schemas.Job:
    reason = job_reason(shop, job)
    expected = None if job.stage in ENDED or job.cancelled else expected_end(shop, job)
    return schemas.Job(
        id=job.id,
        product=job.product.name,
        stage=job.stage,
        station=job.station,
        destination=job.destination,
        vehicle=job.vehicle,
        operations=len(job.routing.operations),
        operations_done=job.step,
        priority=job.priority,
        submitted=wall_time(clock, job.submitted),
        due=due_time(clock, job.due),
        age_seconds=round((job.since if job.stage in ENDED else clock.now()) - job.submitted, 1),
        cancelled=job.cancelled,
        held=job.held,
        reason=reason.text,
        waits_for=chain(shop, reason, ("job", job.id)),
        state=job_state(shop, job),
        order=job.order or None,
        expected=None if expected is None else wall_time(clock, max(expected, clock.now())),
        late=is_late(shop, job),
        reworks=job.reworks,
    )


def describe_vehicle(shop: Shop, vehicle: VehicleState) -> schemas.Vehicle:
    report, route = vehicle.report, shop.traffic.routes.get(vehicle.name)
    at = report.position if report else None
    reason = reasons.of_vehicle(shop, vehicle)
    return schemas.Vehicle(
        name=vehicle.name,
        type=vehicle.spec.type.name,
        activity=vehicle_activity(shop, vehicle),
        driving=report is not None and report.driving,
        handling=is_handling(vehicle),
        node=(report.last_node or None) if report else None,
        position=None if at is None else schemas.Point(at.x, at.y, at.theta),
        charge=report.charge if report else None,
        job=vehicle.job.id if vehicle.job else None,
        loaded=is_loaded(vehicle),
        goal=vehicle.goal.node,
        released=route.released_nodes if route else [],
        planned=route.planned_nodes if route else [],
        paused=vehicle.pause.by_operator,
        in_service=vehicle.in_service,
        sent_to=vehicle.sent_to,
        has_battery=vehicle.spec.type.battery is not None,
        instant_actions=list(vehicle.contact.factsheet.instant_actions),
        errors=[": ".join(filter(None, (each.kind, each.text))) for each in report.errors] if report else [],
        reason=reason.text,
        waits_for=chain(shop, reason, ("vehicle", vehicle.name)),
    )


def describe_station(shop: Shop, station: StationState) -> schemas.Station:
    spec, reason = station.spec, reasons.of_station(shop, station)
    backlog = shop.jobs.backlogs[spec.name] if spec.starts_jobs else None
    output = station.output if backlog is None else backlog.first(_NEXT_AT_SOURCE)
    return schemas.Station(
        name=spec.name,
        kind=spec.kind,
        activity=station_activity(station),
        in_service=station.in_service,
        input_buffer=spec.input_buffer,
        output_buffer=spec.output_buffer,
        input=[job.id for job in station.input],
        working=station.working.id if station.working else None,
        output=[job.id for job in output],
        inbound=[job.id for job in station.inbound],
        backlog=0 if backlog is None else len(backlog),
        mismatch=station.mismatch,
        missing=list(station.missing),
        reason=reason.text,
        waits_for=chain(shop, reason, ("station", spec.name)),
        on_machine=[job.id for job in station.on_machine],
        family=station.family or None,
        pace=round(station.pace, 2),
        manual=spec.manual,
        store=_describe_store(station),
    )


def _describe_store(station: StationState) -> schemas.Store | None:
    if station.stock is None:
        return None
    spec, parked = station.spec, [job.id for job in station.output if job.stage is Stage.READY]
    return schemas.Store(spec.store_places, spec.group, station.occupied, station.stock.free_loads, parked)


def newest_alarms(shop: Shop) -> list[Alarm]:
    """Those of the whole plant come first, since they tend to cause the others. Lateness is an effect."""

    def place(alarm: Alarm) -> tuple[bool, bool, bool, float]:
        seen, late = (alarm.code, alarm.subject) in shop.alarms.acknowledged, alarm.code == "job_late"
        return seen, late, (alarm.subject != "") != late, -alarm.since

    return sorted(shop.alarms.active.values(), key=place)


def describe_alarm(shop: Shop, clock: PlantClock, alarm: Alarm) -> schemas.Alarm:
    return schemas.Alarm(
        code=alarm.code,
        subject=alarm.subject,
        subject_kind=_subject_kind(shop, alarm),
        text=alarm.text,
        next_step=NEXT_STEPS.get(alarm.code, ""),
        since=wall_time(clock, alarm.since),
        age_seconds=round(clock.now() - alarm.since, 1),
        acknowledged_by=shop.alarms.acknowledged.get((alarm.code, alarm.subject)),
    )


def _subject_kind(shop: Shop, alarm: Alarm) -> schemas.Kind | None:
    # A job, a station and a vehicle can share a name, so the code has the first say.
    if alarm.code == "job_late" and alarm.subject in shop.jobs.orders:
        return "order"
    if alarm.code.startswith("job_"):
        return "job" if alarm.subject else None
    if alarm.subject in shop.vehicles and not alarm.code.startswith("station_"):
        return "vehicle"
    if alarm.subject in shop.gates:
        return "gate"
    return "station" if alarm.subject in shop.stations else None
