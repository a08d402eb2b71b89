"""A store in PostgreSQL, as its leader holds it. `store.Store` describes the calls."""

import contextlib
import shutil
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from adapters.store import leadership
from adapters.store.address import Address
from adapters.store.contents import Changes, Contents, Damaged, from_rows, to_statements
from adapters.store.database import Database, DatabaseError, Deposed, Statement
from adapters.store.directory import LOW_BYTES
from adapters.store.leadership import Candidate
from adapters.store.postgres import Postgres
from adapters.store.tables import RECORDS
from controller.errors import InputError

RENEW_EVERY = 0.25  # seconds; this is also how soon a session that the server has ended is noticed
START_PATIENCE = 300.0  # a large backlog keeps the control loop busy at the start


def read_contents(database: Database, name: str) -> Contents:
    try:
        return from_rows(RECORDS.read(database))
    except Damaged as error:
        raise InputError(
            f"the store is damaged ({error}), and has been left as it is. "
            "Restore a backup into an empty database with `shopfleet move-store`",
            file=name,
        ) from None


class SharedStore:
    """Takes over a session that has won the lock. Every commit goes through that session.

    A thread renews the lease for as long as the control loop calls `vouch`, so a daemon whose loop hangs
    loses the lead like one that is frozen.
    """

    def __init__(
        self, database: Postgres, address: Address, lease: float, us: Candidate, path: Path | None = None
    ) -> None:
        self.name, self.path = address.url, path
        self.has_standby = False  # whether another daemon could take over now
        self._database, self._address, self._lease = database, address, lease
        self._ended = threading.Event()
        self._why_ended = ""
        self.term = leadership.begin_term(database, us, self.name)
        self._leads_until = time.monotonic() + lease
        self._vouched_until = time.monotonic() + START_PATIENCE
        threading.Thread(target=self._keep_lease, name="lease", daemon=True).start()
        try:
            # On a connection of its own, so that a long read does not hold up the lease.
            with contextlib.closing(self.reader()) as reader:
                self._contents = read_contents(reader, self.name)
        except BaseException:
            self.close()
            raise
        self._commits = self._contents.commits

    def take_contents(self) -> Contents:
        contents, self._contents = self._contents, Contents()
        return contents

    def commit(self, changes: Changes, stamp: Mapping[str, Any], also: Sequence[Statement] = ()) -> None:
        self.transact([*to_statements(changes, stamp, self._commits + 1), *also])
        self._commits += 1

    def transact(self, statements: Sequence[Statement]) -> None:
        with self._round_trip():
            self._database.transact([self.term.check(), *statements])

    def leads(self) -> bool:
        return not self._ended.is_set() and time.monotonic() < self._leads_until

    @property
    def why_deposed(self) -> str:
        return self._why_ended or f"the lease was not renewed for {self._lease:g} s"

    def vouch(self, seconds: float) -> None:
        """The control loop still turns, so the lease may be renewed for this much longer."""
        self._vouched_until = time.monotonic() + seconds

    def reader(self) -> Database:
        return Postgres(self._address, self._lease, read_only=True)

    @property
    def moved_to(self) -> str:
        return self.term.moved_to

    def mark_moved(self, to: str) -> None:
        self.transact([leadership.mark_moved(to)])

    def hold_reserve(self) -> bool:
        """Only the journal is on this disk, so nothing need be set aside."""
        try:
            return self.path is None or shutil.disk_usage(self.path).free >= LOW_BYTES
        except OSError:
            return False

    def spend_reserve(self) -> None:
        pass

    def resign(self, why: str) -> None:
        """Give up the lock at once, even in the middle of a commit. It does not wait."""
        self._why_ended = self._why_ended or why
        self._ended.set()
        self._database.cut()

    def close(self) -> None:
        self.resign("the store is closed")
        self._database.close()

    def _keep_lease(self) -> None:
        with contextlib.suppress(Deposed):
            while not self._ended.wait(min(RENEW_EVERY, self._lease / 5)):
                if time.monotonic() > self._vouched_until:
                    self.resign("the control loop hung")
                try:
                    with self._round_trip():
                        self.has_standby = leadership.has_standby(self._database)
                except Deposed:
                    raise
                except DatabaseError:
                    continue  # the session lives, and the lease runs out if this lasts

    @contextlib.contextmanager
    def _round_trip(self) -> Iterator[None]:
        """An answer renews the lease. It counts from the question, so ours ends before the server's."""
        asked = time.monotonic()
        if self._ended.is_set():
            raise Deposed(self.why_deposed)
        try:
            yield
        except DatabaseError as error:
            if self._database.is_broken or str(error) == leadership.NOT_LEADER:
                self.resign(str(error))
                raise Deposed(self.why_deposed) from None
            raise
        self._leads_until = max(self._leads_until, asked + self._lease)
