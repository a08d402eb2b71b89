"""The `shopfleet` command: gathers the commands and turns bad input into exit status 2."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from controller.errors import InputError
from shopfleet.clashes.command import explain
from shopfleet.cli import commands

app = typer.Typer(
    help="Run a flexible job shop's AGV fleet. Start with: shopfleet demo",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"shopfleet {version('shopfleet')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
    app.command(_module.name.rstrip("_").replace("_", "-"))(_command)


def main() -> None:
    try:
        app(prog_name="shopfleet")
    except InputError as error:
        print(f"error: {explain(str(error))}", file=sys.stderr)
        sys.exit(2)
