"""What SQLite and PostgreSQL have in common, so that each statement is written once.

A statement marks its values with `?`, and has no other question mark. Columns are TEXT, BIGINT,
DOUBLE PRECISION or BYTEA, which both understand. The two sort text differently, so sort that in Python.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

VALUES_PER_STATEMENT = 900  # under SQLite's oldest limit of 999

Row = Sequence[Any]


class Statement(NamedTuple):
    sql: str
    values: Row = ()


class DatabaseError(Exception):
    """PostgreSQL has refused a statement, or cannot be reached."""


class Deposed(DatabaseError):
    """This daemon no longer leads, or cannot know that it does. It must send nothing more."""


class Database(Protocol):
    """One connection. Every call may wait, and may raise one of `store.StoreError`."""

    def rows(self, sql: str, values: Row = ()) -> list[Any]: ...

    def transact(self, statements: Sequence[Statement]) -> None:
        """All of the statements become durable, or none."""

    def snapshot(self) -> contextlib.AbstractContextManager[None]:
        """Every read inside this block sees the same commit."""

    def close(self) -> None: ...


class Table(NamedTuple):
    name: str
    columns: tuple[str, ...]
    key: tuple[str, ...]  # the columns of its primary key

    def put(self, rows: Sequence[Row]) -> Iterator[Statement]:
        """Insert the rows, in place of any with the same key. Of two with one key, the later stays."""
        places = [self.columns.index(column) for column in self.key]
        rows = list({tuple(row[place] for place in places): row for row in rows}.values())
        updates = ", ".join(f"{name} = excluded.{name}" for name in self.columns if name not in self.key)
        clash = f"ON CONFLICT ({', '.join(self.key)}) DO {f'UPDATE SET {updates}' if updates else 'NOTHING'}"
        head, marks = f"{self.name} ({', '.join(self.columns)})", f"({','.join('?' * len(self.columns))})"
        for some in _portions(rows, VALUES_PER_STATEMENT // len(self.columns)):
            sql = f"INSERT INTO {head} VALUES {','.join([marks] * len(some))} {clash}"
            yield Statement(sql, [value for row in some for value in row])

    def delete(self, column: str, values: Sequence[Any]) -> Iterator[Statement]:
        for some in _portions(values, VALUES_PER_STATEMENT):
            yield Statement(f"DELETE FROM {self.name} WHERE {column} IN ({','.join('?' * len(some))})", some)

    def read(self, database: Database) -> list[Any]:
        return database.rows(f"SELECT {', '.join(self.columns)} FROM {self.name}")


def _portions(items: Sequence[Any], size: int) -> Iterator[Sequence[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))
