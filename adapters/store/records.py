"""A store in one SQLite file. Every call here may wait for the disk."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from adapters.store.contents import Changes, Contents, Damaged, check_format, from_rows, to_statements
from adapters.store.database import Row, Statement
from adapters.store.tables import FORMAT, RECORDS, migrate
from adapters.supervision import MayPass
from controller.errors import InputError

APPLICATION_ID = int.from_bytes(b"SHFL")

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
PRAGMA journal_mode = WAL;
CREATE TABLE records (key TEXT PRIMARY KEY, json BLOB, crc INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE ballast (zeros BLOB);
-- Release 0.1.0 forgets a record by storing NULL, and can still open this store.
CREATE TRIGGER forget AFTER INSERT ON records WHEN new.json IS NULL
BEGIN DELETE FROM records WHERE key = new.key; END;
"""


class Sqlite:
    """One connection. `database.Database` describes each call."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        uri = path.absolute().as_uri() + ("?mode=ro" if read_only else "")
        self._connection = sqlite3.connect(
            uri, uri=True, isolation_level=None, check_same_thread=False, timeout=5.0 if read_only else 1.0
        )

    def rows(self, sql: str, values: Row = ()) -> list[Any]:
        return self._connection.execute(sql, values).fetchall()

    def transact(self, statements: Sequence[Statement]) -> None:
        with self._connection:
            if len(statements) > 1:  # a lone statement needs the interpreter's lock only once
                self._connection.execute("BEGIN IMMEDIATE")
            for statement in statements:
                self._connection.execute(*statement)

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[None]:
        with self._connection:
            self._connection.execute("BEGIN")
            yield

    def script(self, sql: str) -> None:
        self._connection.executescript(sql)

    def close(self) -> None:
        self._connection.close()


def damaged(path: Path, how: str) -> InputError:
    return InputError(
        f"the store is damaged ({how}), and has been left as it is. Move the whole state directory aside, "
        "then restore a backup into an empty one, or start with an empty one and submit the open jobs again",
        file=str(path),
    )


def blamed(error: Exception) -> type[InputError]:
    """A disk may be full or not yet mounted, and another program may hold the file for a moment."""
    in_sqlite = getattr(error, "sqlite_errorname", "").startswith(
        ("SQLITE_BUSY", "SQLITE_FULL", "SQLITE_IOERR")
    )
    in_system = getattr(error, "errno", None) in (
        errno.ENOSPC,
        errno.EDQUOT,
        errno.EIO,
        errno.EROFS,
        errno.EBUSY,
    )
    return MayPass if in_sqlite or in_system else InputError


def read(path: Path) -> Contents:
    """Load and check a store without changing it. A daemon may be writing to it."""
    try:
        with contextlib.closing(Sqlite(path, read_only=True)) as database, database.snapshot():
            _check(database, path)
            return from_rows(RECORDS.read(database))
    except Damaged as error:
        raise damaged(path, str(error)) from None
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(
            ("SQLITE_CANTOPEN", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_FULL", "SQLITE_BUSY")
        ):
            message = f"cannot be opened ({error}); check its owner, its permissions and the free space"
            raise blamed(error)(message, file=str(path)) from None
        raise damaged(path, str(error)[:200]) from None
    except UnicodeDecodeError:
        raise damaged(path, "its schema is unreadable") from None


def _check(database: Sqlite, path: Path) -> None:
    if database.rows("PRAGMA application_id")[0][0] != APPLICATION_ID:
        raise Damaged("it is empty, or another program's database")
    check_format(database.rows("PRAGMA user_version")[0][0], str(path))
    verdict = database.rows("PRAGMA integrity_check(1)")[0][0]
    if verdict != "ok":
        raise Damaged(verdict.splitlines()[-1])


def create(path: Path, fill: Callable[[Sqlite], None] = lambda database: None) -> None:
    """Create a store. The file appears whole or not at all, so one without its tables is damaged."""
    draft = path.with_name(path.name + ".new")
    _remove(draft)
    try:
        with contextlib.closing(Sqlite(draft)) as database:
            database.script(_SCHEMA)
            database.transact(to_statements({}, {}, 0))
            migrate(database)
            fill(database)
        _publish(draft, path)
    finally:
        with contextlib.suppress(OSError):
            _remove(draft)


def _remove(path: Path) -> None:
    for suffix in ("", "-wal", "-shm", "-journal"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def copy(path: Path, target: Path) -> Contents:
    """Copy the store into one file, which is checked before it gets the target's name."""
    read(path)
    draft = target.with_name(f"{target.name}.{os.getpid()}.new")
    try:
        with contextlib.closing(Sqlite(path, read_only=True)) as source:
            source.rows("VACUUM INTO CAST(? AS TEXT)", (os.fsencode(draft),))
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
        self.database = Sqlite(path)
        self.database.script(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
            "PRAGMA wal_autocheckpoint = 500; PRAGMA journal_size_limit = 8388608; PRAGMA temp_store = MEMORY"
        )
        migrate(self.database)

    def commit(self, changes: Changes, stamp: Mapping[str, Any], also: Sequence[Statement] = ()) -> None:
        self.database.transact([*to_statements(changes, stamp, self.commits + 1), *also])
        self.commits += 1

    def take_room(self, size: int) -> None:
        """Grow the database and its log by about `size` each, and leave that free inside them."""
        self.database.rows("PRAGMA wal_checkpoint(RESTART)")
        self.database.rows("INSERT INTO ballast VALUES (zeroblob(?))", (size,))
        self.database.rows("PRAGMA wal_checkpoint(RESTART)")
        self.database.rows("DELETE FROM ballast")

    def close(self) -> None:
        self.database.close()
