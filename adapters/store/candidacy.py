"""A daemon's wait for the lead. Every call but `cut` may wait for the network."""

from pathlib import Path

from adapters.store import leadership
from adapters.store.address import Address
from adapters.store.database import DatabaseError
from adapters.store.leadership import Candidate
from adapters.store.postgres import Postgres
from adapters.store.shared import SharedStore


class Candidacy:
    """It connects when it is first asked, and again after any error."""

    def __init__(self, address: Address, lease: float, us: Candidate, state_dir: Path | None) -> None:
        self.leader: Candidate | None = None  # who led at the last look
        self._address, self._lease, self._us, self._state_dir = address, lease, us, state_dir
        self._database: Postgres | None = None
        self._standing_by = False

    def ask(self, able: bool) -> bool:
        """Whether we have won the lock. One that is not `able` to command only watches."""
        try:
            if self._database is None:
                self._database, self._standing_by = Postgres(self._address, self._lease), False
                leadership.start_lease(self._database, self._lease)
            database = self._database
            won = able and leadership.try_to_lead(database)
            if self._standing_by != (able and not won):
                self._standing_by = not self._standing_by
                leadership.stand_by(database, self._standing_by)
            if not won:
                self.leader = leadership.leader(database)
            return won
        except DatabaseError:
            self.close()
            raise

    def take_store(self) -> SharedStore:
        """Begin our term, once `ask` has won. The session then belongs to the store."""
        assert self._database is not None
        try:
            store = SharedStore(self._database, self._address, self._lease, self._us, self._state_dir)
        except BaseException:
            self.close()
            raise
        self._database = None
        return store

    def cut(self) -> None:
        """End a call that hangs. Any thread may do this."""
        if (database := self._database) is not None:
            database.cut()

    def close(self) -> None:
        database, self._database = self._database, None
        if database is not None:
            database.close()
