"""The history in the store. It is written with the records, and read on a connection of its own.

It is bounded by age and by count. Time by state is tallied by the minute, and merged into quarters and
then hours as it ages, so that a report on a month reads a few thousand rows.
"""

import asyncio
import contextlib
import sqlite3
import unicodedata
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import orjson
import structlog

from adapters.history import KEPT_DAYS, Entry, Facts, HistoryUnavailable, Kind, Seconds, Tally, add_seconds
from adapters.store import tables
from adapters.store.database import Database, Row, Statement
from adapters.store.history_tables import ENTRIES, TALLIES
from adapters.store.records import Sqlite
from adapters.store.store import StoreError
from adapters.store.writer import Writer

MOST_ENTRIES = {Kind.JOB: 400_000, Kind.ALARM: 50_000, Kind.INSTRUCTION: 100_000, Kind.WAIT: 100_000}
MOST_IN_MEMORY = dict.fromkeys(Kind, 10_000)
GRAINS = ((86400, 900), (7 * 86400, 3600))  # from this age on, a tally covers so many seconds
TIDY_INTERVAL = 900.0
LONGEST_TEXT = 500
LONGEST_WAITS = 10
_MERGED_AT_ONCE = 2000
_COLUMNS = ", ".join(Entry._fields)

Result = TypeVar("Result")

log = structlog.get_logger()


class History:
    """`adapters.history.Archive` describes each call. A subclass says where the statements go."""

    def __init__(self, most: Mapping[Kind, int]) -> None:
        self._most = most
        self._tidied_at = 0.0
        self._tidying: asyncio.Task[None] | None = None

    def _write(self, statements: Iterable[Statement], dispensable: bool = False) -> None:
        raise NotImplementedError

    async def _read(self, query: Callable[[Database], Result]) -> Result:
        raise NotImplementedError

    def add(self, entries: Sequence[Entry]) -> None:
        dispensable = all(entry.kind in (Kind.JOB, Kind.WAIT) for entry in entries)
        self._write(ENTRIES.put([_row(entry) for entry in entries]), dispensable)

    def add_tally(self, tally: Tally) -> None:
        self._write(TALLIES.put([(tally.start, tally.end, 0, _packed(tally.seconds))]), dispensable=True)
        idle = self._tidying is None or self._tidying.done()
        if idle and abs(tally.end - self._tidied_at) >= TIDY_INTERVAL:
            self._tidied_at = tally.end
            self._tidying = asyncio.create_task(self.tidy(tally.end))

    async def tidy(self, now: float) -> None:
        """Forget what is too old or too much, and merge the older tallies."""
        try:
            self._write(await self._read(lambda database: [*_forgetting(database, now, self._most)]))
            for age, grain in GRAINS:
                self._write(await self._read(lambda database: _merging(database, now - age, grain)))  # noqa: B023
        except HistoryUnavailable as error:
            log.warning("the history was not tidied", reason=str(error))

    async def search(
        self, words: str, kinds: Sequence[str], start: float, end: float, before: int | None, limit: int
    ) -> list[Entry]:
        # Put like this, the kind cannot use its index, and the newest entries are read first with no sorting.
        tests = ["at >= ?", "at < ?", f"kind || '' IN ({','.join('?' * len(kinds))})"]
        values: list[object] = [start, end, *kinds]
        if before is not None:
            tests.append("id < ?")
            values.append(before)
        for word in _folded(words).split():
            tests.append("words LIKE ? ESCAPE '!'")
            values.append("%" + word.replace("!", "!!").replace("%", "!%").replace("_", "!_") + "%")
        sql = f"SELECT {_COLUMNS} FROM history WHERE {' AND '.join(tests)} ORDER BY id DESC LIMIT ?"
        return await self._read(
            lambda database: [Entry(*row) for row in database.rows(sql, [*values, limit])]
        )

    async def facts(self, start: float, end: float, most_late: int, tallied_before: float) -> Facts:
        return await self._read(lambda database: _facts(database, start, end, most_late, tallied_before))

    def close(self) -> None:
        if self._tidying is not None:
            self._tidying.cancel()


class StoredHistory(History):
    def __init__(self, writer: Writer, durable: Callable[[], Awaitable[None]]) -> None:
        super().__init__(MOST_ENTRIES)
        self._writer, self._durable = writer, durable
        self._interrupt_alarms = True

    def _write(self, statements: Iterable[Statement], dispensable: bool = False) -> None:
        if self._interrupt_alarms:  # those that the last daemon left open
            self._interrupt_alarms = False
            sql = "UPDATE history SET status = 'interrupted' WHERE kind = 'alarm' AND status = 'active'"
            self._writer.write([Statement(sql)])
        # What room is left on a full disk goes to the records.
        if not (dispensable and self._writer.trouble):
            self._writer.write(statements)

    async def _read(self, query: Callable[[Database], Result]) -> Result:
        def run() -> Result:
            with contextlib.closing(self._writer.store.reader()) as database, database.snapshot():
                return query(database)

        self._write([])
        try:
            if not self._writer.trouble:
                await self._durable()
            return await asyncio.to_thread(run)
        except StoreError as error:
            raise HistoryUnavailable(f"the store cannot be read ({error})") from None


