"""Which daemon leads. PostgreSQL decides, and the daemons hold no election.

To lead is to hold one advisory lock, which the server gives to one session at a time and takes back when
that session ends. It ends when the process dies, and when it has been idle for the length of the lease.
Each new leader raises the term in the table `leader`, and every commit begins by checking that term.
"""

import secrets
from dataclasses import astuple, dataclass

from adapters.store.contents import check_format, to_statements
from adapters.store.database import Statement
from adapters.store.postgres import SCHEMA, Postgres
from adapters.store.tables import FORMAT, migrate

NOT_LEADER = "another daemon leads"

_LOCKS = int.from_bytes(b"SHFL")
_LEAD, _STAND_BY = 1, 2
_HELD = f"""EXISTS (
    SELECT FROM pg_locks WHERE locktype = 'advisory' AND classid = {_LOCKS} AND objid = ? AND objsubid = 2
    AND granted AND pid <> pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))"""
_TABLES = (
    "CREATE TABLE records (key TEXT PRIMARY KEY, json BYTEA NOT NULL, crc BIGINT NOT NULL)"
    " WITH (fillfactor = 70)",  # a vehicle's record is rewritten all the time
    """CREATE TABLE leader (
        format BIGINT NOT NULL, store TEXT NOT NULL, term BIGINT NOT NULL, moved_to TEXT NOT NULL DEFAULT '',
        host TEXT, console TEXT, plant TEXT, plant_digest TEXT, since TIMESTAMPTZ)""",
    f"""CREATE FUNCTION check_term(ours BIGINT) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
        PERFORM FROM leader WHERE term = ours FOR SHARE;
        IF NOT FOUND THEN RAISE '{NOT_LEADER}'; END IF;
    END $$""",
)


@dataclass(frozen=True, slots=True)
class Candidate:
    """What a leader says of itself, for those that wait."""

    host: str
    console: str = ""  # its address, if it has one
    plant: str = ""
    plant_digest: str = ""


@dataclass(frozen=True, slots=True)
class Term:
    store: str  # tells this store from any other
    number: int
    moved_to: str

    def check(self) -> Statement:
        """Fails the transaction in a later term. Until the transaction ends, no later term can begin."""
        return Statement("SELECT check_term(?)", (self.number,))


def start_lease(database: Postgres, seconds: float) -> None:
    """Have the server end this session once it is silent for so long, and answer no commit early."""
    limits = ("idle_session_timeout", "idle_in_transaction_session_timeout", "tcp_user_timeout")
    database.transact([Statement(f"SET {limit} = {round(seconds * 1000)}") for limit in limits])
    if database.rows("SHOW synchronous_commit") == [("off",)]:
        database.rows("SET synchronous_commit = on")


def try_to_lead(database: Postgres) -> bool:
    return bool(database.rows("SELECT pg_try_advisory_lock(?, ?)", (_LOCKS, _LEAD))[0][0])


def stand_by(database: Postgres, able: bool) -> None:
    """Tell the leader whether this session could take over. Call it only when that changes."""
    database.rows(f"SELECT pg_advisory_{'lock' if able else 'unlock'}_shared(?, ?)", (_LOCKS, _STAND_BY))


def has_standby(database: Postgres) -> bool:
    return bool(database.rows(f"SELECT {_HELD}", (_STAND_BY,))[0][0])


def has_store(database: Postgres) -> bool:
    return bool(database.rows("SELECT to_regclass('leader') IS NOT NULL")[0][0])


def stored_format(database: Postgres) -> int:
    return int(database.rows("SELECT format FROM leader")[0][0])


def moved_to(database: Postgres) -> str:
    return str(database.rows("SELECT moved_to FROM leader")[0][0])


def leader(database: Postgres) -> Candidate | None:
    """The one that holds the lock now, once it has begun its term."""
    if not has_store(database):
        return None
    found = database.rows(
        f"SELECT host, console, plant, plant_digest FROM leader WHERE host IS NOT NULL AND {_HELD}", (_LEAD,)
    )
    return Candidate(*found[0]) if found else None


def begin_term(database: Postgres, candidate: Candidate, name: str) -> Term:
    """With the lock in hand: create the store or bring it up to date, and shut out every earlier leader."""
    if not has_store(database):
        _create_store(database)
    check_format(stored_format(database), name)
    (row,) = database.rows(
        "UPDATE leader SET term = term + 1, since = now(), host = ?, console = ?, plant = ?, plant_digest = ?"
        " RETURNING store, term, moved_to",
        astuple(candidate),
    )
    migrate(database)
    return Term(*row)


def mark_moved(to: str) -> Statement:
    return Statement("UPDATE leader SET moved_to = ?", (to,))


def _create_store(database: Postgres) -> None:
    # A user who was given the schema need not have the right to create one.
    has_schema = database.rows("SELECT to_regnamespace(?) IS NOT NULL", (SCHEMA,))[0][0]
    own_row = "INSERT INTO leader (format, store, term) VALUES (?, ?, 0)"
    database.transact(
        [
            *([] if has_schema else [Statement(f"CREATE SCHEMA {SCHEMA}")]),
            *map(Statement, _TABLES),
            Statement(own_row, (FORMAT, secrets.token_hex(8))),
            *to_statements({}, {}, 0),
        ]
    )
