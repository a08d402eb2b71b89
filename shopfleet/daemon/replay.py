"""Runs a journal through the core again, and compares what it decides now with what it decided then."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import orjson

from adapters.store import checkpoint, entries
from adapters.store.directory import JOURNAL
from adapters.store.entries import Decisions, Entry
from adapters.store.journal import Segment, segments
from controller.core import Controller
from controller.errors import InputError
from shopfleet.daemon.recipe import Recipe, core_fingerprint


@dataclass(frozen=True, slots=True)
class Step:
    entry: Entry
    decisions: Decisions | None  # as made now; None: the core raised
    error: Exception | None = None

    @property
    def same(self) -> bool:
        return self.decisions == self.entry.decisions


@dataclass
class Replay:
    """Iterate over it for the steps. Between two of them, `controller` is the core as it then stood."""

    state_dir: Path
    since: float | None = None  # Unix time; segments that end before it are passed over where they can be
    until: float | None = None
    controller: Controller | None = None
    runs: int = 0
    notes: list[str] = field(default_factory=list)  # what could not be replayed, and why

    def __iter__(self) -> Iterator[Step]:
        folder = self.state_dir / JOURNAL
        found = segments(folder if folder.is_dir() else self.state_dir)
        if not found:
            raise InputError("holds no journal; give the daemon's --state-dir", file=str(self.state_dir))
        replayed = None  # the segment that the core has been taken to the end of
        for segment in found[self._first_needed(found) :]:
            try:
                lines = segment.lines()
                header = orjson.loads(next(lines, b"null"))
                if header is None or not self._prepare(segment, header, replayed):
                    continue
                for line in lines:
                    entry = entries.read_line(line)
                    if self.until is not None and entry.wall > self.until:
                        return
                    step = self._step(entry)
                    yield step
                    if not step.same:  # all that follows would differ too
                        if header["core"] != core_fingerprint():
                            self.notes.append(f"{segment.path.name} was written by another release")
                        break
                else:
                    replayed = segment.number
            except (OSError, zlib.error, ValueError, KeyError, TypeError) as error:
                self.notes.append(f"{segment.path.name} cannot be read to its end: {error!s:.200}")

    def _first_needed(self, found: list[Segment]) -> int:
        for index in range(len(found) - 1, 0, -1):
            if self.since is not None and _can_begin_by(found[index], self.since):
                return index
        return 0

    def _prepare(self, segment: Segment, header: dict[str, Any], replayed: int | None) -> bool:
        """Bring the core to where the segment begins."""
        name, same_core = segment.path.name, header["core"] == core_fingerprint()
        if header["follows"] is None:
            self.controller = Recipe.from_header(header).controller(durable=True)
            self.runs += 1
        elif header["follows"] != replayed:
            if not (same_core and segment.checkpoint.exists()):
                why = "it has no checkpoint" if same_core else "its checkpoint is from another release"
                self.notes.append(f"{name} is passed over: it begins in the middle of a run, and {why}")
                return False
            try:
                self.controller = checkpoint.load(segment.checkpoint)
            except Exception as error:  # unpickling can raise anything
                self.notes.append(f"{name} is passed over: its checkpoint does not load ({error!r:.200})")
                return False
            self.runs += 1
        return True

    def _step(self, entry: Entry) -> Step:
        assert self.controller is not None
        try:
            return Step(entry, entries.decisions(self.controller.handle(entry.event, entry.now)))
        except Exception as error:
            return Step(entry, None, error)


def _can_begin_by(segment: Segment, wall: float) -> bool:
    try:
        lines = segment.lines()
        header, first = orjson.loads(next(lines)), orjson.loads(next(lines))
        resumable = header["core"] == core_fingerprint() and segment.checkpoint.exists()
        return bool(first["wall"] <= wall and (header["follows"] is None or resumable))
    except (OSError, zlib.error, ValueError, KeyError, TypeError, StopIteration):
        return False
