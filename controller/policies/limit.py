"""The most that a shop can deliver with its mix held, and what stands in the way of more.

Every batch is taken to be full. Buffers, set-ups, rework, traffic, acceleration, charging and breakdowns are
left out. Each can only lower the output.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from controller.errors import InputError
from controller.model.plant import Plant
from controller.model.roadmap import roadmaps
from controller.policies.fluid import FluidShop, Solution

_TOLERANCE = 1e-6
# A job whose source and sink share a node, with no handling time, would take no time at all.
_SHORTEST_CYCLE = 1e-3
_NAMED_MACHINES = 8


@dataclass(frozen=True, slots=True)
class Limit:
    jobs_per_hour: float
    bottleneck: str  # a phrase, such as "machines M1 and M4"
    bottleneck_machines: tuple[str, ...]
    fleet_is_bottleneck: bool  # another vehicle would raise the limit
    useful_vehicles: int | None  # more do not raise the limit; None where no machine ever caps it
    unlimited_fleet_jobs_per_hour: float | None
    machine_use: Mapping[str, float]  # at the limit, 0 to 1
    vehicle_use: Mapping[str, float]  # by type


def find_limit(plant: Plant, mix: Mapping[str, float] | None = None) -> Limit:
    """`mix` gives a weight to each product. Without one, all products count alike."""
    shop = FluidShop(plant, roadmaps(plant), _weights(plant, mix))
    if shop.impossible or not shop.shares:
        names = ", ".join(shop.impossible) or "any product"
        idle = dict.fromkeys(shop.machine_load, 0.0), dict.fromkeys(shop.fleet, 0.0)
        return Limit(0.0, f"no vehicle of the fleet can carry {names}", (), True, None, None, *idle)

    program, largest = shop.busiest(shop.machines() + shop.fleets())
    best = program.solve()
    cycle = max(best.values[largest], _SHORTEST_CYCLE)
    machines = tuple(name for name in shop.machine_load if best.duals["machine", name] < -_TOLERANCE)
    program, largest = shop.busiest(shop.machines())
    machine_cycle = program.solve().values[largest]
    short_of_vehicles = cycle > machine_cycle * (1 + _TOLERANCE)
    # The duals share the blame out, and add up to 1.
    if short_of_vehicles and -sum(best.duals["machine", name] for name in machines) < 0.5:
        machines = ()
    capped = machine_cycle > _TOLERANCE
    at_limit = _least_driving(shop, cycle)
    return Limit(
        jobs_per_hour=3600 / cycle,
        bottleneck=_describe(machines, short_of_vehicles),
        bottleneck_machines=machines,
        fleet_is_bottleneck=short_of_vehicles,
        useful_vehicles=_useful_vehicles(shop, machine_cycle) if capped else None,
        unlimited_fleet_jobs_per_hour=3600 / machine_cycle if capped else None,
        machine_use={
            name: min(1.0, at_limit.total(load) / cycle) for name, load in shop.machine_load.items()
        },
        vehicle_use={
            name: min(1.0, at_limit.total(load) / cycle / shop.fleet[name])
            for name, load in shop.vehicle_load.items()
        },
    )


def _weights(plant: Plant, mix: Mapping[str, float] | None) -> Mapping[str, float]:
    for name, weight in (mix or {}).items():
        if name not in plant.products:
            raise InputError(f"the mix names {name!r}; the products are {', '.join(plant.products)}")
        if not 0 <= weight < math.inf:
            raise InputError(f"the mix gives {name} the weight {weight}; use a number of 0 or more")
    return mix if mix and any(mix.values()) else dict.fromkeys(plant.products, 1.0)


def _least_driving(shop: FluidShop, cycle: float) -> Solution:
    """Flows that deliver a job every `cycle` seconds with the smallest share of the fleet."""
    program, _ = shop.busiest(shop.fleets())
    for name, load, _ in shop.machines():
        program.rows[name] = {**load, program.variable(): 1.0}
        program.targets[name] = cycle * (1 + _TOLERANCE / 10)
    # Among equals, no type drives more than it must.
    for load in shop.vehicle_load.values():
        for variable, seconds in load.items():
            program.costs[variable] += 1e-4 * seconds / len(shop.plant.vehicles)
    return program.solve()


def _useful_vehicles(shop: FluidShop, machine_cycle: float) -> int:
    """A mixed fleet is grown or shrunk in its present proportions."""
    flows = _least_driving(shop, machine_cycle)
    needs = (flows.total(load) / machine_cycle for load in shop.vehicle_load.values())
    return max(1, sum(math.ceil(need - _TOLERANCE) for need in needs))


def _describe(machines: tuple[str, ...], short_of_vehicles: bool) -> str:
    if not machines:
        return "the fleet"
    names = list(machines[:_NAMED_MACHINES])
    if len(machines) > len(names):
        names.append(f"{len(machines) - len(names)} more")
    phrase = f"machines {', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else f"machine {names[0]}"
    return f"the fleet, together with {phrase}" if short_of_vehicles else phrase
