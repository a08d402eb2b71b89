"""Translates between the core's events and commands and the station and job protocol, both ways.

Each `encode_` gives a `Message` for `link.publish(*message)`. Each `decode_` raises `Malformed`.
"""

from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

import orjson

from adapters.mqtt import messages
from adapters.mqtt.link import Message
from adapters.mqtt.messages import Malformed, read
from adapters.mqtt.topics import VERSION, Topics
from adapters.own_routing import product_name
from controller.commands import Access, GateRequest, JobUpdate, Leg, Operate, Process, Work
from controller.events import CancelJob, GateReported, JobSubmitted, Part, StationOffline, StationReported
from controller.model.transport import transport_ends

SENDER = "mqtt"  # MQTT does not tell a subscriber who published
_EVERY_MACHINE_GETS = ("job", "product", "operation", "seconds", "requeue")
_ONLY_IF_SET = ("family", "wait", "attempt")


class JobNote(NamedTuple):
    """What a work list says of a job besides its work. `messages.WorkItem` describes the fields."""

    mark: str = ""
    cancelled: bool = False


def _dump(**fields: Any) -> bytes:
    present = {name: value for name, value in fields.items() if value is not None}
    return orjson.dumps({"version": VERSION, **present})


def _part(part: Part) -> dict[str, Any]:
    fields = {"job": part.job, "operation": part.operation, "attempt": part.attempt, "result": part.result}
    return {name: value for name, value in fields.items() if value is not None}


def _work(work: Work) -> dict[str, Any]:
    fields = {name: getattr(work, name) for name in _EVERY_MACHINE_GETS}
    return fields | {name: value for name in _ONLY_IF_SET if (value := getattr(work, name))}


def _parts(parts: list[messages.PartModel]) -> tuple[Part, ...]:
    return tuple(Part(part.job or None, part.operation, part.attempt, part.result) for part in parts)


# Stations. Both sides repeat their snapshots until they agree, so QoS 0 is enough.


def encode_state(topics: Topics, report: StationReported | StationOffline) -> Message:
    """Encode a station's state. For `StationOffline`, the result is the station's last will."""
    if isinstance(report, StationOffline):
        return Message(topics.state(report.station), _dump(online=False), qos=1, retain=True)
    payload = _dump(
        input=[_part(part) for part in report.input],
        machine=[_part(part) for part in report.on_machine],
        output=[_part(part) for part in report.output],
        up=report.up,
        blocked=report.blocked,
        revision=report.revision,
        permits=report.permits,
        sequence=report.sequence,
        evacuate=report.evacuate or None,
    )
    return Message(topics.state(report.station), payload, retain=True)


def _read_unless_gone(model: type[messages.M], payload: bytes) -> messages.M | None:
    try:
        return read(model, payload)
    except Malformed as error:
        try:
            read(messages.StationGone, payload)
        except Malformed:
            raise error from None
        return None


def decode_state(station: str, payload: bytes) -> StationReported | StationOffline:
    state = _read_unless_gone(messages.StationState, payload)
    if state is None:
        return StationOffline(station)
    jobs = [part.job for part in (*state.input, *state.machine, *state.output) if part.job]
    if len(set(jobs)) < len(jobs):
        raise Malformed("a job is listed in two places")
    return StationReported(
        station,
        input=_parts(state.input),
        machine=_parts(state.machine)[0] if state.machine else None,
        output=_parts(state.output),
        up=state.up,
        blocked=state.blocked,
        revision=state.revision,
        permits=tuple(state.permits),
        sequence=state.sequence,
        evacuate=state.evacuate,
        batch=_parts(state.machine[1:]),
    )


def encode_work(
    topics: Topics, command: Process, note_on: Callable[[str], JobNote] = lambda job: JobNote()
) -> Message:
    """Encode a work list.

    It is never retained, because a broker restored from its last save would hand out an old list, and the
    station would do that work again.
    """
    work = [_work(item) | note_on(item.job)._asdict() for item in command.work]
    requests = [asdict(access) | {"cancelled": note_on(access.job).cancelled} for access in command.requests]
    payload = _dump(revision=command.revision, work=work, requests=requests)
    return Message(topics.work(command.station), payload)


