"""The tables of a store, and the migrations that add to them.

To add a table, append a `Migration` to `MIGRATIONS`. It is then applied once to every store that a daemon
opens, on either database, and its rows travel with `backup` and `move-store`. A migration only adds, so
an earlier release still opens the store. Any other change needs a new `FORMAT`.
"""

from typing import NamedTuple

from adapters.store import history_tables
from adapters.store.database import Database, Statement, Table

FORMAT = 1

RECORDS = Table("records", ("key", "json", "crc"), key=("key",))
_APPLIED = Table("migrations", ("name",), key=("name",))


class Migration(NamedTuple):
    name: str  # never changed or used again
    statements: tuple[str, ...]
    tables: tuple[Table, ...] = ()  # those that it creates, or gives more columns


MIGRATIONS = [
    Migration("history", history_tables.CREATE, (history_tables.ENTRIES, history_tables.TALLIES)),
]


def applied(database: Database) -> set[str]:
    return {name for (name,) in _APPLIED.read(database)}


def migrate(database: Database) -> None:
    """Bring a store up to date. Each migration is one transaction."""
    database.transact([Statement("CREATE TABLE IF NOT EXISTS migrations (name TEXT PRIMARY KEY)")])
    done = applied(database)
    for migration in MIGRATIONS:
        if migration.name not in done:
            database.transact([*map(Statement, migration.statements), *_APPLIED.put([(migration.name,)])])


def tables_after(names: set[str]) -> list[Table]:
    """Every table of a store that has had these migrations."""
    added = {table.name: table for each in MIGRATIONS if each.name in names for table in each.tables}
    return [RECORDS, *added.values()]
