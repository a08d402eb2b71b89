"""`shopfleet backup`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError


def command(
    state_dir: Annotated[Path, typer.Argument(metavar="STATE_DIR", help="The daemon's state directory.")],
    target: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to make. It must not exist yet.")],
) -> None:
    """Copy and check a daemon's store, even while it runs.

    To restore it, put the copy in an empty state directory as state.db.
    """
    from adapters.store import records
    from adapters.store.directory import DATABASE

    if not (state_dir / DATABASE).is_file():
        raise InputError(f"holds no {DATABASE}; give the daemon's --state-dir", file=str(state_dir))
    if target.exists():
        raise InputError("exists already; name a new file, such as one with today's date", file=str(target))
    contents = records.copy(state_dir / DATABASE, target)
    typer.echo(f"Copied {len(contents.records):,} records to {target}.")
