"""What the commands that talk to a running daemon share."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.errors import InputError
from shopfleet.cli.options import setting

if TYPE_CHECKING:
    from adapters.web.client import Client

DEFAULT_URL = "http://127.0.0.1:8080"
BAD_REQUEST = (400, 401, 403, 404, 413, 422)  # the user can mend these, so they end with status 2

Url = Annotated[str, setting("--url", "URL", "The daemon's address.")]
# No flag takes the token itself, since every user of the computer can read a command line.
TokenFrom = Annotated[
    Path | None, setting("--token-from", "FILE", "A file that holds your token. Or set SHOPFLEET_TOKEN.")
]
Ca = Annotated[Path | None, setting("--ca", "FILE", "The CA to trust for https, in place of the system's.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


@contextlib.contextmanager
def daemon_at(url: str, token_from: Path | None, ca: Path | None) -> Iterator["Client"]:
    from urllib.parse import urlsplit

    from adapters.passwords import warn_of_clear_password
    from adapters.text import read_text
    from adapters.web.client import ApiError, Client
    from adapters.web.settings import is_loopback

    token = os.environ.get("SHOPFLEET_TOKEN", "") if token_from is None else read_text(token_from)
    try:
        client = Client(url, token.strip(), ca)
        address = urlsplit(client.url)
        if token.strip() and address.scheme == "http" and not is_loopback(address.hostname or ""):
            warn_of_clear_password(client.url, "use https://", "token")
        yield client
    except ApiError as error:
        if error.status in BAD_REQUEST:
            raise InputError(printable(str(error))) from None
        print(f"error: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None


def printable(text: str) -> str:
    """Make text safe to print, so that a name or a vehicle's error cannot send codes to the terminal."""
    return "".join(sign if sign.isprintable() else sign.encode("unicode_escape").decode() for sign in text)


def job_path(job: str) -> str:
    return f"jobs/{_quoted(job)}"


def order_path(order: str) -> str:
    return f"orders/{_quoted(order)}"


def _quoted(name: str) -> str:
    from urllib.parse import quote

    return quote(name, safe="", errors="replace")


def look_up(client: "Client", name: str) -> tuple[str, dict[str, Any]]:
    """The path and the description of an order or a job. An order that is just one job counts as that job."""
    from adapters.web.client import ApiError

    try:
        order = client.get(order_path(name))
    except ApiError as error:
        if error.status != 404:
            raise
        return job_path(name), client.get(job_path(name))
    parts = client.get(f"jobs?limit=1&order={_quoted(name)}")
    if parts["total"] == 1 and parts["jobs"][0]["id"] == order["id"]:
        return job_path(name), parts["jobs"][0]
    return order_path(name), order
