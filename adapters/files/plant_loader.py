"""Turns a plant file into a `PlantFile`, or says what is wrong with it, where, and how to mend it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.files.entry import Entry
from adapters.files.plant.control import read_control
from adapters.files.plant.fleet import read_profiles, read_vehicle_types, read_vehicles, speed_warnings
from adapters.files.plant.gates import read_evacuation, read_gates
from adapters.files.plant.headings import check_ways, ruled_roadmaps, unused_load_sets, with_headings
from adapters.files.plant.layout import read_layout
from adapters.files.plant.plc import read_tag_maps
from adapters.files.plant.plc_calls import with_calls
from adapters.files.plant.production import idle_abilities, read_products, read_stations
from adapters.files.plant.reach import check_reach
from adapters.files.plant.simulation import read_simulation
from adapters.files.plant_file import PlantFile
from adapters.files.yaml_document import parse_yaml
from adapters.text import read_text
from controller.errors import InputError
from controller.model.plant import Plant

FORMAT = 1
MAX_PLANT_BYTES = 8 * 1024 * 1024

_SECTIONS = ("layout", "stations", "products", "vehicle_types", "vehicles", "control", "simulation")


def load_plant(path: str | Path, *, draft: bool = False) -> PlantFile:
    """A `draft` may still lack places for jobs to start and end, as a layout does just after its import."""
    return parse_plant_text(read_text(path, MAX_PLANT_BYTES), str(path), draft=draft)


def parse_plant_text(text: str, file: str = "plant", *, draft: bool = False) -> PlantFile:
    return parse_plant(parse_yaml(text, file), file, draft=draft)


def parse_plant(data: Mapping[str, Any], file: str = "plant", *, draft: bool = False) -> PlantFile:
    """Read a plant from data shaped like the YAML. A file that it refers to is looked for beside `file`."""
    root = Entry(data, file, line=1 if hasattr(data, "lines") else 0)
    if not isinstance(data, dict) or not data or "layouts" in data:
        raise root.error(
            "this is not a plant file, which is a YAML mapping with layout, stations, products, "
            "vehicle_types and vehicles; start from an example, or from `shopfleet import`"
        )
    _check_format(root["format"])
    root.allow("format", "name", *_SECTIONS, "doors", "lifts", "evacuation")
    plant, warnings = _plant(root)
    if not plant.can_take_jobs and not draft:
        raise root["stations"].error(
            "there are no products, and no job could start and end; add a source and a sink, "
            "or give places `kind: store`"
        )
    control = read_control(root["control"])
    simulation = read_simulation(
        root["simulation"], plant.products, plant.vehicles, [each.name for each in plant.machines]
    )
    profiles = read_profiles(root["vehicle_types"], plant)
    tag_maps, stations = read_tag_maps(root, plant.stations, plant.products)
    plant = read_evacuation(root["evacuation"], replace(plant, stations=stations))
    tag_maps = with_calls(root["stations"], plant, tag_maps)
    maps = ruled_roadmaps(plant)
    plant = with_headings(plant, maps, root["vehicles"])
    warnings += unused_load_sets(plant) if maps and plant.products else ()
    try:
        check_reach(plant, root)
        check_ways(plant, maps, root)
    except InputError as error:
        if plant.products or not draft:
            raise
        warnings.append(error.message)
    return PlantFile(plant, control, simulation, profiles, tag_maps, tuple(warnings))


def _check_format(entry: Entry) -> None:
    if entry.given and entry.whole(1) > FORMAT:
        raise entry.error(
            f"format {entry.shown} is newer than this release reads ({FORMAT}); upgrade shopfleet"
        )


def _plant(root: Entry) -> tuple[Plant, list[str]]:
    layout_section = root.require("layout", "{nodes: ..., lanes: ...}")
    type_section = root.require("vehicle_types", "{carrier: {speed: 1.0, length: 1.2, width: 0.8}}")
    layout, warnings = read_layout(layout_section, [name for name, _ in type_section.named()])
    stations = read_stations(root["stations"], layout.nodes)
    products = read_products(root["products"], stations)
    types = read_vehicle_types(type_section, products)
    warnings += speed_warnings(type_section, types)
    vehicles = read_vehicles(root["vehicles"], types, layout.nodes, stations)
    name = root["name"].name() if root["name"].given else Path(root.file).stem
    warnings = [*warnings, *idle_abilities(stations, products)]
    return read_gates(root, Plant(name, layout, stations, products, vehicles)), warnings
