"""`shopfleet import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError


def command(
    file: Path = typer.Argument(
        help="A LIF file, an openTCS model, an Open-RMF building, a Nav2 route graph or a grid map."
    ),
    output: Path | None = typer.Option(
        None, "--output", "-o", metavar="FILE", help="The plant file to write. Default: standard output."
    ),
    vehicles: int | None = typer.Option(None, min=1, max=5000, metavar="N", help="List this many vehicles."),
    cell_size: float | None = typer.Option(
        None, min=0.01, max=1000, metavar="METRES", help="The side of a grid map's cell. Default: 1.5."
    ),
    link: bool = typer.Option(False, "--link", help="Refer to the LIF file instead of copying its track."),
    force: bool = typer.Option(False, "--force", help="Replace the output even if it has been edited."),
    add_bays: Annotated[
        bool, typer.Option("--add-bays", help="Add the parking places that the no-deadlock promise needs.")
    ] = False,
    stores: Annotated[
        bool, typer.Option("--stores", help="Make stores, not machines, of places that both take and give.")
    ] = False,
) -> None:
    """Make a plant file from a layout in another format.

    It reads LIF, openTCS, Open-RMF, Nav2 and grid maps.
    """
    from adapters.files.importing.importer import import_layout

    folder = output.parent if output else Path()
    imported = import_layout(
        file,
        vehicles=vehicles,
        cell_size=cell_size,
        link_from=folder if link else None,
        with_bays=add_bays,
        as_stores=stores,
    )
    if output:
        _write(output, imported.text, file, force)
    else:
        sys.stdout.buffer.write(imported.text.encode())
    layout = imported.plant.layout
    counts = (
        f"nodes {len(layout.nodes)}, one-way edges {len(layout.edges)}, "
        f"stations {len(imported.plant.stations)}, parking places {len(layout.parking)}, "
        f"chargers {len(layout.chargers)}"
    )
    counts += f", doors {len(layout.doors)}, lifts {len(layout.lifts)}" if layout.gates else ""
    report = [
        *(f"warning: {warning}" for warning in imported.warnings),
        f"Imported {file.name}: {counts}.",
        "Still to add or check:",
        *(f"  - {note}" for note in imported.to_add),
        f"Then run: shopfleet check {output or 'PLANT'}",
    ]
    print("\n".join(report), file=sys.stderr)


def _write(output: Path, text: str, source: Path, force: bool) -> None:
    from adapters.files.importing.plant_text import is_untouched

    try:
        if output.is_file():
            if output.samefile(source):
                raise InputError("is the file being imported; give -o another name", file=str(output))
            present = output.read_text(encoding="utf-8", errors="replace")
            if present.strip() and not is_untouched(present) and not force:
                message = "exists and holds other work; choose another name, or replace it with --force"
                raise InputError(message, file=str(output))
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}); check the path", file=str(output)) from None
