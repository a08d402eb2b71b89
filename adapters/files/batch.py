"""Reads a batch file of any kind."""

from pathlib import Path

from adapters.files.batch_json import batch_from_json, parse_json
from adapters.files.batch_text import batch_from_text
from adapters.text import read_text
from controller.errors import InputError
from controller.planning.batch import Batch


def load_batch(path: str | Path) -> Batch:
    path = Path(path)
    text, suffix = read_text(path), path.suffix.lower()
    try:
        if suffix in (".fjs", ".dat"):
            return batch_from_text(text, path.stem, with_travel=suffix == ".dat")
        if suffix == ".json" or text.lstrip().startswith("{"):
            return batch_from_json(parse_json(text), path.stem)
        raise InputError(
            "is no batch; give a .json, .fjs or .dat file, or a plant file with --orders LIST.csv"
        )
    except InputError as error:
        raise InputError(error.message, file=str(path), place=error.place) from None
