"""What a daemon needs of its store, whichever database is behind it."""

import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from adapters.store.contents import Changes, Contents
from adapters.store.database import Database, DatabaseError, Statement

StoreError = (sqlite3.Error, DatabaseError, OSError)


class Store(Protocol):
    """Held by one daemon at a time. Every call but `leads` may wait for the disk or the network."""

    @property
    def name(self) -> str:
        """For messages. It holds no password."""

    @property
    def path(self) -> Path | None:
        """The state directory, which takes the journal."""

    @property
    def moved_to(self) -> str:
        """The store to which `move-store` has taken the plant, if it has."""

    def take_contents(self) -> Contents:
        """What the store held when it was opened. It is handed over once, so that it can be freed."""

    def commit(self, changes: Changes, stamp: Mapping[str, Any], also: Sequence[Statement] = ()) -> None:
        """Make the changes and the statements durable, all or none. Raises `Deposed` unless we lead."""

    def leads(self) -> bool:
        """Whether the store is still ours, as far as can be known without asking."""

    def reader(self) -> Database:
        """A new connection that only reads, and never holds up a commit. The caller closes it."""

    def hold_reserve(self) -> bool:
        """Set space aside if possible, and return whether the state directory's disk has room."""

    def spend_reserve(self) -> None: ...

    def close(self) -> None: ...
