"""`shopfleet move-store`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError
from shopfleet.cli import store_options


def command(
    source: Annotated[
        str, typer.Argument(metavar="FROM", help="A state directory, a postgresql:// store or a backup file.")
    ],
    target: Annotated[
        str, typer.Argument(metavar="TO", help="A state directory or a postgresql:// store, with no jobs.")
    ],
    store_password_file: store_options.PasswordFile = None,
) -> None:
    """Move a plant between SQLite and PostgreSQL stores.

    Stop its daemons first; the shop need not be empty. Afterwards no daemon starts on the old store, until
    the plant is moved back.
    """
    from adapters.store.transfer import move
    from shopfleet.logs import configure_logging

    configure_logging()
    old, new = (store_options.read_place(text, store_password_file) for text in (source, target))
    if old == new or (isinstance(old, Path) and isinstance(new, Path) and old.resolve() == new.resolve()):
        raise InputError(f"{source} is both the source and the target; give another target")
    contents = move(old, new)
    flag = "--state-dir" if isinstance(new, Path) else "--store"
    typer.echo(f"Moved {len(contents.records):,} records. Start the daemon with {flag} {target}")
