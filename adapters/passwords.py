"""A password, which is taken only from a file."""

import functools
import logging
from pathlib import Path

from adapters.text import read_text
from controller.errors import InputError


@functools.cache
def warn_of_clear_password(peer: str, fix: str, secret: str = "password") -> None:
    """Warn once for each peer. The standard logger reaches standard error even before logs are set up."""
    logging.getLogger("shopfleet").warning(
        "the %s for %s crosses the network unencrypted; %s", secret, peer, fix
    )


def read_password(path: Path) -> str:
    lines = [line for line in read_text(path, limit=4096).split("\n") if line.strip()]
    if len(lines) != 1:
        raise InputError(f"has {len(lines)} lines; it should hold the password alone", file=str(path))
    return lines[0].strip()
