"""The core's records in SQLite: all that recovery needs. Every call here may wait for the disk."""

import contextlib
import os
import sqlite3
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import orjson

from controller.errors import InputError

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"SHFL")
ROWS_PER_STATEMENT = 300  # three values each, under SQLite's oldest limit of 999

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
PRAGMA journal_mode = WAL;
CREATE TABLE records (key TEXT PRIMARY KEY, json BLOB, crc INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE ballast (zeros BLOB);
-- With this, one statement stores and forgets, so a commit needs the interpreter's lock only once.
CREATE TRIGGER forget AFTER INSERT ON records WHEN new.json IS NULL
BEGIN DELETE FROM records WHERE key = new.key; END;
"""
_OWN_KEY = ""  # the key of the store's own record, which no key of the core equals

Changes = Mapping[str, bytes | None]


@dataclass(frozen=True, slots=True)
class Contents:
    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    stamp: dict[str, Any] = field(default_factory=dict)  # what the daemon noted with the last commit
    commits: int = 0


def damaged(path: Path, how: str) -> InputError:
    return InputError(
        f"the store is damaged ({how}), and has been left as it is. Move the whole state directory aside, "
        "then restore a backup into an empty one, or start with an empty one and submit the open jobs again",
        file=str(path),
    )


def read(path: Path) -> Contents:
    """Load and check a store without changing it. A daemon may be writing to it."""
    try:
        with contextlib.closing(_read_only(path)) as database:
            database.execute("BEGIN")
            _check(database, path)
            rows = database.execute("SELECT key, json, crc FROM records ORDER BY key").fetchall()
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(
            ("SQLITE_CANTOPEN", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_FULL", "SQLITE_BUSY")
        ):
            message = f"cannot be opened ({error}); check its owner, its permissions and the free space"
            raise InputError(message, file=str(path)) from None
        raise damaged(path, str(error)[:200]) from None
    except UnicodeDecodeError:
        raise damaged(path, "its schema is unreadable") from None
    for key, text, crc in rows:
        if not (isinstance(key, str) and isinstance(text, bytes) and crc == _crc(key, text)):
            raise damaged(path, f"record {key!r:.80} fails its checksum")
    records = {key: orjson.loads(text) for key, text, _ in rows}
    own = records.pop(_OWN_KEY, None)
    if own is None:
        raise damaged(path, "its own record is missing")
    return Contents(records, own["stamp"], own["commits"])


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)


def _check(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise damaged(path, "it is empty, or another program's database")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise InputError(
            f"the store has format {version}, and this release reads up to {FORMAT}; "
            "install the release that wrote it, or restore a backup from before the upgrade",
            file=str(path),
        )
    verdict = database.execute("PRAGMA integrity_check(1)").fetchone()[0]
    if verdict != "ok":
        raise damaged(path, verdict.splitlines()[-1])


def _crc(key: str, text: bytes | None) -> int:
    return zlib.crc32(text or b"", zlib.crc32(key.encode()))


def _own_record(stamp: Mapping[str, Any], commits: int) -> bytes:
    return orjson.dumps({"stamp": stamp, "commits": commits})


def create(path: Path) -> None:
    """Create a store. The file appears whole or not at all, so one without its tables is damaged."""
    draft = path.with_name(path.name + ".new")
    for suffix in ("", "-wal", "-shm", "-journal"):
        Path(f"{draft}{suffix}").unlink(missing_ok=True)
    with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as database:
        database.executescript(_SCHEMA)
        own = _own_record({}, 0)
        database.execute("INSERT INTO records VALUES (?, ?, ?)", (_OWN_KEY, own, _crc(_OWN_KEY, own)))
    _publish(draft, path)


def copy(path: Path, target: Path) -> Contents:
    """Copy the store into one file, which is checked before it gets the target's name."""
    read(path)
    draft = target.with_name(f"{target.name}.{os.getpid()}.new")
    try:
        with contextlib.closing(_read_only(path)) as source:
            source.execute("VACUUM INTO ?", (str(draft),))
        contents = read(draft)
        _publish(draft, target)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"cannot be written ({error}); check the folder", file=str(target)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    return contents


def _publish(draft: Path, path: Path) -> None:
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Records:
    """The writing side of a store that `read` has accepted."""

    def __init__(self, path: Path, commits: int) -> None:
        self.commits = commits
        self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=1.0)
        self._database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
            "PRAGMA wal_autocheckpoint = 500; PRAGMA journal_size_limit = 8388608; PRAGMA temp_store = MEMORY"
        )

    def commit(self, changes: Changes, stamp: Mapping[str, Any]) -> None:
        """All of the changes reach the disk, or none. A change to None forgets its key."""
        rows = [*changes.items(), (_OWN_KEY, _own_record(stamp, self.commits + 1))]
        with self._database:
            if len(rows) > ROWS_PER_STATEMENT:
                self._database.execute("BEGIN IMMEDIATE")
            for start in range(0, len(rows), ROWS_PER_STATEMENT):
                some = rows[start : start + ROWS_PER_STATEMENT]
                self._database.execute(
                    "INSERT OR REPLACE INTO records VALUES " + ",".join(["(?,?,?)"] * len(some)),
                    [value for key, text in some for value in (key, text, _crc(key, text))],
                )
        self.commits += 1

    def take_room(self, size: int) -> None:
        """Grow the database and its log by about `size` each, and leave that free inside them."""
        self._database.execute("PRAGMA wal_checkpoint(RESTART)")
        self._database.execute("INSERT INTO ballast VALUES (zeroblob(?))", (size,))
        self._database.execute("PRAGMA wal_checkpoint(RESTART)")
        self._database.execute("DELETE FROM ballast")

    def close(self) -> None:
        self._database.close()
