"""Generated shops with stores, one-place machines, set-ups, ovens and rework."""

import math
from random import Random
from statistics import fmean
from typing import Any

from benchmarks.generators.floor import CARRIER, Floor, PlantData, fleet, of_kind, station, station_kinds
from simulator.intake import Arrival

_BUFFERS = [(0, 0), (0, 0), (0, 1), (1, 0), (1, 1), (2, 2), (3, 1)]


def mixed_shop(seed: int, jobs: int = 10) -> tuple[PlantData, list[Arrival]]:
    """A little of everything, and jobs for it. Every one of them can end, whatever the others do."""
    rng = Random(f"workshop {seed}")
    kinds = station_kinds(rng.randint(2, 5), rng.choice((1, 1, 2)), rng.choice((1, 1, 2)))
    machines, stores = of_kind(kinds, "machine"), [f"S{number}" for number in range(rng.randint(0, 3))]
    bays = [f"BAY{number}" for number in range(rng.randint(1, 4))]
    stations = {name: station(kind, (name, name)) for name, kind in kinds.items()}
    for name in stores:
        stations[name] = {"kind": "store", "drop": name, "pick": name, "group": "YARD"}
        # The first has no limit, so that the group always has room.
        stations[name] |= {
            "overflow": rng.random() < 0.6,
            "places": "unlimited" if name == "S0" else rng.randint(1, 2),
        }
    with_one_place = rng.random() < 0.6
    for name in machines:
        stations[name] |= _abilities(rng, with_one_place)
    sources, ends = of_kind(kinds, "source"), of_kind(kinds, "sink") + ["YARD"] * bool(stores)
    products = {
        f"P{number}": {
            "source": rng.choice(sources),
            "sink": rng.choice(ends),
            "operations": _operations(rng, machines, ends),
        }
        for number in range(rng.randint(2, 4))
    }
    data = {
        "name": f"workshop-{seed}",
        "layout": _ring(rng.sample([*stations, *bays], len(stations) + len(bays)), bays),
        "stations": stations,
        "products": products,
        "vehicle_types": {"carrier": {**CARRIER, "speed": 4, "handling_time": rng.choice((0, 2))}},
        "vehicles": fleet(bays),
        "simulation": {
            "time_variation": rng.choice((0, 0.3)),
            "failures": {name: {"scrap": 0.05, "rework": 0.3} for name in machines},
            "machine_breakdowns": {"mean_uptime": 300, "mean_repair": 15},
            "vehicle_breakdowns": {"mean_uptime": 500, "mean_repair": 15},
        },
    }

    def arrival(at: float) -> Arrival:
        if rng.random() < 0.7:
            return Arrival(rng.choice(list(products)), at, priority=int(rng.random() < 0.1))
        operations = _operations(rng, machines, ends)[: rng.randint(0, 2)]
        return Arrival.between(rng.choice(sources), rng.choice(ends), operations, at=at)

    # These come first, or they might wait for a load that is scrapped on its way.
    leaving = [Arrival.between(name, ends[0]) for name in stores if rng.random() < 0.5]
    return data, [*leaving, *(arrival(rng.choice((20, 20, rng.uniform(20, 200)))) for _ in range(jobs))]


def _ring(tips: list[str], bays: list[str]) -> dict[str, Any]:
    """A square of two-way lanes, with spurs that fan out from its corners. Few nodes make a run cheap."""
    floor, corners = Floor(), [(-6, -6), (6, -6), (6, 6), (-6, 6)]
    floor.lane([*corners, corners[0]], two_way=True)
    for number, name in enumerate(tips):
        x, y = corners[number % 4]
        angle = math.atan2(y, x) + (number // 4 - 1.5) * 0.7
        floor.spur((x, y), (x + 8 * math.cos(angle), y + 8 * math.sin(angle)), name)
    return floor.layout(bays)


def _abilities(rng: Random, with_one_place: bool) -> dict[str, Any]:
    size_in, size_out = rng.choice(_BUFFERS if with_one_place else _BUFFERS[2:])
    spec: dict[str, Any] = {"input_buffer": size_in, "output_buffer": size_out}
    if rng.random() < 0.3:
        spec |= {"batch": rng.randint(2, 3), "input_buffer": 3, "chooses": rng.random() < 0.7}
    elif rng.random() < 0.3:
        spec["chooses"] = True
    elif rng.random() < 0.2:
        spec["reports_jobs"] = False
    if rng.random() < 0.4:
        spec["setup"] = rng.randint(2, 20)
    return spec | rng.choice([{}, {}, {}, {"requeue": False}, {"handshake": True}, {"manual": True}])


def _operations(rng: Random, machines: list[str], ends: list[str]) -> list[dict[str, Any]]:
    operations = []
    for number in range(1, rng.randint(2, 5)):
        chosen = rng.sample(machines, rng.choice((1, 1, 2)))
        operation: dict[str, Any] = {"machines": {name: rng.randint(4, 40) for name in chosen}}
        if rng.random() < 0.6:
            operation["family"] = rng.choice("FG")
        if rng.random() < 0.25:
            operation["rework"] = rng.randint(1, number)
        if rng.random() < 0.3:
            operation["scrap"] = rng.choice(ends)
        operations.append(operation)
    return operations


def setup_shop(seed: int) -> PlantData:
    """An overloaded shop in which any change of product takes as long as a machine's mean operation.

    Its three to five products share three to six machines, and the fleet is quick enough for the machines
    to set the output. The last product is rare, with one job in thirty.
    """
    rng = Random(f"set-ups {seed}")
    kinds = station_kinds(rng.randint(3, 6), 1, 1)
    machines, bays = of_kind(kinds, "machine"), [f"BAY{number}" for number in range(3)]
    products = {}
    for number in range(rng.randint(3, 5)):
        firsts = rng.sample(machines, rng.randint(2, 3))
        choices = [dict.fromkeys([first, *rng.sample(machines, rng.randint(0, 1))]) for first in firsts]
        products[f"P{number}"] = [{name: rng.randint(120, 360) for name in names} for names in choices]
    stations = {name: station(kind, (name, name), (rng.randint(2, 4),) * 2) for name, kind in kinds.items()}
    for name in machines:
        if times := [step[name] for steps in products.values() for step in steps if name in step]:
            stations[name]["setup"] = round(fmean(times))
    *common, rare = products
    mix = {name: float(rng.randint(2, 4)) for name in common}
    mix[rare] = round(sum(mix.values()) / 29, 3)
    work = fmean([sum(min(step.values()) for step in products[name]) for name in mix], list(mix.values()))
    return {
        "name": f"setups-{seed}",
        "layout": _ring(rng.sample([*stations, *bays], len(stations) + len(bays)), bays),
        "stations": stations,
        "products": {name: {"operations": steps} for name, steps in products.items()},
        "vehicle_types": {"carrier": {**CARRIER, "speed": 1.5, "handling_time": 5}},
        "vehicles": fleet(bays),
        "simulation": {"arrivals_per_hour": round(1.1 * 3600 * len(machines) / work, 1), "mix": mix},
    }
