"""Turns a LIF file, an openTCS model or a grid map into the text of a plant file."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from adapters.files.importing.plant_text import plant_text
from adapters.files.importing.stand_ins import add_stand_ins
from adapters.files.layouts.drawing import MAX_LAYOUT_BYTES, Drawing
from adapters.files.layouts.grid import DEFAULT_CELL, parse_grid
from adapters.files.layouts.lif import parse_lif
from adapters.files.layouts.opentcs import parse_opentcs
from adapters.files.plant_loader import parse_plant_text
from adapters.text import decode, read_bytes
from controller.errors import InputError
from controller.model.plant import Plant, StationKind


@dataclass(frozen=True, slots=True)
class Imported:
    text: str
    plant: Plant  # the plant that results from loading `text`
    warnings: list[str]
    to_add: list[str]


def import_layout(
    path: str | Path,
    *,
    vehicles: int | None = None,
    cell_size: float | None = None,
    link_from: Path | None = None,
) -> Imported:
    """`link_from` is the folder of a plant file that is to refer to the LIF file and not copy it."""
    drawing = _read(Path(path), cell_size, link_from is not None)
    to_add = [*_missing_places(drawing), *add_stand_ins(drawing, vehicles)]
    link = Path(os.path.relpath(path, link_from)).as_posix() if link_from else None
    text = plant_text(drawing, to_add, link)
    try:
        loaded = parse_plant_text(text, str((link_from or Path()) / "plant.yaml"), draft=True)
    except InputError as error:
        place = re.sub(r"^line \d+, ", "", error.place or "") or None
        raise InputError(f"does not make a plant: {error.message}", file=str(path), place=place) from None
    unreachable = [warning for warning in loaded.warnings if warning not in drawing.warnings]
    return Imported(text, loaded.plant, drawing.warnings + unreachable, to_add)


def _read(path: Path, cell_size: float | None, linked: bool) -> Drawing:
    data, file = read_bytes(path, MAX_LAYOUT_BYTES), str(path)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", data)
    text = decode(data, file, declared[1].decode() if declared else None)
    opening = text.lstrip()[:1]
    is_lif, is_xml = opening in ("{", "["), opening == "<"
    is_grid = path.suffix.lower() == ".map" or re.match(r"\s*(type|height|width|map|[.@T#]{2}\S*\n)", text)
    if not (is_lif or is_xml or is_grid):
        raise InputError(
            "is not LIF (JSON), an openTCS model (XML) or a grid map; give one of them", file=file
        )
    if linked and not is_lif:
        raise InputError("is not a LIF file, so a plant cannot refer to it; leave out --link", file=file)
    if cell_size and (is_lif or is_xml):
        raise InputError("is not a grid map and has its own scale; leave out --cell-size", file=file)
    if is_lif:
        return parse_lif(text, file)
    return parse_opentcs(text, file) if is_xml else parse_grid(text, file, cell_size or DEFAULT_CELL)


def _missing_places(drawing: Drawing) -> list[str]:
    kinds = {station.kind for station in drawing.stations.values()}
    notes = ["products: each with its operations and their times (an example ends the file)"]
    notes += [f"stations: a {kind}" for kind in (StationKind.SOURCE, StationKind.SINK) if kind not in kinds]
    if StationKind.MACHINE in kinds:
        notes.append("stations: which are really machines, and their buffers, which are set to 1")
    if not drawing.parking:
        notes.append("layout.parking: a place off the lanes for each vehicle")
    return notes
