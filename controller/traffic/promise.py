"""Whether the no-deadlock promise holds for a layout and fleet and, if not, what to add."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from controller.model.plant import Plant
from controller.model.ranges import Ranges
from controller.model.roadmap import roadmaps
from controller.settings import Settings
from controller.traffic.cells import Cells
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
        *_touching_starts(plant, cells, names),
        *Ranges(plant, maps, settings.battery_reserve).problems(),
    ]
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


def _touching_starts(plant: Plant, cells: Cells, names: list[str]) -> Iterator[str]:
    index = {name: number for number, name in enumerate(names)}
    taken = {
        v.name: set(cells.footprints[v.type.name].at_node[index[v.start]]) for v in plant.vehicles.values()
    }
    for one, other in combinations(plant.vehicles.values(), 2):
        if not taken[one.name].isdisjoint(taken[other.name]):
            yield (
                f"{one.name} on {one.start} and {other.name} on {other.start} start too close together, "
                "or in one zone, so neither may move. Start one of them elsewhere."
            )
