"""Group commits: the loop gathers changes while a thread writes the last batch."""

import asyncio
import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import structlog

from adapters.store import checkpoint
from adapters.store.contents import Changes
from adapters.store.database import Deposed, Statement
from adapters.store.directory import JOURNAL
from adapters.store.journal import DEFAULT_BYTES, Journal, Segment, segments
from adapters.store.store import Store, StoreError

LAZY_FLUSH = 0.25  # seconds between writes of journal lines that nothing waits for
RETRY = 0.2
SPACE_CHECK = 1.0
MAX_WAITING_LINES = 100_000  # the most journal lines that wait in memory while the disk hangs

log = structlog.get_logger()


@dataclass(slots=True)
class _Batch:
    changes: dict[str, bytes | None] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    lines: list[bytes] = field(default_factory=list)
    begins: tuple[Segment, Mapping[str, Any]] | None = None  # set if the lines start a new segment
    sync: bool = False  # whether the lines must survive a power cut
    stamp: Mapping[str, Any] = field(default_factory=dict)
    ticket: int = 0

    @property
    def urgent(self) -> bool:
        return bool(self.changes or self.statements) or self.sync


@dataclass(frozen=True, slots=True)
class Trouble:
    text: str
    stuck: bool  # commits fail, so nothing more becomes durable for now


