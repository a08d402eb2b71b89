"""A password, which is taken only from a file."""

from pathlib import Path

from adapters.text import read_text
from controller.errors import InputError


def read_password(path: Path) -> str:
    lines = [line for line in read_text(path, limit=4096).split("\n") if line.strip()]
    if len(lines) != 1:
        raise InputError(f"has {len(lines)} lines; it should hold the password alone", file=str(path))
    return lines[0].strip()
