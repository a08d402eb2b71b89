"""Every command with its arguments, flags, environment variables and `--config` keys."""

import json
import os
import re
from enum import Enum
from pathlib import Path
from unittest import mock

import typer

from shopfleet.cli.app import app
from tests.release.facts import NEEDS


def observe(facts, broker):
    root = typer.main.get_command(app)
    facts.add("shopfleet", *root.commands, *(flag for option in root.params for flag in option.opts))
    for name, command in root.commands.items():
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        for place, argument in enumerate(arguments):
            facts.add(name, f"argument{place}", *([f"{NEEDS}argument{place}"] if argument.required else []))
            facts.add(f"{name} argument{place}", *_manner(argument))
        for option in command.params:
            if option not in arguments:
                flag = max(option.opts, key=len)
                facts.add(name, *option.opts, *option.secondary_opts, *([NEEDS + flag] * option.required))
                for spelling in option.opts:
                    facts.add(f"{name} {spelling}", *_manner(option))
                given = ["x" for argument in arguments if argument.required]
                facts.add(f"{name} {flag}", *_other_ways(command, given, option, flag))
                facts.add(f"{name} {flag}", *(f"={choice}" for choice in _choices(command, option)))


def _manner(parameter):
    yield "switch" if getattr(parameter, "is_flag", False) else f"values={parameter.nargs}"
    if parameter.multiple:
        yield "repeatable"
    if (default := parameter.default) is not None:
        yield f"default={default.value if isinstance(default, Enum) else default}"


def _choices(command, option):
    usage, _ = option.get_help_record(typer.Context(command))
    listed = re.search(r"\w+(\|\w+)+", usage)
    return listed[0].split("|") if listed else []


def _other_ways(command, arguments, option, flag):
    """The variable and the keys that have the same effect as the flag."""
    if option.is_flag or option.nargs != 1:
        return
    settings = Path("settings.yaml").absolute()
    settings.write_text("speed: 7\n")
    choices = _choices(command, option)
    value = choices[-1] if choices else str(settings) if option.metavar in ("FILE", "DIR") else "7"

    def read(*more):
        try:
            found = command.make_context("shopfleet", [*arguments, *more]).params[option.name]
        except Exception as refusal:
            return refusal
        return [str(each) for each in found or ()] if option.multiple else str(found)

    wanted = read(flag, value)
    if isinstance(wanted, Exception) or wanted == read():
        return
    key = flag.removeprefix("--")
    variable = "SHOPFLEET_" + key.replace("-", "_").upper()
    with mock.patch.dict(os.environ, {variable: value}):
        if read() == wanted:
            yield f"variable={variable}"
    for spelling in {key, key.replace("-", "_")} - {"config"}:
        settings.write_text(f"{spelling}: {json.dumps(value)}\n")
        if read("--config", str(settings)) == wanted:
            yield f"key={spelling}"