class Writer:
    """Writes records and journal lines for the daemon. Call it only on the event loop.

    `ticket` rises with each change that must reach the disk, and `durable` follows it. A change is safe once
    `durable` has reached the value that `ticket` had just after the change.

    `on_progress` is called whenever `durable` or `trouble` has changed. `stamp` gives what to store with each
    commit, and `snapshot` the state that the next journal line will start from. `on_failure` gets the
    error after which nothing more is written: `Deposed`, or a fault in the thread.
    """

    def __init__(
        self,
        store: Store,
        *,
        header: Mapping[str, Any],
        stamp: Callable[[], Mapping[str, Any]],
        snapshot: Callable[[], object],
        on_progress: Callable[[], None],
        on_failure: Callable[[Exception], None],
        journal_bytes: int = DEFAULT_BYTES,
    ) -> None:
        self.ticket = self.durable = 0
        self.trouble: Trouble | None = None
        self.store = store
        journal = None if store.path is None else Journal(store.path / JOURNAL, journal_bytes)
        self._disk = _Disk(store, journal)
        self._header, self._stamp, self._snapshot, self._on_progress = header, stamp, snapshot, on_progress
        self._on_failure = on_failure
        self._loop = asyncio.get_running_loop()
        self._batch = _Batch()
        self._journalling = journal is not None
        if journal is not None:
            known = segments(journal.folder)
            self._segment = Segment(known[-1].number + 1 if known else 1, journal.folder)
            self._batch.begins = (self._segment, {**header, "follows": None})
        self._checkpointer: int | None = None
        self._writing = self._flush_due = self._closing = False
        self._writing_since = 0.0
        self._timer = self._loop.call_later(LAZY_FLUSH, self._flush)
        self._idle = asyncio.Event()
        self._batches: queue.SimpleQueue[_Batch | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write_batches, name="store", daemon=True)
        self._thread.start()

    def remember(self, changes: Changes) -> None:
        if changes:
            self._batch.changes.update(changes)
            self._flush_soon()

    def write(self, statements: Iterable[Statement]) -> None:
        """Run these in the next commit, together with the records that have changed by then."""
        if added := list(statements):
            self._batch.statements += added
            self._flush_soon()

    def busy_for(self) -> float:
        """Seconds that the write under way has taken so far."""
        return time.monotonic() - self._writing_since if self._writing else 0.0

    def journal(self, line: bytes, sync: bool = False) -> None:
        if len(self._batch.lines) >= MAX_WAITING_LINES:
            self._journalling = False
        if self._journalling:
            self._batch.lines.append(line)
        if sync:
            self._batch.sync = True
            self._flush_soon()

    async def close(self, seconds: float = 10.0) -> None:
        """Write what is left.

        If the disk hangs for `seconds`, the rest is lost, as it would be in a crash.
        """
        self._closing = True
        self._flush()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._idle.wait()
                self._batches.put(None)
                await asyncio.to_thread(self._thread.join, seconds)
                if self._checkpointer is not None:
                    await asyncio.to_thread(self._collect_checkpointer, 0)
        self._timer.cancel()

    def _flush_soon(self) -> None:
        self.ticket += 1
        if not (self._writing or self._flush_due or (self.trouble and self.trouble.stuck)):
            self._flush_due = True
            self._loop.call_soon(self._flush)  # after the loop has handled all that has arrived

    def _flush(self) -> None:
        self._flush_due = False
        if self._writing or self._idle.is_set():
            return
        self._writing, self._writing_since = True, time.monotonic()
        self._timer.cancel()
        batch, self._batch = self._batch, _Batch()
        batch.ticket, batch.stamp = self.ticket, self._stamp()
        if self._checkpointer is not None:
            self._collect_checkpointer(os.WNOHANG)
        journal = self._disk.journal
        free = batch.begins is None and self._checkpointer is None and not (self.trouble or self._closing)
        if journal and free and (journal.size >= journal.segment_bytes or not self._journalling):
            self._begin_segment()
        self._batches.put(batch)

    def _begin_segment(self) -> None:
        follows = self._segment.number if self._journalling else 0  # 0 marks a gap in the journal
        self._segment = Segment(self._segment.number + 1, self._segment.folder)
        self._batch.begins = (self._segment, {**self._header, "follows": follows})
        self._journalling = True
        try:
            self._checkpointer = checkpoint.start(self._snapshot(), self._segment.checkpoint)
        except OSError as error:
            log.warning("no checkpoint for replay", reason=str(error))

    def _collect_checkpointer(self, options: int) -> None:
        assert self._checkpointer is not None
        child, status = os.waitpid(self._checkpointer, options)
        if child:
            self._checkpointer = None
            if status:
                log.warning("no checkpoint for replay", reason="no room, or the policy cannot be pickled")

    def _write_batches(self) -> None:
        try:
            while (batch := self._batches.get()) is not None:
                self._on_loop(self._written, batch, self._disk.write(batch))
        except Exception as error:
            self._on_loop(self._failed, error)
        finally:
            self._disk.close_journal()

    def _on_loop(self, function: Callable[..., None], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has stopped waiting for this thread and closed
            self._loop.call_soon_threadsafe(function, *arguments)

    def _failed(self, error: Exception) -> None:
        self._idle.set()
        self._on_failure(error)

    def _written(self, batch: _Batch, trouble: Trouble | None) -> None:
        self._writing = False
        self.trouble = trouble
        stuck = trouble is not None and trouble.stuck
        if trouble:
            self._journalling = False
            self._batch.lines.clear()
            self._batch.begins = None
        if stuck:
            self._batch.changes = batch.changes | self._batch.changes
            self._batch.statements[:0] = batch.statements
        else:
            self.durable = batch.ticket
        self._on_progress()
        if self._closing and (stuck or not (self._batch.urgent or self._batch.lines)):
            self._idle.set()
        elif not stuck and (self._batch.urgent or self._closing):
            self._flush()
        else:
            self._timer = self._loop.call_later(RETRY if stuck else LAZY_FLUSH, self._flush)


class _Disk:
    """The part that runs on the thread.

    When space is short, it gives up the journal so that the records can still be written.
    """

    def __init__(self, store: Store, journal: Journal | None) -> None:
        self.journal = journal
        self._store = store
        self._space_problem: str | None = None  # why the disk counts as full, if it does
        self._next_check = 0.0

    def write(self, batch: _Batch) -> Trouble | None:
        self._check_space()
        if self.journal and self._space_problem is None:
            try:
                if batch.begins:
                    self.journal.begin(*batch.begins)
                if batch.lines:
                    self.journal.append(b"".join(batch.lines), batch.sync)
            except OSError as error:
                self._note_space_problem(f"the journal cannot be written ({error.strerror})")
        if (batch.changes or batch.statements) and self._commit(batch) and (failure := self._commit(batch)):
            return Trouble(f"{failure}; no order is sent until it can", stuck=True)
        return Trouble(self._space_problem, stuck=False) if self._space_problem else None

    def close_journal(self) -> None:
        if self.journal:
            self.journal.close()

    def _commit(self, batch: _Batch) -> str | None:
        try:
            self._store.commit(batch.changes, batch.stamp, batch.statements)
        except Deposed:
            raise
        except StoreError as error:
            failure = f"the store cannot be written ({error})"
            self._note_space_problem(failure)
            return failure
        return None

    def _check_space(self) -> None:
        if time.monotonic() < self._next_check:
            return
        self._next_check = time.monotonic() + SPACE_CHECK
        if self._store.hold_reserve():
            self._space_problem = None
        else:
            self._note_space_problem(f"the disk that holds {self._store.path} is full")

    def _note_space_problem(self, reason: str) -> None:
        self._next_check = time.monotonic() + SPACE_CHECK
        if self._space_problem is None:
            self._space_problem = reason
            self.close_journal()
            self._store.spend_reserve()