class _Memory(Sqlite):
    def __init__(self) -> None:
        self._connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)


class PassingHistory(History):
    """For a daemon without a store. One thread does all the work, in the order in which it was asked for."""

    def __init__(self) -> None:
        super().__init__(MOST_IN_MEMORY)
        self._database = _Memory()
        self._thread = ThreadPoolExecutor(1, "history")
        tables.migrate(self._database)

    def _write(self, statements: Iterable[Statement], dispensable: bool = False) -> None:
        self._thread.submit(self._database.transact, list(statements))

    async def _read(self, query: Callable[[Database], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(query, self._database))

    def close(self) -> None:
        super().close()
        self._thread.submit(self._database.close)
        self._thread.shutdown(wait=False)


def _storable(text: str) -> str:
    """A vehicle's error may hold anything, and a value that the database refuses would stop every commit."""
    return text[:LONGEST_TEXT].replace("\0", "\ufffd").encode(errors="replace").decode()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", _storable(text)).casefold()


def _row(entry: Entry) -> Row:
    """The databases fold only ASCII alike, so each entry carries its words folded already."""
    status = entry.status if entry.kind == Kind.JOB else ""  # an alarm's changes when a daemon is killed
    searched = (entry.subject, entry.text, status, entry.who or "", entry.topic, entry.order_id)
    words = " ".join(dict.fromkeys(word for text in searched for word in _folded(text).split()))
    return (*(_storable(str(value)) if isinstance(value, str) else value for value in entry), words)


def _packed(seconds: Seconds) -> bytes:
    return orjson.dumps(
        {
            group: {
                name: {state: round(time, 2) for state, time in states.items()}
                for name, states in members.items()
            }
            for group, members in seconds.items()
        }
    )


def _forgetting(database: Database, now: float, most: Mapping[Kind, int]) -> Iterator[Statement]:
    """The limits are looked up here, so that the commit has only the deleting to do."""
    oldest = now - KEPT_DAYS * 86400
    for kind, count in most.items():
        sql = "SELECT at FROM history WHERE kind = ? ORDER BY at DESC LIMIT 1 OFFSET ?"
        beyond = [at for (at,) in database.rows(sql, (kind.value, count))]
        yield Statement(
            "DELETE FROM history WHERE kind = ? AND at <= ?", (kind.value, max([oldest, *beyond]))
        )
    yield Statement("DELETE FROM tallies WHERE began < ?", (oldest,))


def _merging(database: Database, before: float, grain: int) -> list[Statement]:
    sql = "SELECT began, ended, seconds FROM tallies WHERE grain < ? AND began < ? ORDER BY began LIMIT ?"
    rows = database.rows(sql, (grain, before - before % grain, _MERGED_AT_ONCE))
    merged: list[Tally] = []
    for began, ended, seconds in rows:
        last = merged[-1] if merged else None
        # Never across a time without a daemon, or that would count as covered.
        if last is None or last.start // grain != began // grain or began - last.end > 1:
            merged.append(Tally(began, ended, {}))
        merged[-1] = merged[-1]._replace(end=ended)
        add_seconds(merged[-1].seconds, orjson.loads(seconds))
    packed = [(tally.start, tally.end, grain, _packed(tally.seconds)) for tally in merged]
    return [*TALLIES.delete("began", [row[0] for row in rows]), *TALLIES.put(packed)]


def _facts(database: Database, start: float, end: float, most_late: int, tallied_before: float) -> Facts:
    def entries(test: str, values: Row, limit: int) -> list[Entry]:
        sql = f"SELECT {_COLUMNS} FROM history WHERE {test} ORDER BY seconds DESC LIMIT ?"
        return [Entry(*row) for row in database.rows(sql, (*values, limit))]

    span, within = (start, end), "at >= ? AND at < ?"
    facts = Facts(
        ended=database.rows(
            f"SELECT topic, status, COUNT(*), COUNT(seconds) FROM history WHERE kind = 'job' AND {within} "
            "GROUP BY topic, status",
            span,
        ),
        late=entries(f"kind = 'job' AND {within} AND seconds IS NOT NULL", span, most_late),
        waits=entries("kind = 'wait' AND at >= ? AND moment < ?", span, LONGEST_WAITS),
        alarms=database.rows(
            "SELECT topic, COUNT(*), COALESCE(SUM(seconds), 0) FROM history "
            f"WHERE kind = 'alarm' AND {within} GROUP BY topic",
            span,
        ),
    )
    sql = "SELECT began, ended, seconds FROM tallies WHERE ended > ? AND began < ?"
    for began, ended, seconds in database.rows(sql, (start, min(end, tallied_before))):
        facts.add(Tally(began, ended, orjson.loads(seconds)), start, end)
    return facts
