"""The options and arguments that name a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from shopfleet.cli.options import setting

if TYPE_CHECKING:
    from adapters.store.transfer import Place

PasswordFile = Annotated[
    Path | None, setting("--store-password-file", "FILE", "A file that holds the database user's password.")
]


def read_place(text: str, password_file: Path | None) -> "Place":
    """A path, or a database's address."""
    from adapters.store.address import is_url, parse_address

    return parse_address(text, password_file) if is_url(text) else Path(text)
