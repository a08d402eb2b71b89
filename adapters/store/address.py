"""Where a PostgreSQL store is, and the password with which we log in."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from adapters.passwords import read_password
from controller.errors import InputError

_SCHEMES = ("postgresql://", "postgres://")
_FORM = "postgresql://USER@HOST:PORT/DATABASE"


@dataclass(frozen=True, slots=True)
class Address:
    url: str
    password: str | None = field(default=None, repr=False)


def is_url(text: str) -> bool:
    return "://" in text


def parse_address(url: str, password_file: Path | None = None) -> Address:
    """Takes what libpq takes, such as several hosts or `?sslmode=verify-full`, but no password."""
    url = url.strip()
    # This check comes first, so that no error message can quote a password.
    if "password=" in unquote(url).lower() or ":" in url.split("://", 1)[-1].rpartition("@")[0]:
        raise InputError(
            "the store's address holds a password, where any user of this machine can read it; "
            "put it in a file and use --store-password-file"
        )
    if not url.startswith(_SCHEMES):
        raise InputError(f"{url!r} is not a store's address; write {_FORM}, or use --state-dir for SQLite")
    try:
        import psycopg
    except ImportError:
        raise InputError(f"{url} needs the package psycopg; install shopfleet[postgresql]") from None
    try:
        ports = str(psycopg.conninfo.conninfo_to_dict(url).get("port", ""))
    except (psycopg.Error, UnicodeError) as error:
        raise InputError(f"{url!r} is not a store's address ({str(error).strip()}); write {_FORM}") from None
    if not all(port.isdecimal() and 0 < int(port) < 2**16 for port in ports.split(",") if port):
        raise InputError(f"{url!r} has the port {ports!r}; write {_FORM}, with a port from 1 to 65535")
    return Address(url, read_password(password_file) if password_file else None)
