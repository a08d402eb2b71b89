"""What `shopfleet check` finds out about a valid plant, as data and as text."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from adapters.files.plant.fleet import default_serial
from adapters.files.plant_file import PlantFile
from controller.errors import InputError
from controller.model.flows import Flows
from controller.model.gate_map import GateMap, shafts
from controller.model.plant import Plant, StationKind
from controller.model.roadmap import roadmaps
from controller.policies.limit import Limit, find_limit
from controller.policies.registry import make_policy
from controller.traffic.bay_offer import Bay, offer_bays
from controller.traffic.chargers import chargers_in_the_way
from controller.traffic.promise import assess

_WIDTH = 100
_LISTED = 12


def check_plant(loaded: PlantFile, file: str) -> dict[str, Any]:
    plant, layout = loaded.plant, loaded.plant.layout
    try:
        make_policy(loaded.control.policy, loaded.control)
    except InputError as error:
        raise InputError(error.message, file=file, place="control.policy") from None
    promise = assess(plant, loaded.control)
    bays = [] if promise.holds else offer_bays(plant, loaded.control).bays
    limit = find_limit(plant, loaded.simulation.mix) if plant.products else None
    return {
        "name": plant.name,
        "nodes": len(layout.nodes),
        "edges": len(layout.edges),
        "parking": list(layout.parking),
        "chargers": list(layout.chargers),
        "zones": list(layout.zones),
        "doors": list(layout.doors),
        "lifts": list(layout.lifts),
        **{f"{kind}s": [s.name for s in plant.stations.values() if s.kind is kind] for kind in StationKind},
        "products": {name: len(product.operations) for name, product in plant.products.items()},
        "vehicles": {name: vehicle.type.name for name, vehicle in plant.vehicles.items()},
        "policy": loaded.control.policy,
        "arrivals_per_hour": loaded.simulation.arrivals_per_hour,
        "max_jobs_per_hour": limit.jobs_per_hour if limit else 0.0,
        "bottleneck": limit and limit.bottleneck,
        "useful_vehicles": limit and limit.useful_vehicles,
        "max_jobs_per_hour_with_any_fleet": limit and limit.unlimited_fleet_jobs_per_hour,
        "machine_use_at_limit": dict(limit.machine_use) if limit else {},
        "vehicle_use_at_limit": dict(limit.vehicle_use) if limit else {},
        "offered_bays": [
            {"name": b.name, "x": b.node.x, "y": b.node.y, "map": b.node.map_id, "from": b.anchor}
            for b in bays
        ],
        "deadlock_free": promise.holds,
        "warnings": [
            *promise.problems,
            *_offered(bays),
            *chargers_in_the_way(plant, loaded.control),
            *loaded.warnings,
            *_gate_warnings(plant),
            *_likely_mistakes(loaded, limit),
        ],
    }


def _likely_mistakes(loaded: PlantFile, limit: Limit | None) -> Iterator[str]:
    """Warn of things that are allowed, but are more often a mistake than intended."""
    plant = loaded.plant
    if limit is None:
        if not plant.can_take_jobs:
            yield "There are no products yet, and no job could start and end, so the plant cannot run."
        return
    named = {name for product in plant.products.values() for step in product.operations for name in step}
    if unused := [machine.name for machine in plant.machines if machine.name not in named]:
        yield f"No product uses {_some(unused)}. Name each in an operation, or remove it."
    if cut_off := _unreachable_machines(plant):
        yield f"No vehicle can serve these on the product's route: {_some(cut_off)}. Check the lanes to them."
    for name, vehicle in plant.vehicles.items():
        if name != vehicle.serial == default_serial(name):
            yield f"{name} is not a VDA 5050 serial number, so its topics use {vehicle.serial}. Set `serial`."


def _offered(bays: list[Bay]) -> Iterator[str]:
    """The promise's own text names the nodes that would do as they are."""
    if spurs := [bay for bay in bays if bay.anchor]:
        places = (f"{bay.name} at [{bay.node.x:g}, {bay.node.y:g}] from {bay.anchor}" for bay in spurs)
        yield (
            f"If the floor is free there, these would do as parking places, each on a new two-way spur: "
            f"{_some(places)}."
        )


