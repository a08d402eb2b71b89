"""Turns a layout in any of the formats that we read into the text of a plant file."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from adapters.files.importing.bays import add_bays, bay_notes, offer_for
from adapters.files.importing.plant_text import plant_text
from adapters.files.importing.serving import set_aside_unserved
from adapters.files.importing.stand_ins import add_stand_ins
from adapters.files.layouts.drawing import MAX_LAYOUT_BYTES, Drawing
from adapters.files.layouts.grid import DEFAULT_CELL, parse_grid
from adapters.files.layouts.lif import parse_lif
from adapters.files.layouts.nav2 import parse_nav2
from adapters.files.layouts.opentcs import parse_opentcs
from adapters.files.layouts.rmf import parse_rmf
from adapters.files.plant_file import PlantFile
from adapters.files.plant_loader import parse_plant_text
from adapters.text import decode, read_bytes
from controller.errors import InputError
from controller.model.plant import Plant, Station, StationKind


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
    with_bays: bool = False,
    as_stores: bool = False,
) -> Imported:
    """`link_from` is the folder of a plant file that is to refer to the LIF file and not copy it."""
    if with_bays and link_from:
        raise InputError("--add-bays changes the track, so it cannot go with --link; leave one out")
    drawing = _read(Path(path), cell_size, link_from is not None)
    for name, station in drawing.stations.items():
        if as_stores and station.processes:
            drawing.stations[name] = Station(name, StationKind.STORE, station.drop, station.pick)
    placed = {name for name, vehicle in drawing.vehicles.items() if "start" in vehicle}
    fleet_notes = add_stand_ins(drawing, vehicles)
    link = Path(os.path.relpath(path, link_from)).as_posix() if link_from else None
    loaded = _load(plant_text(drawing, [], link), path, link_from)
    if set_aside_unserved(drawing, loaded.plant):
        loaded = _load(plant_text(drawing, [], link), path, link_from)
    offer = offer_for(drawing, loaded)
    if with_bays:
        add_bays(drawing, offer, loaded.plant, keep_starts=placed)
    to_add = [*_missing_places(drawing), *bay_notes(offer, with_bays), *fleet_notes]
    text = plant_text(drawing, to_add, link)
    if with_bays:
        loaded = _load(text, path, link_from)
    unreachable = [warning for warning in loaded.warnings if warning not in drawing.warnings]
    return Imported(text, loaded.plant, drawing.warnings + unreachable, to_add)


def _load(text: str, path: str | Path, folder: Path | None) -> PlantFile:
    try:
        return parse_plant_text(text, str((folder or Path()) / "plant.yaml"), draft=True)
    except InputError as error:
        place = re.sub(r"^line \d+, ", "", error.place or "") or None
        raise InputError(f"does not make a plant: {error.message}", file=str(path), place=place) from None


def _read(path: Path, cell_size: float | None, linked: bool) -> Drawing:
    data, file = read_bytes(path, MAX_LAYOUT_BYTES), str(path)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", data)
    text = decode(data, file, declared[1].decode() if declared else None)
    opening = text.lstrip()[:1]
    is_json, is_xml = opening in ("{", "["), opening == "<"
    is_nav2 = is_json and '"FeatureCollection"' in text and '"layouts"' not in text
    is_lif = is_json and not is_nav2
    is_rmf = not (is_json or is_xml) and re.search(r"(?m)^levels *:", text)
    is_grid = path.suffix.lower() == ".map" or re.match(r"\s*(type|height|width|map|[.@T#]{2}\S*\n)", text)
    if not (is_json or is_xml or is_rmf or is_grid):
        raise InputError(
            "is not LIF (JSON), an openTCS model (XML), an Open-RMF building (YAML), a Nav2 route graph "
            "(GeoJSON) or a grid map; give one of them",
            file=file,
        )
    if linked and not is_lif:
        raise InputError("is not a LIF file, so a plant cannot refer to it; leave out --link", file=file)
    if cell_size and (is_json or is_xml or is_rmf):
        raise InputError("is not a grid map and has its own scale; leave out --cell-size", file=file)
    if is_json:
        return parse_lif(text, file) if is_lif else parse_nav2(text, file)
    if is_rmf:
        return parse_rmf(text, file)
    return parse_opentcs(text, file) if is_xml else parse_grid(text, file, cell_size or DEFAULT_CELL)


def _missing_places(drawing: Drawing) -> list[str]:
    kinds = {station.kind for station in drawing.stations.values()}
    notes = ["products: each with its operations and their times (an example ends the file)"]
    if StationKind.STORE in kinds:
        notes = ["stations: the `places` of each store, which are unlimited unless given"]
    else:
        notes += [
            f"stations: a {kind}" for kind in (StationKind.SOURCE, StationKind.SINK) if kind not in kinds
        ]
    if StationKind.MACHINE in kinds:
        notes.append("stations: which are really machines, and their buffers, which are set to 1")
        notes.append("stations: for transport orders between them, import with --stores")
    if unused := [name for name in drawing.places if name not in (*drawing.stations, *drawing.parking)]:
        notes.append(f"stations: on the named nodes that need one, such as {', '.join(unused[:4])}")
    if drawing.doors:
        notes.append("doors: the real opening_time of each")
    if drawing.lifts:
        notes.append("lifts: the real floor_time and door_time of each")
    if not drawing.parking:
        notes.append("layout.parking: a place off the lanes for each vehicle")
    return notes
