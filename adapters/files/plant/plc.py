"""The `plc` section of a station, door or lift: the tag map for `shopfleet bridge`."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast
from urllib.parse import urlsplit

from adapters.files.entry import Entry
from adapters.files.quantities import DURATION
from adapters.plc.tag_map import ROLES, WORDS, WRITTEN, Content, Endpoint, Register, Table, Tag, TagMap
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
    StationKind.SOURCE: (*_ALWAYS, *_PICK),
    StationKind.MACHINE: tuple(role for role in ROLES if role not in _LIFT),
    StationKind.SINK: (*_ALWAYS, "input_count", *_DROP),
    StationKind.STORE: (*_ALWAYS, *_DROP, *_PICK),
}
_JOB_ROLES = (*_BY_JOB, "next_job", "drop_job", "pick_job")
_WORK = ("next_ticket", "started_ticket", "next_job", "next_product", "next_operation", "next_seconds")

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
            made_here = [p.name for p in products.values() if any(name in step for step in p.operations)]
            tag_maps[name] = tag_map = _tag_map(
                entry["plc"], _ROLES_OF[stations[name].kind], products, made_here
            )
            _check_roles(entry["plc"]["tags"], stations[name], tag_map.tags, tag_map.endpoint.is_modbus)
            settled[name] = _settled(entry, stations[name], tag_map.tags)
            _check_overlaps(entry["plc"]["tags"], tag_map, users)
    for section, (roles, needed) in _GATE_ROLES.items():
        for name, entry in root[section].named():
            if (plc := entry["plc"]).given:
                for key in ("job_ids", "product_numbers"):
                    if plc[key].given:
                        raise plc[key].error("a door or lift is told of no jobs; remove this")
                tag_maps[name] = tag_map = _tag_map(plc, (*_ALWAYS, *roles), (), [])
                for role in ("heartbeat", *needed):
                    plc["tags"].require(
                        role, "holding ADDRESS" if tag_map.endpoint.is_modbus else "ns=2;s=NAME"
                    )
                _check_overlaps(plc["tags"], tag_map, users)
    return tag_maps, settled


def _tag_map(
    section: Entry, roles: Collection[str], products: Collection[str], made_here: list[str]
) -> TagMap:
    endpoint = _endpoint(section)
    own = ("unit", "word_order") if endpoint.is_modbus else ("user", "job_ids", *_FILES)
    section.allow("url", "tags", "poll", "heartbeat_timeout", *_TIMEOUTS, "product_numbers", *own)
    numbers = {name: e.whole(1, 2**31 - 1) for name, e in section["product_numbers"].allow(*products).named()}
    if numbers and (absent := [name for name in made_here if name not in numbers]):
        raise section["product_numbers"].error(f"{absent[0]!r} is made here but has no number; give it one")

    entries = section.require("tags", "{heartbeat: ...}").allow(*roles)
    tags: dict[str, tuple[Tag, ...]] = {}
    for role, entry in entries.named():
        items = entry.items() if ROLES[role] is Content.NAMES and isinstance(entry.value, list) else [entry]
        content = Content.COUNT if role == "next_product" and numbers else ROLES[role]
        tags[role] = tuple(
            _register(item, section, content, role in WRITTEN) if endpoint.is_modbus else _node_id(item)
            for item in items or [entry]
        )

    times: dict[str, Any] = {
        k: section[k].positive(DURATION) for k in ("poll", "heartbeat_timeout") if section[k].given
    }
    tag_map = TagMap(endpoint, tags, product_numbers=numbers, **times)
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
        by_job = any(role in tags for role in _BY_JOB)
        if by_job and (extra := next((role for role in _BY_COUNT if role in tags), None)):
            raise entries[extra].error(f"{extra!r} counts parts where other tags name them; keep one kind")
        needed += _BY_JOB if by_job else _BY_COUNT
    elif station.input_buffer is not None:
        needed.append("input_count")
    if any(role in tags for role in (*_DROP, *_PICK)):
        needed += [*(_DROP[:2] if station.drop else ()), *(_PICK[:2] if station.pick else ())]
    if any(role in tags for role in _WORK):
        needed += _WORK[:2]
    for role in needed:
        entries.require(role, "holding ADDRESS" if modbus else "ns=2;s=NAME")
    for role, size in (("input_jobs", station.input_buffer), ("output_jobs", station.output_buffer)):
        listed = len(tags.get(role, ()))
        if size and 0 < listed < size and (modbus or listed > 1):  # one OPC UA node may be an array
            raise entries[role].error(
                f"the buffer has {size} places but {listed} are listed; list a tag for each"
            )


def _settled(entry: Entry, station: Station, tags: Mapping[str, tuple[Tag, ...]]) -> Station:
    implied = {"handshake": "drop_request" in tags or "pick_request" in tags}
    if station.kind is StationKind.MACHINE:
        implied |= {"reports_jobs": "machine_job" in tags, "requeue": False}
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