def _gate_warnings(plant: Plant) -> Iterator[str]:
    for shaft in shafts(plant.layout):
        yield (
            f"Lanes join {_some(shaft)} from map to map on one spot. They admit one vehicle at a time, but "
            "no lift is called. If one is needed, list those nodes under `lifts`."
        )
    gates = GateMap(plant)
    for door, nodes in gates.doorways.items():
        if places := [node for node in nodes if node not in gates.no_stopping]:
            yield (
                f"A vehicle that stays on {_some(places)} is in the doorway of {door}, and holds it open. "
                "Move the node, or say with `at` where the door is."
            )
    for lift, nodes in gates.near_cabins.items():
        if places := [node for node in nodes if node not in gates.no_stopping]:
            yield (
                f"A vehicle that stays on {_some(places)} may reach into the door of {lift}, which is not "
                "held for it. Move the node further from the cabin."
            )


def _unreachable_machines(plant: Plant) -> list[str]:
    flows, lost = Flows(plant, roadmaps(plant)), []
    for product in plant.products.values():
        origins, routing = {product.source}, flows.routings[product.name]
        for step, machines in enumerate(product.operations):
            origins = {name for origin in origins for name in flows.options(routing, step, origin)}
            lost += [f"{name} for {product.name}" for name in machines if name not in origins]
    return list(dict.fromkeys(lost))


def describe(findings: dict[str, Any]) -> str:
    """Write the findings as plain text, so that no name can be taken for terminal markup."""
    lines = [f"{findings['name']} is a valid plant.", ""]
    for label, text in _rows(findings):
        lines += _wrapped(f"{label:<14}", text) if text else [""]
    for warning in findings["warnings"]:
        lines += ["", *_wrapped("warning: ", warning)]
    return "\n".join(lines)


def _rows(findings: dict[str, Any]) -> Iterator[tuple[str, str]]:
    places = {"parking": "parking place", "chargers": "charger", "zones": "zone"}
    counts = [_count(findings["nodes"], "node"), _count(findings["edges"], "one-way edge")]
    yield "Layout", ", ".join([*counts, *(_count(len(findings[key]), word) for key, word in places.items())])
    for key in ("sources", "machines", "sinks", *filter(findings.get, ("doors", "lifts"))):
        yield key.capitalize(), _some(findings[key])
    if findings["stores"]:
        yield "Stores", _some(findings["stores"])
    routes = {
        name: _count(steps, "operation") if steps else "transport"
        for name, steps in findings["products"].items()
    }
    listed = _some(f"{name} ({route})" for name, route in routes.items())
    yield "Products", listed if routes else "none; each job must say where it goes, with `from` and `to`"
    yield (
        "Fleet",
        _some(f"{count} of type {kind}" for kind, count in Counter(findings["vehicles"].values()).items()),
    )
    yield "Policy", findings["policy"]
    yield "", ""
    if findings["products"]:
        yield from _capacity(findings)
    kept = "the no-deadlock promise holds for this layout and fleet"
    yield "Traffic", kept if findings["deadlock_free"] else "the no-deadlock promise does NOT hold; see below"


def _capacity(findings: dict[str, Any]) -> Iterator[tuple[str, str]]:
    limit, arrivals = findings["max_jobs_per_hour"], findings["arrivals_per_hour"]
    yield "Limit", f"{limit:.2f} jobs an hour with this fleet and mix, before losses to buffers and traffic"
    yield "Bottleneck", findings["bottleneck"]
    uses = {
        **findings["machine_use_at_limit"],
        **{f"type {k}": v for k, v in findings["vehicle_use_at_limit"].items()},
    }
    busiest = sorted(uses, key=lambda name: -round(uses[name], 2))
    yield "Use at limit", _some(f"{name} {uses[name]:.0%}" for name in busiest)
    if useful := findings["useful_vehicles"]:
        most = findings["max_jobs_per_hour_with_any_fleet"]
        yield (
            "Fleet size",
            f"the machines' limit of {most:.2f} jobs an hour takes {_count(useful, 'vehicle')} or more",
        )
    else:
        yield "Fleet size", "no machine caps the output, so each added vehicle raises the limit"
    if not arrivals:
        yield "Arrivals", "none are simulated; set simulation.arrivals_per_hour for demo and simulate"
    elif arrivals > limit:
        yield (
            "Arrivals",
            f"{arrivals:g} an hour in simulation, which is over the limit, so a backlog will grow",
        )
    else:
        yield "Arrivals", f"{arrivals:g} an hour in simulation, {arrivals / limit:.0%} of the limit"


def _wrapped(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=label, subsequent_indent=" " * len(label), break_on_hyphens=False
    )


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    more = f" and {len(listed) - _LISTED} more" if len(listed) > _LISTED else ""
    return ", ".join(listed[:_LISTED]) + more or "none"
