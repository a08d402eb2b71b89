"""Writes a run's trace as JSON Lines."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson

from controller.errors import InputError
from simulator.floor import Trace


@contextmanager
def open_trace(path: str | Path | None) -> Iterator[Trace | None]:
    if path is None:
        yield None
        return
    try:
        file = Path(path).open("wb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot write the trace ({error.strerror}); choose another file") from None

    def write(record: dict[str, Any]) -> None:
        rounded = {key: round(value, 6) if type(value) is float else value for key, value in record.items()}
        file.write(orjson.dumps(rounded, option=orjson.OPT_APPEND_NEWLINE))

    with file:
        yield write
