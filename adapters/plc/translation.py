"""Translates between a PLC's tags and the station protocol.

A PLC is offered one thing at a time: the next operation, one drop and one pick. Each offer has a ticket,
and the PLC answers by copying the ticket. A ticket follows from what is offered, so the bridge keeps no
state and can restart at any moment, and an old answer never fits a new offer.
"""

import unicodedata
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from adapters.mqtt.messages import MAX_PARTS
from adapters.mqtt.protocol import JobNote
from adapters.plc.connection import TagError, Value
from adapters.plc.tag_map import ROLES, Content, TagMap
from controller.commands import Access, Handling, Process, Work
from controller.events import Part, StationReported
from controller.model.transport import transport_ends

Reading = Mapping[str, Any]  # by role
Notes = Mapping[str, JobNote]  # by job

_NO_NOTE = JobNote()


@dataclass(frozen=True, slots=True)
class Offer:
    role: str  # of the tag that takes the ticket
    ticket: int = 0
    details: Mapping[str, Value] = field(default_factory=dict)  # by role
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


def interpret(role: str, values: list[Any]) -> Any:
    """What a role's tags say, whatever types the PLC uses for them."""
    content, value = ROLES[role], values[0]
    if content is Content.NAMES:
        places = [place for tag in values for place in (tag if isinstance(tag, list) else [tag])]
        return [name for place in places if (name := _name(role, place))]
    if content is Content.NAME:
        return _name(role, value)
    if content is Content.BEAT:
        return repr(value)  # as text, because a NaN would differ from itself and count as a heartbeat
    if not isinstance(value, int | float):
        raise TagError(f"{role} holds {value!r:.40}; it must be a number or a flag")
    if content is Content.COUNT and not (0 <= value <= MAX_PARTS and value == int(value)):
        raise TagError(f"{role} holds {value}, which is no count of parts; check its address and type")
    return bool(value) if content is Content.FLAG else int(value) if content is Content.COUNT else value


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
        Part(reading.get("machine_job"))
        if reading.get("machine_job") or reading.get("machine_busy")
        else None,
        tuple(map(Part, reading.get("output_jobs", ()))) or (Part(),) * reading.get("output_count", 0),
    )
    jobs = [part.job for part in (*waiting, machine, *output) if part and part.job]
    if twice := next((job for job in jobs if jobs.count(job) > 1), None):
        raise TagError(f"job {twice} is in two places; clear a place in the scan in which its part moves on")
    requests = work_list.requests if work_list else ()
    return StationReported(
        station,
        waiting,
        machine,
        output,
        up=reading.get("up", True),
        blocked=reading.get("blocked", False),
        evacuate=reading.get("evacuate", False),
        revision=work_list.revision if work_list else None,
        permits=tuple(access.id for access in requests if _is_permitted(access, reading)),
    )


def offers(
    tag_map: TagMap, reading: Reading, work_list: Process, notes: Notes = MappingProxyType({})
) -> list[Offer]:
    """What each ticket tag of the map should hold now."""
    wanted = [
        _operation(_next_work(reading, work_list.work, notes), tag_map, notes),
        *(_access(kind, reading, work_list.requests, notes) for kind in (Handling.DROP, Handling.PICK)),
    ]
    return [offer for offer in wanted if offer.role in tag_map.tags]


def _next_work(reading: Reading, work: tuple[Work, ...], notes: Notes) -> Work | None:
    if "input_jobs" in reading:
        return next((item for item in work if [item.job] == reading["input_jobs"][:1]), None)
    # For a station that only counts, the work list is in physical order, and a job leaves it when done.
    started, tickets = reading.get("started_ticket"), [_work_ticket(item, notes) for item in work]
    if started in tickets:
        place = tickets.index(started) + 1
    else:
        place = 1 if not started and reading.get("machine_busy") else 0  # the PLC has forgotten its ticket
    return work[place] if place < len(work) else None


def _operation(work: Work | None, tag_map: TagMap, notes: Notes) -> Offer:
    if work is None:
        return Offer("next_ticket")
    details: dict[str, Value] = {
        "next_job": work.job,
        "next_product": _product_for(work, tag_map),
        "next_operation": work.operation,
        "next_seconds": work.seconds,
    }
    return Offer("next_ticket", _work_ticket(work, notes), details, notes.get(work.job, _NO_NOTE).cancelled)


def _product_for(work: Work, tag_map: TagMap) -> Value:
    """A job that brings its own routing has no product, and its name might not fit the tag."""
    if tag_map.product_numbers:
        return tag_map.product_numbers.get(work.product, 0)
    return "" if transport_ends(work.product) else work.product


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
