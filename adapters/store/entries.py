"""One line of the journal: an event, its time, and the commands that it caused."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import orjson
from pydantic import TypeAdapter

from controller.commands import Command, Compute, Remember
from controller.events import Event

_EVENTS = {kind.__name__: kind for kind in get_args(Event)}
_OPTIONS = orjson.OPT_NON_STR_KEYS | orjson.OPT_SERIALIZE_NUMPY

Decisions = list[list[Any]]  # each command's name and fields


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=_OPTIONS)


class Entry(NamedTuple):
    now: float
    wall: float
    event: Event
    decisions: Decisions | None  # None if the core raised an error


def changes(commands: Sequence[Command]) -> dict[str, bytes | None]:
    """What the commands ask the store to remember."""
    return {
        command.key: None if command.record is None else to_json(command.record)
        for command in commands
        if isinstance(command, Remember)
    }


def _listed(commands: Sequence[Command]) -> list[tuple[str, object]]:
    """List the commands for the journal.

    `Remember` is left out: it is large, and the other commands already show what was decided.
    """
    return [
        (type(command).__name__, {"key": command.key} if type(command) is Compute else command)
        for command in commands
        if type(command) is not Remember
    ]


def decisions(commands: Sequence[Command]) -> Decisions:
    """The commands as they come back from a journal."""
    listed: Decisions = orjson.loads(to_json(_listed(commands)))
    return listed


def write_line(now: float, wall: float, kind: str, event: bytes, commands: Sequence[Command] | None) -> bytes:
    """`event` is the event's JSON, taken before the core saw it."""
    listed = _listed(commands) if commands else commands
    line = {
        "t": now,
        "wall": round(wall, 3),
        "event": kind,
        "fields": orjson.Fragment(event),
        "commands": listed,
    }
    return orjson.dumps(line, option=_OPTIONS | orjson.OPT_APPEND_NEWLINE)


def read_line(line: bytes) -> Entry:
    """Raises `ValueError` or `KeyError` for a line that this release cannot read."""
    entry = orjson.loads(line)
    event = _reader(entry["event"]).validate_python(entry["fields"])
    return Entry(entry["t"], entry["wall"], event, entry["commands"])


@functools.cache
def _reader(kind: str) -> TypeAdapter[Event]:
    return TypeAdapter(_EVENTS[kind])
