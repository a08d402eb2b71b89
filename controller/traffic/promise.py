"""Whether the no-deadlock promise holds for a layout and fleet and, if not, what to add."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

from controller.model.plant import Plant
from controller.model.ranges import Ranges
from controller.model.roadmap import Roadmap, roadmaps
from controller.model.rules import ANY_LOAD_SET
from controller.settings import Settings
from controller.traffic.cells import Cells
from controller.traffic.escapes import mutual_blocks
from controller.traffic.facing import at_start
from controller.traffic.parking import Parking


@dataclass(frozen=True, slots=True)
class Promise:
    holds: bool
    problems: list[str]
    parking: list[str]  # the places that count as bays


def assess(plant: Plant, settings: Settings) -> Promise:
    maps = roadmaps(plant)
    cells = Cells(plant, maps, settings.clearance)
    parking = Parking(plant, maps, cells)
    names = list(plant.layout.nodes)
    problems = [
        *_too_few_bays(plant, parking, names),
        *_touching_starts(plant, maps, cells),
        *_wrong_way_round(plant, maps, parking),
        *Ranges(plant, maps, settings.battery_reserve).problems(),
    ]
    if len(plant.vehicles) > 1:
        driven = {each.key: each for roadmap in maps.values() for each in _maps_in_use(plant, roadmap)}
        problems += _barred_by_loads(plant, driven, parking)
        if not problems and (cells.are_swept or driven.keys() != maps.keys()):
            problems += mutual_blocks(driven, cells, parking)
    return Promise(not problems, problems, [names[bay] for bay in parking.bays])


def _too_few_bays(plant: Plant, parking: Parking, names: list[str]) -> Iterator[str]:
    if len(plant.vehicles) == 1 or not parking.shortfall:
        return
    for kind, lacking in parking.shortfall.items():
        spare = [names[node] for node in parking.spare if parking.is_at_home(kind, node)][:lacking]
        advice = f"List {', '.join(spare)} under layout.parking" if spare else ""
        if len(spare) < lacking:
            advice += ", and add" if spare else "Add"
            advice += f" {lacking - len(spare)} more on spurs or sidings, clear of the lanes"
        yield (
            f"{lacking} of the {len(plant.vehicles)} vehicles (type {kind}) lack a parking place where they "
            f"block nobody, so a jam might not come undone. {advice}."
        )
    if parking.rejected:
        yield (
            f"These parking places do not count: {', '.join(parking.rejected)}. A vehicle on one would "
            "cut off a station, a charger or another parking place, or could not get back. "
            "Move each onto a spur of its own."
        )


def _maps_in_use(plant: Plant, roadmap: Roadmap) -> list[Roadmap]:
    kind = roadmap.type
    return [roadmap.for_load(kind.load(name)) for name in (None, *filter(kind.carries, plant.products))]


def _wrong_way_round(plant: Plant, maps: Mapping[str, Roadmap], parking: Parking) -> Iterator[str]:
    for vehicle in plant.vehicles.values():
        kind = vehicle.type.name
        roadmap, (pose,), _ = at_start(maps[kind], vehicle.start, vehicle.heading)
        if roadmap.headings and len(plant.vehicles) > 1:
            real = pose in roadmap.ends_at(roadmap.node_of[pose])
            onward = [pose] if real else roadmap.exits[pose]
            if parking.is_at_home(kind, roadmap.node_of[pose]) and not any(
                parking.is_at_home(kind, each) for each in onward
            ):
                yield (
                    f"{vehicle.name} starts on {vehicle.start} facing another way round than the rest of its "
                    "type work in, so it cannot use their parking places. Change its `heading`."
                )


def _barred_by_loads(plant: Plant, driven: Mapping[str, Roadmap], parking: Parking) -> Iterator[str]:
    for key, roadmap in driven.items():
        kind = roadmap.type.name
        if key == kind:
            continue
        who = f"{'An empty' if roadmap.loads == (None,) else 'A loaded'} vehicle of type {kind}"
        stations = [
            station
            for station in plant.stations.values()
            if roadmap.loads == (None,) or _is_visited(plant, roadmap, station.name)
        ]
        docks = [roadmap.index[node] for station in stations for node in (station.drop, station.pick) if node]
        if lost := [n for n in docks if parking.is_at_home(kind, n) and not parking.is_at_home(key, n)]:
            yield (
                f"{who} cannot both reach and leave {roadmap.names[lost[0]]}, so it might not "
                "be able to make way there. Open a way in and out for that load."
            )
        bays = parking.bays_of[key]
        if bays != parking.bays_of[kind] and len(bays) < len(plant.vehicles):
            yield (
                f"{who} can use only {len(bays)} of the parking places, so a jam might not come undone. "
                "Open the lanes to them for that load."
            )


def _is_visited(plant: Plant, roadmap: Roadmap, station: str) -> bool:
    """Some job that is carried on this map comes to the station."""
    return any(
        (roadmap.type.load(name) in roadmap.loads or roadmap.loads == (ANY_LOAD_SET,))
        and (station in (product.source, product.sink) or any(station in step for step in product.operations))
        for name, product in plant.products.items()
    )


def _touching_starts(plant: Plant, maps: Mapping[str, Roadmap], cells: Cells) -> Iterator[str]:
    stances = {v.name: at_start(maps[v.type.name], v.start, v.heading) for v in plant.vehicles.values()}
    taken = {name: set(cells.footprints[s.roadmap.key].at_node[s.poses[0]]) for name, s in stances.items()}
    for one, other in combinations(plant.vehicles.values(), 2):
        if not taken[one.name].isdisjoint(taken[other.name]):
            yield (
                f"{one.name} on {one.start} and {other.name} on {other.start} start too close together, "
                "or in one zone, so neither may move. Start one of them elsewhere."
            )
