"""`shopfleet backup`."""

from pathlib import Path
from typing import Annotated

import typer

from shopfleet.cli import store_options


def command(
    state_dir: Annotated[
        str,
        typer.Argument(metavar="STATE_DIR", help="The daemon's state directory, or its postgresql:// store."),
    ],
    target: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to make. It must not exist yet.")],
    store_password_file: store_options.PasswordFile = None,
) -> None:
    """Copy and check a daemon's store, even while it runs.

    To restore it, put the copy in an empty state directory as state.db, or give it to `move-store`.
    """
    from adapters.store.transfer import back_up
    from shopfleet.logs import configure_logging

    configure_logging()
    contents = back_up(store_options.read_place(state_dir, store_password_file), target)
    typer.echo(f"Copied {len(contents.records):,} records to {target}.")
