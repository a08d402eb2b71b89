"""Writes a result file whole or not at all."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from controller.errors import InputError


def check_target(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Check that the file can be written.

    Call it before a long run, so that a mistyped path does not waste the run.
    """
    if (
        path.is_dir()
        or not path.parent.is_dir()
        or not os.access(path if path.exists() else path.parent, os.W_OK)
    ):
        raise InputError(
            "cannot be written; name a file in a folder that exists and is yours", file=str(path)
        )
    if any(source and source.exists() and path.exists() and path.samefile(source) for source in inputs):
        raise InputError("is an input of this run; choose another name for the output", file=str(path))


def write_file(path: str | Path, text: str) -> None:
    path, data = Path(path), text.encode("utf-8", "replace")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}); choose another place", file=str(path)
        ) from None
