"""One connection to PostgreSQL. This is the only file that runs anything through psycopg."""

import contextlib
import os
import re
import socket
import threading
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import psycopg

from adapters.passwords import warn_of_clear_password
from adapters.store.address import Address
from adapters.store.database import VALUES_PER_STATEMENT, DatabaseError, Row, Statement

SCHEMA = "shopfleet"
OLDEST_SERVER = 14  # the first with idle_session_timeout
VALUES_PER_MESSAGE = 20_000  # beyond this, one message costs both ends too much memory

# libpq gives no code for a failed login, so these are told by their text.
_REFUSALS = re.compile(
    r"authentication failed|no password supplied|does not exist|pg_hba\.conf|permission denied|not permitted"
    r"|certificate|does not support SSL|invalid \w+ value"
)


class Refused(DatabaseError):
    """The server answers, but will not have us. If that lasts, a setting is wrong."""


class Postgres:
    """`database.Database` describes the calls. `timeout` is in seconds, for a network that has gone quiet."""

    def __init__(self, address: Address, timeout: float = 10.0, read_only: bool = False) -> None:
        self._turn = threading.RLock()  # no other thread's query may fall into an open transaction
        defaults = {
            "application_name": "shopfleet",
            "connect_timeout": max(2, round(timeout)),
            "tcp_user_timeout": round(timeout * 1000),
            "keepalives_idle": max(1, round(timeout)),
            "keepalives_interval": 1,
            "target_session_attrs": "read-write",  # a replica may be behind, and has locks of its own
        }
        given = psycopg.conninfo.conninfo_to_dict(address.url)
        options: dict[str, Any] = defaults | given | {"password": address.password, "client_encoding": "UTF8"}
        try:
            self._connection = psycopg.connect(
                autocommit=True, cursor_factory=psycopg.ClientCursor, prepare_threshold=None, **options
            )
        except (psycopg.Error, UnicodeError) as error:
            raise (Refused if _REFUSALS.search(str(error)) else DatabaseError)(_reason(error)) from None
        # libpq closes its descriptor when it likes, and another thread must be able to end a call that hangs.
        self._socket = socket.socket(fileno=os.dup(self._connection.fileno()))
        link = self._connection.pgconn
        if link.used_password and not link.ssl_in_use and self._socket.family != socket.AF_UNIX:
            warn_of_clear_password(address.url, "give the server TLS, and add ?sslmode=verify-full")
        try:
            self._check_server()
            self.rows(f"SET search_path = {SCHEMA}; SET default_transaction_read_only = {read_only}")
            self.rows("SET extra_float_digits = 3")  # a server may be set to round the times that it gives
        except DatabaseError:
            self.close()
            raise

    def _check_server(self) -> None:
        info = self._connection.info
        if (version := info.server_version // 10_000) < OLDEST_SERVER:
            raise Refused(f"it is PostgreSQL {version}, and {OLDEST_SERVER} or later is needed")
        if (encoding := info.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
            raise Refused(f"its encoding {encoding} cannot hold every name; create it with ENCODING 'UTF8'")

    @property
    def is_broken(self) -> bool:
        return self._connection.closed

    def rows(self, sql: str, values: Row = ()) -> list[Any]:
        with self._turn, _translated_errors():
            cursor = self._connection.execute(_with_marks(sql).encode(), [*map(_to_server, values)])
            return [tuple(map(_from_server, row)) for row in cursor.fetchall()] if cursor.description else []

    def transact(self, statements: Sequence[Statement]) -> None:
        """The statements go as one message, which the server runs as one transaction.

        So a commit takes one round trip. Only a very large one, such as a whole store, goes in several.
        """
        if sum(len(statement.values) for statement in statements) <= VALUES_PER_MESSAGE:
            self.rows(*_joined(statements))
            return
        step = max(1, VALUES_PER_MESSAGE // VALUES_PER_STATEMENT)
        with self._transaction("BEGIN"):
            for start in range(0, len(statements), step):
                self.rows(*_joined(statements[start : start + step]))
            self.rows("COMMIT")

    def snapshot(self) -> contextlib.AbstractContextManager[None]:
        return self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ")

    @contextlib.contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        """What the block has not committed is rolled back."""
        with self._turn:
            self.rows(begin)
            try:
                yield
            finally:
                if self._connection.info.transaction_status != psycopg.pq.TransactionStatus.IDLE:
                    with contextlib.suppress(DatabaseError):
                        self.rows("ROLLBACK")

    def cut(self) -> None:
        """End the session, and any call that waits on it. Any thread may do this."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.cut()
        with self._connection.lock:
            self._connection.close()
        self._socket.close()


@contextlib.contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except psycopg.errors.InsufficientPrivilege as error:
        raise Refused(_reason(error)) from None
    except psycopg.Error as error:
        raise DatabaseError(_reason(error)) from None


def _joined(statements: Sequence[Statement]) -> Statement:
    values = [value for statement in statements for value in statement.values]
    return Statement(";".join(statement.sql for statement in statements), values)


def _reason(error: Exception) -> str:
    first_line = str(error).strip().partition("\n")[0]
    return " ".join(first_line.rpartition("failed: ")[2].removeprefix("FATAL:").split())


def _with_marks(sql: str) -> str:
    return sql.replace("%", "%%").replace("?", "%s")


# PostgreSQL's text cannot hold NUL, and SQLite's can. So U+0001 serves as an escape.


def _to_server(value: Any) -> Any:
    return value.replace("\1", "\1b").replace("\0", "\1a") if isinstance(value, str) else value


def _from_server(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace("\1a", "\0").replace("\1b", "\1")
    if isinstance(value, Decimal):  # a sum or a mean, which SQLite gives as a plain number
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value
