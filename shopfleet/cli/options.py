"""Options that several commands share. A flag beats its environment variable, which beats `--config`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.errors import InputError

MAX_SPEED = 10_000


class LogFormat(StrEnum):
    AUTO = "auto"
    JSON = "json"
    TEXT = "text"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def setting(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    """An option that can also be set as `SHOPFLEET_<FLAG>`."""
    variable = "SHOPFLEET_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, metavar=metavar, help=text, envvar=variable, **more)


def check_speed(speed: float | None) -> float | None:
    if speed is not None and not (math.isfinite(speed) and 0 < speed <= MAX_SPEED):
        raise typer.BadParameter(f"{speed:g} is out of range; give more than 0 and at most {MAX_SPEED}")
    return speed


def refuse_overwrite(flag: str, target: Path | None, *inputs: Path | None) -> None:
    for source in inputs:
        if target and source and target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"{flag} would overwrite {source}; choose another file")


def _load_config(context: typer.Context, path: Path | None) -> Path | None:
    if path is not None:
        from shopfleet.cli.config_file import read_config

        context.default_map = read_config(path, context)
    return path


PlantArgument = Annotated[
    str, typer.Argument(metavar="PLANT", help="A plant file, or a bundled example such as reference-shop.")
]
Config = Annotated[
    Path | None,
    setting(
        "--config", "FILE", "A YAML file with any of these options.", is_eager=True, callback=_load_config
    ),
]
Speed = Annotated[
    float, setting("--speed", "FACTOR", "Plant seconds in a real second.", callback=check_speed)
]

LogFormatOption = Annotated[LogFormat, setting("--log-format", None, "auto: text on a terminal, else JSON.")]
LogLevelOption = Annotated[LogLevel, setting("--log-level", None, "debug also logs every order.")]

PolicyName = Annotated[
    str | None,
    setting("--policy", "NAME", "flow, balance, fifo, nearest or module:Class. Default: the plant's."),
]