def decode_work(station: str, payload: bytes) -> Process:
    listed = read(messages.WorkList, payload)
    return Process(
        station,
        listed.revision,
        tuple(
            Work(**{name: getattr(item, name) for name in (*_EVERY_MACHINE_GETS, *_ONLY_IF_SET)})
            for item in listed.work
        ),
        tuple(Access(request.id, request.vehicle, request.kind, request.job) for request in listed.requests),
    )


def decode_notes(payload: bytes) -> dict[str, JobNote]:
    """The notes in a work list, by job."""
    listed = read(messages.WorkList, payload)
    notes = {request.job: JobNote(cancelled=request.cancelled) for request in listed.requests}
    return notes | {item.job: JobNote(item.mark, item.cancelled) for item in listed.work}


# Doors and lifts. They use a station's topics and its last will.


def encode_gate_state(topics: Topics, report: GateReported) -> Message:
    fields = {name: value for name, value in asdict(report).items() if name != "gate"}
    return Message(topics.state(report.gate), _dump(**fields), retain=True)


def decode_gate_state(gate: str, payload: bytes) -> GateReported | StationOffline:
    state = _read_unless_gone(messages.GateState, payload)
    if state is None:
        return StationOffline(gate)
    return GateReported(
        gate,
        state.door,
        state.floor,
        state.up,
        state.revision,
        tuple(state.permits),
        state.sequence,
        state.evacuate,
    )


def encode_gate_work(topics: Topics, command: Operate) -> Message:
    requests = []
    if request := command.request:
        floor = {} if request.floor is None else {"floor": request.floor}
        requests.append({"id": request.id, "vehicle": request.vehicle, "kind": request.use, **floor})
    return Message(topics.work(command.gate), _dump(revision=command.revision, requests=requests))


def decode_gate_work(gate: str, payload: bytes) -> Operate:
    listed = read(messages.GateWorkList, payload)
    requests = (GateRequest(each.id, each.kind, each.vehicle, each.floor) for each in listed.requests)
    return Operate(gate, listed.revision, next(requests, None))


# Jobs. Nothing is retained, so nothing piles up on the broker; a repeated submission fetches the status.


def encode_submit(topics: Topics, job: JobSubmitted, to_wall: Callable[[float], float] = float) -> Message:
    """`to_wall` turns the due time into Unix time."""
    due = None if job.due is None else datetime.fromtimestamp(to_wall(job.due), UTC)
    ends = transport_ends(job.product) if job.operations else None
    routing: dict[str, Any] = {"product": job.product}
    if ends is not None:
        routing = {"from": ends[0], "to": ends[1], "operations": job.operations}
    return Message(topics.submit, _dump(job=job.job, **routing, priority=job.priority, due=due), 1)


def decode_submit(payload: bytes, from_wall: Callable[[float], float] = float) -> JobSubmitted:
    job = read(messages.Submit, payload)
    due = None if job.due is None else from_wall(job.due.timestamp())
    try:
        product = product_name(job.product, job.origin, job.to, job.operations)
    except ValueError as error:
        raise Malformed(str(error)) from None
    return JobSubmitted(job.job, product, job.priority, due, by=SENDER, operations=tuple(job.operations))


def encode_cancel(topics: Topics, cancel: CancelJob) -> Message:
    return Message(topics.cancel, _dump(job=cancel.job), qos=1)


def decode_cancel(payload: bytes) -> CancelJob:
    return CancelJob(read(messages.Cancel, payload).job, by=SENDER)


def encode_announce(topics: Topics) -> Message:
    return Message(topics.announce, _dump(), qos=1)


def encode_status(topics: Topics, update: JobUpdate, retry: bool = False) -> Message:
    payload = _dump(
        job=update.job,
        product=update.product,
        status=update.status,
        reason=update.reason,
        retry=retry,
        operations=update.operations or None,
    )
    return Message(topics.status(update.job), payload, qos=1)


def decode_status(payload: bytes) -> JobUpdate:
    status = read(messages.Status, payload)
    return JobUpdate(status.job, status.product, status.status, status.reason, tuple(status.operations))


def encode_leg(topics: Topics, leg: Leg) -> Message:
    payload = _dump(job=leg.job, kind=leg.kind, station=leg.station, vehicle=leg.vehicle)
    return Message(topics.legs(leg.job), payload, qos=1)


def encode_refusal(topics: Topics, request: Literal["submit", "cancel"], job: str, reason: str) -> Message:
    return Message(topics.refused, _dump(request=request, job=job, reason=reason), qos=1)
