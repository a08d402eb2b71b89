"""Translates between a PLC's tags and the station protocol.

A PLC is offered one thing at a time: the next operation, one drop and one pick. Each offer has a ticket,
and the PLC answers by copying the ticket. A ticket follows from what is offered, so the bridge keeps no
state and can restart at any moment, and an old answer never fits a new offer.
"""

import unicodedata
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

from adapters.mqtt.messages import MAX_PARTS
from adapters.mqtt.protocol import JobNote
from adapters.plc.connection import TagError, Value
from adapters.plc.tag_map import ROLES, Content, TagMap
from controller.commands import Access, Handling, Process, Work
from controller.events import Part, Result, StationReported
from controller.model.transport import transport_ends

Reading = Mapping[str, Any]  # by role
Notes = Mapping[str, JobNote]  # by job

_NO_NOTE = JobNote()
_RESULTS = (None, Result.SCRAP, Result.REWORK)


@dataclass(frozen=True, slots=True)
class Offer:
    role: str  # of the tag that takes the ticket
    ticket: int = 0
    details: Mapping[str, Value | tuple[str, ...]] = field(default_factory=dict)  # by role
    cancelled: bool = False  # whether its job is
    seamless: bool = False  # no 0 may come between two tickets, since that would let a gate go


def ticket(*identity: object) -> int:
    return zlib.crc32(repr(identity).encode()) % (2**31 - 1) + 1


def _work_ticket(work: Work, notes: Notes) -> int:
    """A PLC remembers its last ticket, and a later job may have the same id. The job's mark differs.

    So does the attempt, for a job that comes back for rework.
    """
    mark = notes.get(work.job, _NO_NOTE).mark
    extras = [each for each in (mark, work.attempt) if each]
    return ticket(work.job, work.operation, *extras)


def interpret_all(tags: Mapping[str, list[Any]]) -> dict[str, Any]:
    reading = {role: interpret(role, values) for role, values in tags.items()}
    # Results go by place, and so must lose the places that the list of jobs has lost.
    named = next((role for role in ("output_jobs", "machine_jobs") if reading.get(role)), None)
    if named and "output_results" in tags and (named == "output_jobs" or reading.get("blocked")):
        places = zip(_places(tags[named]), reading["output_results"], strict=False)
        reading["output_results"] = [result for place, result in places if _name(named, place)]
    return reading


def _places(values: list[Any]) -> list[Any]:
    return [place for tag in values for place in (tag if isinstance(tag, list) else [tag])]


def interpret(role: str, values: list[Any]) -> Any:
    """What a role's tags say, whatever types the PLC uses for them."""
    content, value = ROLES[role], values[0]
    if content is Content.NAMES:
        return [name for place in _places(values) if (name := _name(role, place))]
    if content is Content.RESULTS:
        return [_result(role, place) for place in _places(values)]
    if content is Content.NAME:
        return _name(role, value)
    if content is Content.BEAT:
        return repr(value)  # as text, because a NaN would differ from itself and count as a heartbeat
    if not isinstance(value, int | float):
        raise TagError(f"{role} holds {value!r:.40}; it must be a number or a flag")
    if content is Content.COUNT and not (0 <= value <= MAX_PARTS and value == int(value)):
        raise TagError(f"{role} holds {value}, which is no count of parts; check its address and type")
    return bool(value) if content is Content.FLAG else int(value) if content is Content.COUNT else value


def _result(role: str, value: Any) -> Result | None:
    if not isinstance(value, int | float) or value not in range(len(_RESULTS)):
        raise TagError(f"{role} holds {value!r:.40}; it must be 0 for good, 1 for scrap or 2 for rework")
    return _RESULTS[int(value)]


def _name(role: str, value: Any) -> str:
    if value is None or (type(value) is int and value == 0):
        return ""
    name = unicodedata.normalize("NFC", str(value)).strip("\0 ")
    if type(value) not in (str, int) or not name.isprintable() or len(name) > 200:
        raise TagError(f"{role} holds {value!r:.40}, which is no job id; check its address and type")
    return name


def report(station: str, reading: Reading, work_list: Process | None) -> StationReported:
    waiting, machine, output = (
        tuple(map(Part, reading.get("input_jobs", ()))) or (Part(),) * reading.get("input_count", 0),
        tuple(map(Part, _on_machine(reading))) or (Part(),) * reading.get("machine_busy", False),
        tuple(map(Part, reading.get("output_jobs", ()))) or (Part(),) * reading.get("output_count", 0),
    )
    if output:
        output = _with_results(output, reading)
    elif reading.get("blocked"):  # it has no output buffer
        machine = _with_results(machine, reading)
    jobs = [part.job for part in (*waiting, *machine, *output) if part.job]
    if twice := next((job for job in jobs if jobs.count(job) > 1), None):
        raise TagError(f"job {twice} is in two places; clear a place in the scan in which its part moves on")
    requests = work_list.requests if work_list else ()
    return StationReported(
        station,
        waiting,
        machine[0] if machine else None,
        output,
        up=reading.get("up", True),
        blocked=reading.get("blocked", False),
        evacuate=reading.get("evacuate", False),
        revision=work_list.revision if work_list else None,
        permits=tuple(access.id for access in requests if _is_permitted(access, reading)),
        batch=machine[1:],
    )


