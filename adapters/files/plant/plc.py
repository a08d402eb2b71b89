"""The `plc` section of a station, door or lift: the tag map for `shopfleet bridge`."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast
from urllib.parse import urlsplit

from adapters.files.entry import Entry
from adapters.files.quantities import DURATION
from adapters.plc.tag_map import (
    CALL_ROLES,
    ROLES,
    WORDS,
    WRITTEN,
    Content,
    Endpoint,
    Register,
    Table,
    Tag,
    TagMap,
)
from controller.model.job_tag import JobTag
from controller.model.plant import Product, Station, StationKind

_FILES = ("password_file", "certificate", "private_key", "server_certificate")
_TIMEOUTS = ("connect_timeout", "request_timeout")
_BY_JOB = ("input_jobs", "machine_job", "output_jobs")
_BY_COUNT = ("input_count", "machine_busy", "output_count")
_DROP = ("drop_request", "drop_permit", "drop_job")
_PICK = ("pick_request", "pick_permit", "pick_job")
_ALWAYS = ("heartbeat", "bridge_heartbeat", "up", "evacuate")
_DOOR = ("request", "permit", "door_open", "door_closed")
_LIFT = (*_DOOR, "request_floor", "occupied", "floor")
_GATE_ROLES = {
    "doors": (_DOOR, ("request", "permit")),
    "lifts": (_LIFT, ("request", "permit", "request_floor")),
}
_ROLES_OF = {
    StationKind.SOURCE: (*_ALWAYS, *CALL_ROLES, *_PICK),
    StationKind.MACHINE: tuple(role for role in ROLES if role not in _LIFT),
    StationKind.SINK: (*_ALWAYS, *CALL_ROLES, "input_count", *_DROP),
    StationKind.STORE: (*_ALWAYS, *CALL_ROLES, *_DROP, *_PICK),
}
_JOB_ROLES = (*_BY_JOB, "machine_jobs", "next_job", "next_jobs", "drop_job", "pick_job")
_WORK = ("next_ticket", "started_ticket", *(role for role in WRITTEN if role.startswith("next_")))
_NUMBERED = {"next_product": "product_numbers", "next_family": "family_numbers"}

_REGISTER = re.compile(
    r"(?P<table>coil|discrete|holding|input) (?P<address>[0-9]{1,5})"
    rf"(?: (?P<type>{'|'.join(WORDS)})| text (?P<bytes>[1-9][0-9]{{0,2}})| bit (?P<bit>1[0-5]|[0-9]))?"
)
_NODE_ID = re.compile(r"(ns=[0-9]{1,5};|nsu=[^;]+;)?(i=[0-9]+|[sgb]=.+)")
_INTEGERS = ("uint16", "int16", "uint32", "int32")
_HIGHEST = {"int16": 2**15 - 1, "uint16": 2**16 - 1, "int32": 2**31 - 1, "uint32": 2**32 - 1}
_TYPES = {  # the first is the default
    Content.BEAT: (*_INTEGERS, "bool"),
    Content.FLAG: ("bool", "uint16", "int16"),
    Content.COUNT: (*_INTEGERS, "bool"),
    Content.TICKET: ("int32", "uint32"),
    Content.NAME: ("text", *_INTEGERS),
    Content.NAMES: ("text", *_INTEGERS),
    Content.RESULTS: (*_INTEGERS, "bool"),
    Content.NUMBER: ("int32", "uint32", "uint16", "int16", "float32"),
}
_TEXT_BYTES, _MAX_TEXT_BYTES = 20, 200


def read_tag_maps(
    root: Entry, stations: Mapping[str, Station], products: Mapping[str, Product]
) -> tuple[dict[str, TagMap], dict[str, Station]]:
    """The maps, and the stations with the settings that their tags imply."""
    tag_maps, settled = {}, dict(stations)
    users: dict[tuple[object, ...], Entry] = {}
    for name, entry in root["stations"].named():
        if entry["plc"].given:
            numbers = _numbers(entry["plc"], stations[name], products)
            tag_map = _tag_map(entry["plc"], _ROLES_OF[stations[name].kind], numbers)
            tag_maps[name] = tag_map = replace(tag_map, is_called=stations[name].is_called)
            _check_roles(entry["plc"]["tags"], stations[name], tag_map.tags, tag_map.endpoint.is_modbus)
            settled[name] = _settled(entry, stations[name], tag_map.tags)
            _check_overlaps(entry["plc"]["tags"], tag_map, users)
    for section, (roles, needed) in _GATE_ROLES.items():
        for name, entry in root[section].named():
            if (plc := entry["plc"]).given:
                for key in ("job_ids", "calls", *_NUMBERED.values()):
                    if plc[key].given:
                        raise plc[key].error("a door or lift is told of no jobs; remove this")
                tag_maps[name] = tag_map = _tag_map(plc, (*_ALWAYS, *roles), {})
                for role in ("heartbeat", *needed):
                    plc["tags"].require(
                        role, "holding ADDRESS" if tag_map.endpoint.is_modbus else "ns=2;s=NAME"
                    )
                _check_overlaps(plc["tags"], tag_map, users)
    return tag_maps, settled


def _numbers(section: Entry, station: Station, products: Mapping[str, Product]) -> dict[str, dict[str, int]]:
    """Those that stand for products and for families, by their setting."""
    steps = ((each, step) for each in products.values() for step in range(len(each.operations)))
    here = [(product, step) for product, step in steps if station.name in product.operations[step]]
    section["product_numbers"].allow(*products)
    used = {
        "product_numbers": [product.name for product, _ in here],
        "family_numbers": [product.family(step) for product, step in here],
    }
    numbers = {key: {name: e.whole(1, 2**31 - 1) for name, e in section[key].named()} for key in used}
    for key, names in used.items():
        if numbers[key] and (absent := [name for name in names if name not in numbers[key]]):
            raise section[key].error(f"{absent[0]!r} is made here but has no number; give it one")
    return numbers


def _tag_map(section: Entry, roles: Collection[str], numbers: Mapping[str, Mapping[str, int]]) -> TagMap:
    endpoint = _endpoint(section)
    own = ("unit", "word_order") if endpoint.is_modbus else ("user", "job_ids", *_FILES)
    section.allow("url", "tags", "poll", "heartbeat_timeout", *_TIMEOUTS, *_NUMBERED.values(), "calls", *own)

    entries = section.require("tags", "{heartbeat: ...}").allow(*roles)
    tags: dict[str, tuple[Tag, ...]] = {}
    for role, entry in entries.named():
        by_place = ROLES[role] in (Content.NAMES, Content.RESULTS)
        items = entry.items() if by_place and isinstance(entry.value, list) else [entry]
        content = Content.COUNT if numbers.get(_NUMBERED.get(role, "")) else ROLES[role]
        tags[role] = tuple(
            _register(item, section, content, role in WRITTEN) if endpoint.is_modbus else _node_id(item)
            for item in items or [entry]
        )

    times: dict[str, Any] = {
        k: section[k].positive(DURATION) for k in ("poll", "heartbeat_timeout") if section[k].given
    }
    tag_map = TagMap(endpoint, tags, **{**numbers, **times})
    if not 0.005 <= tag_map.poll <= min(2, tag_map.heartbeat_timeout / 2):
        raise section["poll"].error(
            f"{tag_map.poll:g} s is out of range; use 5ms to 2s, up to half the heartbeat_timeout"
        )
    return tag_map


def _endpoint(section: Entry) -> Endpoint:
    entry = section.require("url", "opc.tcp://HOST:4840` or `url: modbus://HOST:502")
    if "@" in entry.name():
        raise entry.error("the address holds a user name; give `user` and `password_file` instead")
    try:
        url = urlsplit(entry.name())
        usable = url.scheme in ("opc.tcp", "modbus") and url.hostname and url.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise entry.error(
            f"{entry.shown} is not a PLC's address; write opc.tcp://HOST:4840 or modbus://HOST:502"
        )
    if any(section[key].given for key in _FILES[1:]):
        for key in _FILES[1:]:
            section.require(key, "FILE")
    if section["password_file"].given:
        section.require("user", "NAME")
    files = {key: Path(section.file).parent / section[key].name() for key in _FILES if section[key].given}
    times = {key: section[key].positive(DURATION) for key in _TIMEOUTS if section[key].given}
    settings: dict[str, Any] = {**files, **times}
    return Endpoint(url.geturl(), section["user"].name() if section["user"].given else None, **settings)


def _node_id(entry: Entry) -> str:
    if not _NODE_ID.fullmatch(entry.name()):
        raise entry.error(f"{entry.shown} is not an OPC UA node id; write it as ns=2;s=Name or ns=2;i=7")
    return entry.name()


def _register(entry: Entry, section: Entry, content: Content, written: bool) -> Register:
    found = _REGISTER.fullmatch(" ".join(entry.name().lower().split()))
    if not found:
        raise entry.error(
            f"{entry.shown} is not a Modbus tag; write holding, input, coil or discrete, an address from 0, "
            "and perhaps a type, such as `holding 12 int32`, `holding 20 text 16` or `input 4 bit 3`"
        )
    table, is_bit = found["table"], found["table"] in ("coil", "discrete")
    if is_bit and (found["bit"] or found["bytes"] or found["type"] not in (None, "bool")):
        raise entry.error(f"{entry.shown} is a single bit; leave out the type, or use a register")
    kind = (
        "bool"
        if is_bit or found["bit"]
        else "text"
        if found["bytes"]
        else found["type"] or _TYPES[content][0]
    )
    if kind not in _TYPES[content] or (written and kind == "bool" and content is not Content.BEAT):
        choices = " or ".join(name for name in _TYPES[content] if name != "bool")
        raise entry.error(f"{entry.shown} cannot hold this value; use a register of type {choices}")
    if written and (table not in ("holding", "coil") or found["bit"]):
        raise entry.error(f"the bridge cannot write to {entry.shown}; use a whole holding register or a coil")
    size = (int(found["bytes"] or _TEXT_BYTES) + 1) // 2 if kind == "text" else WORDS[kind]
    if int(found["address"]) + size > 2**16 or 2 * size > _MAX_TEXT_BYTES:
        raise entry.error(
            f"{entry.shown} is out of range; addresses end at 65535, texts at {_MAX_TEXT_BYTES} bytes"
        )
    order = section["word_order"]
    return Register(
        cast(Table, table),
        int(found["address"]),
        kind,
        size,
        int(found["bit"]) if found["bit"] else None,
        section["unit"].whole(0, 255) if section["unit"].given else 1,
        order.given and order.one_of(("high_first", "low_first"), "word order") == "low_first",
    )


def _check_roles(entries: Entry, station: Station, tags: Mapping[str, tuple[Tag, ...]], modbus: bool) -> None:
    needed = ["heartbeat"]
    if station.kind is StationKind.MACHINE:
        needed += _needed_by_machine(entries, station, tags)
    elif station.input_buffer is not None:
        needed.append("input_count")
    if any(role in tags for role in (*_DROP, *_PICK)):
        needed += [*(_DROP[:2] if station.drop else ()), *(_PICK[:2] if station.pick else ())]
    if any(role in tags for role in _WORK):
        needed += _WORK[:2]
    for role in needed:
        entries.require(role, "holding ADDRESS" if modbus else "ns=2;s=NAME")
    sizes = {
        "input_jobs": station.input_buffer,
        "output_jobs": station.output_buffer,
        "output_results": station.output_buffer or station.batch_size,
        **dict.fromkeys(("machine_jobs", "next_jobs"), station.batch_size),
    }
    for role, size in sizes.items():
        listed = len(tags.get(role, ()))
        may_be_an_array = not modbus and listed == 1 and role not in WRITTEN
        if size and 0 < listed < size and not may_be_an_array:
            holder = "a batch" if role in ("machine_jobs", "next_jobs") else "the buffer"
            raise entries[role].error(
                f"{holder} has {size} places but {listed} are listed; list a tag for each"
            )


def _needed_by_machine(entries: Entry, station: Station, tags: Collection[str]) -> list[str]:
    by_job = any(role in tags for role in (*_BY_JOB, "machine_jobs"))
    extra = next((role for role in _BY_COUNT if role in tags), None)
    if extra and by_job:
        raise entries[extra].error(f"{extra!r} counts parts where other tags name them; keep one kind")
    if extra and station.is_called:
        raise entries[extra].error(
            "a machine that only counts parts cannot be told which jobs to start; "
            "give it job tags, or remove `batch` and `chooses`"
        )
    if "machine_job" in tags and "machine_jobs" in tags:
        raise entries["machine_job"].error("'machine_jobs' names what is on the machine too; keep one")
    if "next_family" in tags and not station.minds_families:
        raise entries["next_family"].error("only a machine with `setup` or `batch` is told of families")
    waiting, working, finished = _BY_JOB if by_job or station.is_called else _BY_COUNT
    in_batches = station.batch_size > 1
    needed = ["machine_jobs" if in_batches or "machine_jobs" in tags else working]
    if station.input_buffer:
        needed.append(waiting)
    # With no output buffer, a finished part may be shown on the machine.
    needed.append(finished if station.output_buffer or finished in tags else "blocked")
    if station.is_called:
        needed.append("next_jobs" if in_batches or "next_jobs" in tags else "next_job")
        needed += _WORK[:2]
    return needed


def _settled(entry: Entry, station: Station, tags: Mapping[str, tuple[Tag, ...]]) -> Station:
    implied = {"handshake": "drop_request" in tags or "pick_request" in tags}
    if station.kind is StationKind.MACHINE:
        implied |= {"reports_jobs": bool(tags.keys() & {"machine_job", "machine_jobs"}), "requeue": False}
    for key, value in implied.items():
        if entry[key].flag(default=value) != value:
            raise entry[key].error(
                f"with these PLC tags {key} is {str(value).lower()}; remove it, or change the tags"
            )
    changes: dict[str, Any] = implied
    return replace(station, job_tags=_job_tags(entry["plc"]["job_ids"], tags), **changes)


def _job_tags(stated: Entry, tags: Mapping[str, tuple[Tag, ...]]) -> tuple[JobTag, ...]:
    """A Modbus tag says what it holds. For OPC UA, only `job_ids` does."""
    of_nodes = JobTag()
    if stated.given:
        words = " ".join(stated.name().lower().split())
        if text := re.fullmatch(r"text ([1-9][0-9]{0,3})", words):
            of_nodes = JobTag(int(text[1]))
        elif words in _HIGHEST:
            of_nodes = JobTag(highest=_HIGHEST[words])
        else:
            raise stated.error(f"{stated.shown} is no type; write text 20, or one of {', '.join(_HIGHEST)}")

    def described(tag: Tag) -> JobTag:
        if isinstance(tag, str):
            return of_nodes
        return JobTag(2 * tag.size) if tag.type == "text" else JobTag(highest=_HIGHEST[tag.type])

    return tuple(dict.fromkeys(described(tag) for role in _JOB_ROLES for tag in tags.get(role, ())))


def _check_overlaps(entries: Entry, tag_map: TagMap, users: dict[tuple[object, ...], Entry]) -> None:
    """Stations may share a heartbeat or a word of bits. Any other tag has its address to itself."""
    for role, tags in tag_map.tags.items():
        entry = entries[role]
        for tag in tags:
            for cell in _cells(tag):
                other = users.get((tag_map.endpoint.url, *cell))
                if other and not all(_may_share(str(each.key)) for each in (entry, other)):
                    raise entry.error(f"{tag} overlaps {other.path}; give it an address of its own")
                users[tag_map.endpoint.url, *cell] = entry


def _may_share(role: str) -> bool:
    return role not in WRITTEN and ROLES[role] in (Content.BEAT, Content.FLAG, Content.COUNT)


def _cells(tag: Tag) -> Iterator[tuple[object, ...]]:
    if isinstance(tag, str):
        yield (tag,)
    else:
        yield from ((tag.unit, tag.table, tag.address + offset) for offset in range(tag.size))
