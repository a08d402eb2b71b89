"""How each vehicle faces at its start, and whether the layout's rules leave the ways that are needed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from adapters.files.entry import Entry
from controller.model.flows import Flows
from controller.model.plant import Plant, Product, Vehicle
from controller.model.roadmap import Roadmap, docks_of, has_rules, roadmaps
from controller.traffic.facing import at_start

_REMEDY = (
    "check the lanes' `orientation`, `turning` and `loads`, and the type's `reverses` and `turns_on_spot`"
)


def ruled_roadmaps(plant: Plant) -> dict[str, Roadmap]:
    """None at all for a plant in which nothing limits how vehicles drive."""
    return (
        roadmaps(plant) if any(has_rules(plant.layout, kind) for kind in plant.vehicle_types.values()) else {}
    )


def with_headings(plant: Plant, maps: Mapping[str, Roadmap], section: Entry) -> Plant:
    """A vehicle without one faces as if it had driven to its start, and the same way round as the others."""
    vehicles = dict(plant.vehicles)
    for kind, roadmap in maps.items():
        if (headings := roadmap.headings) is None:
            continue
        circuit, usual = roadmap.circuits(), None
        fleet = (vehicle for vehicle in plant.vehicles.values() if vehicle.type.name == kind)
        for vehicle in sorted(fleet, key=lambda each: each.heading is None):
            if vehicle.heading is None:
                node = roadmap.index[vehicle.start]
                poses = (*roadmap.ends_at(node), *headings.at[node])
                pose = min(
                    poses,
                    key=lambda each: (
                        not roadmap.exits[each],
                        each not in roadmap.ends_at(node),
                        circuit[each] != usual,
                    ),
                )
                vehicles[vehicle.name] = replace(vehicle, heading=headings.poses[pose].heading)
            else:
                pose = _stated_pose(roadmap, vehicle, section[vehicle.name]["heading"])
            usual = circuit[pose] if usual is None else usual
    return replace(plant, vehicles=vehicles)


def _stated_pose(roadmap: Roadmap, vehicle: Vehicle, entry: Entry) -> int:
    assert roadmap.headings is not None
    (pose,), node = at_start(roadmap, vehicle.start, vehicle.heading).poses, roadmap.index[vehicle.start]
    if roadmap.exits[node] and not roadmap.exits[pose]:
        headings = (roadmap.headings.poses[each].heading for each in roadmap.ends_at(node))
        choices = dict.fromkeys(f"{math.degrees(each):.0f}deg" for each in headings if each is not None)
        raise entry.error(
            f"facing {entry.shown}, it may not drive off {vehicle.start!r}; use {' or '.join(choices)}"
        )
    return pose


def check_ways(plant: Plant, maps: Mapping[str, Roadmap], root: Entry) -> None:
    """The lanes are there, as `reach.py` has found. This is about driving them as their rules demand."""
    for vehicle in plant.vehicles.values() if maps else ():
        roadmap, (pose,), _ = at_start(maps[vehicle.type.name], vehicle.start, vehicle.heading)
        needs = {"station": docks_of(plant), "charger": plant.layout.chargers if vehicle.type.battery else ()}
        for what, goals in needs.items():
            if goals and roadmap.times_to(*(roadmap.index[goal] for goal in goals))[pose] == math.inf:
                raise root["vehicles"][vehicle.name]["start"].error(
                    f"the lanes' rules leave it no way from {vehicle.start!r} to a {what}; {_REMEDY}"
                )
    flows = Flows(plant, maps) if maps else None
    for product in plant.products.values():
        if flows and (leg := _barred_leg(flows, product)):
            raise root["products"][product.name].error(
                f"the lanes' rules let no vehicle take {product.name!r} {leg} and come back empty; {_REMEDY}"
            )


def _barred_leg(flows: Flows, product: Product) -> str | None:
    routing, origins = flows.routings[product.name], [product.source]
    for names in (*product.operations, [product.sink]):
        reached = [
            name
            for name in names
            if any(not flows.needs_vehicle(at, name) or flows.carriers(routing, at, name) for at in origins)
        ]
        if not reached:
            return f"from {' or '.join(origins)} to {' or '.join(names)}"
        origins = reached
    return None


def unused_load_sets(plant: Plant) -> Iterator[str]:
    """A misspelt one would shut its lane without a word."""
    carried = {kind.load(name) for kind in plant.vehicle_types.values() for name in plant.products}
    named = {
        name
        for edge in plant.layout.edges.values()
        for each in edge.variants
        for name in each.rules.loads.sets
    }
    if unused := sorted(named - carried):
        yield (
            f"lanes admit the load sets {', '.join(unused)}, and no product is in them; "
            "list their products under the vehicle type's `load_sets`"
        )
