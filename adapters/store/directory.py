"""A state directory, held by one daemon. Every call here may wait for the disk."""

import contextlib
import fcntl
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from adapters.store import records
from adapters.store.contents import Changes, Contents
from adapters.store.database import Database, Statement
from adapters.store.records import Records, Sqlite
from adapters.store.store import StoreError
from adapters.supervision import MayPass

DATABASE = "state.db"
JOURNAL = "journal"
LOCK = "lock"
MOVED = "moved"  # left by `move-store`, with the name of the store that has the plant now

RESERVE_BYTES = 8 << 20
LOW_BYTES = 16 << 20  # with less than this free, the disk counts as full
LOCK_WAIT = 1.0  # seconds; a killed daemon takes a moment to release the lock


def moved_to(state_dir: Path) -> str:
    marker = state_dir / MOVED
    return (marker.read_text(errors="replace").strip() or "another store") if marker.exists() else ""


class StateDirectory:
    """Opens the store, and keeps three small files beside it.

    `lock` keeps a second daemon out. `reserve` holds back space for the day on which the disk fills.

    `commits` repeats the store's count of commits. SQLite takes a torn log for a shorter one without a
    word, and a store that is behind this count gives that away.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path)
        self._database = path / DATABASE
        self._reserve = path / "reserve"
        with contextlib.ExitStack() as opened:
            try:
                path.mkdir(parents=True, exist_ok=True, mode=0o750)
                opened.callback(os.close, self._lock())
                if self.free_bytes() < LOW_BYTES:
                    self._reserve.unlink(missing_ok=True)  # even opening a store takes a little room
                self._contents = self._load()
                self._records = Records(self._database, self._contents.commits)
                opened.callback(self._records.close)
                self._count = os.open(path / "commits", os.O_RDWR | os.O_CREAT, 0o640)
                opened.callback(os.close, self._count)
            except StoreError as error:
                reason = getattr(error, "strerror", None) or error
                message = f"cannot be the state directory ({reason}); give a folder that this user can write"
                raise records.blamed(error)(message, file=str(path)) from None
            self._opened = opened.pop_all()
        self._note_commits()

    def _lock(self) -> int:
        descriptor = os.open(self.path / LOCK, os.O_RDWR | os.O_CREAT, 0o640)
        deadline = time.monotonic() + LOCK_WAIT
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    holder = os.pread(descriptor, 20, 0).decode(errors="replace").strip()
                    os.close(descriptor)
                    raise MayPass(
                        f"is in use by another daemon (process {holder or 'unknown'}); "
                        "stop that one, or give this one its own --state-dir",
                        file=str(self.path),
                    ) from None
                time.sleep(0.02)
        with contextlib.suppress(OSError):
            os.pwrite(descriptor, b"%-19d\n" % os.getpid(), 0)
        return descriptor

    def _load(self) -> Contents:
        counted = 0
        with contextlib.suppress(FileNotFoundError, ValueError):
            counted = int((self.path / "commits").read_bytes())
        if not self._database.exists():
            if counted or Path(f"{self._database}-wal").exists():
                raise records.damaged(self._database, "the file is missing")
            records.create(self._database)
        elif self._database.stat().st_size == 0:  # SQLite would delete the log of an empty database
            raise records.damaged(self._database, "it is empty")
        contents = records.read(self._database)
        if contents.commits < counted:
            how = f"it holds {contents.commits:,} of the {counted:,} commits made"
            raise records.damaged(self._database, how)
        return contents

    def take_contents(self) -> Contents:
        contents, self._contents = self._contents, Contents()
        return contents

    def commit(self, changes: Changes, stamp: Mapping[str, Any], also: Sequence[Statement] = ()) -> None:
        self._records.commit(changes, stamp, also)
        self._note_commits()

    def leads(self) -> bool:
        return True  # the lock lasts as long as the process

    def reader(self) -> Database:
        return Sqlite(self._database, read_only=True)

    def transact(self, statements: Sequence[Statement]) -> None:
        """Write rows as they are, as `move-store` does. Nothing may be committed afterwards."""
        (self.path / "commits").write_bytes(b"")  # the rows bring their own count
        self._records.database.transact(statements)

    @property
    def moved_to(self) -> str:
        return moved_to(self.path)

    def mark_moved(self, to: str) -> None:
        """An empty name takes the mark away."""
        if not to:
            (self.path / MOVED).unlink(missing_ok=True)
            return
        with (self.path / MOVED).open("w", errors="replace") as file:
            print(to, file=file, flush=True)
            os.fsync(file.fileno())

    def _note_commits(self) -> None:
        # The file may fall behind the store's count, but must never be ahead.
        with contextlib.suppress(OSError):
            os.pwrite(self._count, b"%-19d\n" % self._records.commits, 0)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def hold_reserve(self) -> bool:
        """Set the reserve aside if possible, and return whether enough space is free besides it."""
        try:
            if self._reserve.exists() and self._reserve.stat().st_size == RESERVE_BYTES:
                return self.free_bytes() >= LOW_BYTES
            if self.free_bytes() < LOW_BYTES + 2 * RESERVE_BYTES:  # the margin keeps the alarm from flapping
                return False
            with self._reserve.open("wb") as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, RESERVE_BYTES)
                else:
                    file.write(bytes(RESERVE_BYTES))
        except OSError:
            with contextlib.suppress(OSError):
                self._reserve.unlink()
            return False
        return True

    def spend_reserve(self) -> None:
        """Move the reserve into the store's own files, where whatever fills the disk cannot take it."""
        with contextlib.suppress(*StoreError):
            self._reserve.unlink(missing_ok=True)
            if self.free_bytes() >= RESERVE_BYTES * 3 // 4:
                self._records.take_room(RESERVE_BYTES * 5 // 16)

    def close(self) -> None:
        self._opened.close()
