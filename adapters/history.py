"""What the history holds. The web adapter records and shows it, and the store keeps it.

Moments are Unix times, so that they mean the same after a restart. Durations are plant seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol

KEPT_DAYS = 62

Seconds = dict[str, dict[str, dict[str, float]]]  # by group, then by device or node, then by state


class Kind(StrEnum):
    JOB = "job"
    ALARM = "alarm"
    INSTRUCTION = "instruction"
    WAIT = "wait"


class Entry(NamedTuple):
    id: int  # rises with time; an entry with a known id replaces that one
    kind: str
    at: float  # when a job or a wait ended, an alarm was raised, or an instruction was given
    subject: str
    text: str
    status: str = ""  # how a job ended, or an alarm's active, cleared or interrupted
    who: str | None = None  # gave the instruction, or acknowledged the alarm
    topic: str = ""  # a job's product, an alarm's code, or where a job waited
    order_id: str = ""
    seconds: float | None = None  # by which a job was late, or that an alarm or a wait lasted
    moment: float | None = None  # a job's due time, when an alarm was acknowledged, or when a wait began


class Tally(NamedTuple):
    """Time by state, from one moment to another."""

    start: float
    end: float
    seconds: Seconds


@dataclass(slots=True)
class Facts:
    """All that a report needs of a span."""

    ended: list[tuple[str, str, int, int]] = field(default_factory=list)  # product, status, jobs, late ones
    late: list[Entry] = field(default_factory=list)  # the latest first
    waits: list[Entry] = field(default_factory=list)  # the longest first
    alarms: list[tuple[str, int, float]] = field(default_factory=list)  # code, count, seconds
    seconds: Seconds = field(default_factory=dict)
    covered: float = 0.0  # wall seconds of the span in which a daemon ran

    def add(self, tally: Tally, start: float, end: float) -> None:
        """A tally that reaches over the span's edge counts in proportion."""
        overlap = min(end, tally.end) - max(start, tally.start)
        if overlap > 0:
            self.covered += overlap
            add_seconds(self.seconds, tally.seconds, overlap / (tally.end - tally.start))


def add_seconds(total: Seconds, more: Seconds, share: float = 1.0) -> None:
    for group, members in more.items():
        known = total.setdefault(group, {})
        for name, states in members.items():
            sums = known.setdefault(name, {})
            for state, seconds in states.items():
                sums[state] = sums.get(state, 0.0) + seconds * share


class HistoryUnavailable(Exception):
    """The store cannot be read now. The text says why."""


class Archive(Protocol):
    """Writing never waits. Reading sees all that was written before it."""

    def add(self, entries: Sequence[Entry]) -> None: ...

    def add_tally(self, tally: Tally) -> None: ...

    async def search(
        self, words: str, kinds: Sequence[str], start: float, end: float, before: int | None, limit: int
    ) -> list[Entry]:
        """The newest entries that have all of the words, with an id below `before`."""

    async def facts(self, start: float, end: float, most_late: int, tallied_before: float) -> Facts: ...


class Recording(Protocol):
    """The history of a running daemon."""

    @property
    def archive(self) -> Archive: ...

    async def facts(self, start: float, end: float, most_late: int) -> Facts:
        """The archive's, and what has not been written to it yet."""
