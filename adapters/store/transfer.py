"""Copies a store, and moves a plant from one to another, within or between SQLite and PostgreSQL."""

import contextlib
import math
import re
import socket
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from adapters.store import records, tables
from adapters.store.address import Address
from adapters.store.contents import Contents, Damaged, check_format, from_rows
from adapters.store.database import Database, Row, Statement, Table
from adapters.store.directory import DATABASE, LOCK, LOCK_WAIT, StateDirectory, moved_to
from adapters.store.store import StoreError
from controller.errors import InputError

if TYPE_CHECKING:
    from adapters.store.shared import SharedStore

LEASE = 300.0  # seconds
_NO_SUCH_TABLE = re.compile("no such table|does not exist")

Place = Path | Address  # a state directory or a backup file, or a database
Rows = dict[Table, list[Row]]


def back_up(source: Place, target: Path) -> Contents:
    """Copy a store into one SQLite file. A daemon may be writing to it."""
    if target.exists():
        raise InputError("exists already; name a new file, such as one with today's date", file=str(target))
    if isinstance(source, Path):
        file = _database_in(source)
        with _blaming(source):
            _refuse_if_moved(moved_to(source), source)
        return records.copy(file, target)
    from adapters.store import leadership
    from adapters.store.postgres import Postgres

    with _blaming(source), contextlib.closing(Postgres(source, read_only=True)) as database:
        if not leadership.has_store(database):
            raise InputError("holds no store; give the daemon's --store", file=source.url)
        check_format(leadership.stored_format(database), source.url)
        _refuse_if_moved(leadership.moved_to(database), source)
        rows = _read_all(database, source)
    with _blaming(target):
        records.create(target, lambda file: file.transact(_replacing(rows)))
    return records.read(target)


def move(source: Place, target: Place) -> Contents:
    """Move a plant whose daemons are stopped. A source that is a backup file is left as it is.

    The source is marked only after the target has been read back, so a move that fails loses nothing.
    Until then the target bears the mark, so that no daemon starts on it and the move can be repeated.
    """
    if isinstance(source, Path) and source.name == DATABASE and source.with_name(LOCK).exists():
        source = source.parent  # no backup, but a daemon's own file, which must be locked and marked
    with contextlib.ExitStack() as stack:
        old = None
        with _blaming(source):
            if isinstance(source, Path) and source.is_file():
                records.read(source)
                reader: Database = records.Sqlite(source, read_only=True)
            else:
                old = stack.enter_context(_held(source, must_exist=True))
                _refuse_if_moved(old.moved_to, source)
                reader = old.reader()
            with contextlib.closing(reader):
                rows = _read_all(reader, source)
        with _blaming(target):
            new = stack.enter_context(_held(target, must_exist=False))
            _fill(new, target, rows, source)
        with _blaming(source):
            if old is not None:
                old.mark_moved(_full_name(target))
    return from_rows(rows[tables.RECORDS])


def _refuse_if_moved(to: str, place: Place) -> None:
    if to:
        raise InputError(f"its plant has moved to {to}; give that as the source", file=_name(place))


def _fill(store: "StateDirectory | SharedStore", place: Place, rows: Rows, source: Place) -> None:
    if not store.moved_to and any(key.startswith("job/") for key in store.take_contents().records):
        raise InputError("holds the jobs of a plant already; give an empty one", file=store.name)
    store.mark_moved(_full_name(source))
    store.transact(_replacing(rows))
    with contextlib.closing(store.reader()) as reader:
        for table, written in rows.items():
            if Counter(map(tuple, table.read(reader))) != Counter(map(tuple, written)):
                raise InputError(f"gives back other {table.name} than it was given", file=_name(place))
    store.mark_moved("")


def _read_all(database: Database, place: Place) -> Rows:
    """Every table, as of one commit."""
    try:
        done = tables.applied(database)
    except StoreError as error:
        if not _NO_SUCH_TABLE.search(str(error)):
            raise
        done = set()  # a store from before the first migration
    if later := done - {migration.name for migration in tables.MIGRATIONS}:
        raise InputError(
            f"has tables from a later release ({', '.join(sorted(later))}); copy it with that release",
            file=_name(place),
        )
    with database.snapshot():
        rows = {table: table.read(database) for table in tables.tables_after(done)}
    from_rows(rows[tables.RECORDS])
    return rows


def _replacing(rows: Rows) -> list[Statement]:
    everything = tables.tables_after({migration.name for migration in tables.MIGRATIONS})
    emptying = [Statement(f"DELETE FROM {table.name}") for table in everything]
    return [*emptying, *(statement for table, some in rows.items() for statement in table.put(some))]


@contextlib.contextmanager
def _held(place: Place, must_exist: bool) -> "Iterator[StateDirectory | SharedStore]":
    """Hold a store as a daemon would, so that none can start on it meanwhile."""
    if isinstance(place, Path):
        if must_exist:
            _database_in(place)
        with contextlib.closing(StateDirectory(place)) as directory:
            yield directory
        return
    from adapters.store import leadership
    from adapters.store.postgres import Postgres
    from adapters.store.shared import SharedStore

    with contextlib.closing(Postgres(place)) as database:
        leadership.start_lease(database, LEASE)
        if must_exist and not leadership.has_store(database):
            raise InputError("holds no store; give the daemon's --store", file=place.url)
        deadline = time.monotonic() + LOCK_WAIT
        while leadership.has_standby(database) or not leadership.try_to_lead(database):
            if time.monotonic() > deadline:
                problem = "is in use; stop the standby, and then the daemon that leads"
                raise InputError(problem, file=place.url)
            time.sleep(0.02)
        us = leadership.Candidate(socket.gethostname())
        with contextlib.closing(SharedStore(database, place, LEASE, us)) as store:
            store.vouch(math.inf)  # a long history takes as long as it takes
            yield store


def _database_in(state_dir: Path) -> Path:
    if not (state_dir / DATABASE).is_file():
        raise InputError(f"holds no {DATABASE}; give the daemon's --state-dir", file=str(state_dir))
    return state_dir / DATABASE


def _name(place: Place) -> str:
    return str(place) if isinstance(place, Path) else place.url


def _full_name(place: Place) -> str:
    return _name(place.absolute() if isinstance(place, Path) else place)


@contextlib.contextmanager
def _blaming(place: Place) -> Iterator[None]:
    try:
        yield
    except Damaged as error:
        raise InputError(f"the store is damaged ({error}); restore a backup", file=_name(place)) from None
    except StoreError as error:
        fix = "check the folder" if isinstance(place, Path) else "check the address and --store-password-file"
        raise InputError(f"cannot be used ({error}); {fix}", file=_name(place)) from None
