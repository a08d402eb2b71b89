"""The `--config` file: a command's own options, as YAML."""

from pathlib import Path
from typing import Any

import typer

from adapters.files.entry import Entry
from adapters.files.yaml_document import parse_yaml
from adapters.text import read_text
from controller.errors import InputError

MAX_BYTES = 1024 * 1024


def read_config(path: Path, context: typer.Context) -> dict[str, Any]:
    """Defaults for the command, by parameter. Keys are its flags, written with `-` or `_`."""
    options = {
        option.opts[0].removeprefix("--"): option
        for option in context.command.params
        if option.opts[0].startswith("--") and not option.is_eager
    }
    document = parse_yaml(read_text(path, MAX_BYTES), str(path))
    defaults: dict[str, Any] = {}
    settings = Entry(document, str(path))
    if not settings.given:
        raise InputError("is empty; set options in it, or leave out --config", file=str(path))
    spelt = {key.replace("-", "_"): option for key, option in options.items()}
    written = [key for key, _ in settings.named()]
    settings.allow(*spelt, *(key for key in written if key in options))
    for key, entry in settings.named():
        option = spelt[key.replace("-", "_")]
        if option.name in defaults:
            raise entry.error("is set twice; remove one")
        if entry.given:
            defaults[str(option.name)] = _value(entry, option, context, path.parent)
    return defaults


def _value(entry: Entry, option: Any, context: typer.Context, folder: Path) -> Any:
    if option.is_flag:
        return entry.flag()
    listed = option.multiple and isinstance(entry.value, list)
    texts = [_text(item) for item in (entry.items() if listed else [entry])]
    if option.metavar in ("FILE", "DIR"):
        # Paths are relative to the file, wherever the service starts.
        texts = [str(folder / text) for text in texts]
    value = texts if option.multiple else texts[0]
    try:
        option.process_value(context, value)  # check it now, while a mistake can still be given its line
    except (typer.BadParameter, InputError) as error:
        problem = error.message.removeprefix("Value error, ")
        raise entry.error(problem if "".join(texts) in problem else f"{entry.shown}: {problem}") from None
    return value


def _text(entry: Entry) -> str:
    if not isinstance(entry.value, str):
        raise entry.error(f"{entry.shown} is not a single value; write it as you would after the flag")
    return str(entry.value)