def _on_machine(reading: Reading) -> list[str]:
    return [job for job in reading.get("machine_jobs", [reading.get("machine_job")]) if job]


def _with_results(parts: tuple[Part, ...], reading: Reading) -> tuple[Part, ...]:
    results = reading.get("output_results", [None] * len(parts))
    if len(results) < len(parts):
        raise TagError(f"output_results has {len(results)} places for {len(parts)} parts; give each its own")
    return tuple(replace(part, result=result) for part, result in zip(parts, results, strict=False))


def offers(
    tag_map: TagMap, reading: Reading, work_list: Process, notes: Notes = MappingProxyType({})
) -> list[Offer]:
    """What each ticket tag of the map should hold now."""
    wanted = [
        _operation(_next_work(tag_map, reading, work_list.work, notes), tag_map, notes),
        *(_access(kind, reading, work_list.requests, notes) for kind in (Handling.DROP, Handling.PICK)),
    ]
    return [offer for offer in wanted if offer.role in tag_map.tags]


def _next_work(tag_map: TagMap, reading: Reading, work: tuple[Work, ...], notes: Notes) -> Sequence[Work]:
    """One operation, a batch of them, or none."""
    if "input_jobs" in reading and tag_map.is_called:
        return _called(reading, work)
    if "input_jobs" in reading:
        return [item for item in work if [item.job] == reading["input_jobs"][:1]]
    if "machine_job" in reading or "machine_jobs" in reading:  # parts are dropped on the machine itself
        return [item for item in work if item.job in _on_machine(reading) and not reading.get("blocked")]
    # For a station that only counts, the work list is in physical order, and a job leaves it when done.
    started, tickets = reading.get("started_ticket"), [_work_ticket(item, notes) for item in work]
    if started in tickets:
        place = tickets.index(started) + 1
    else:
        has_forgotten_its_ticket = not started and reading.get("machine_busy")
        place = 1 if has_forgotten_its_ticket and "input_count" in tag_map.tags else 0
    return work[place : place + 1]


def _called(reading: Reading, work: tuple[Work, ...]) -> Sequence[Work]:
    """The offer stays the same while the parts go on the machine one by one."""
    batch = [item for item in work if not item.wait]
    jobs, waiting = {item.job for item in batch}, set(reading["input_jobs"])
    return batch if jobs & waiting and jobs <= waiting.union(_on_machine(reading)) else []


def _operation(batch: Sequence[Work], tag_map: TagMap, notes: Notes) -> Offer:
    if not batch:
        return Offer("next_ticket")
    first = batch[0]
    details: dict[str, Value | tuple[str, ...]] = {
        "next_job": first.job,
        "next_jobs": tuple(item.job for item in batch),
        "next_product": _name_for(first.product, tag_map.product_numbers),
        "next_family": _name_for(first.family, tag_map.family_numbers),
        "next_operation": first.operation,
        "next_seconds": max(item.seconds for item in batch),
    }
    tickets = sorted(_work_ticket(item, notes) for item in batch)
    cancelled = notes.get(first.job, _NO_NOTE).cancelled
    return Offer("next_ticket", ticket(*tickets) if batch[1:] else tickets[0], details, cancelled)


def _name_for(name: str, numbers: Mapping[str, int]) -> Value:
    """A job that brings its own routing has no product, and its name might not fit the tag."""
    if numbers:
        return numbers.get(name, 0)
    return "" if transport_ends(name) else name


def _access(kind: Handling, reading: Reading, requests: tuple[Access, ...], notes: Notes) -> Offer:
    """Offer one waiting request. One that has its permit stays, since the vehicle may be acting on it."""
    asking = [access for access in requests if access.kind is kind]
    if not asking:
        return Offer(f"{kind}_request")
    access = next((access for access in asking if _is_permitted(access, reading)), asking[0])
    details = {f"{kind}_job": access.job}
    return Offer(
        f"{kind}_request", ticket(access.id, access.job), details, notes.get(access.job, _NO_NOTE).cancelled
    )


def _is_permitted(access: Access, reading: Reading) -> bool:
    return bool(reading.get(f"{access.kind}_permit") == ticket(access.id, access.job))
