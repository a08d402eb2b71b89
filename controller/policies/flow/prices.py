"""What a second of each machine and vehicle is worth, from the duals of the flow program.

The duals of the limit itself are all or nothing: a machine at 99% would be free. So the shop is priced
just under its limit, with a cost for each resource that climbs as a queue does near full load.
"""

from collections.abc import Collection, Hashable, Mapping
from itertools import pairwise
from typing import TypedDict

from controller.model.plant import Plant
from controller.model.roadmap import Roadmap
from controller.policies.fluid import FluidShop, Program, Terms

LOAD = 0.95  # the share of the limit at which the shop is priced
_BANDS = [1 - 0.8**step for step in range(22)]  # of utilisation, finer towards 1


class Prices(TypedDict):
    """Plain JSON, as the result of a `Compute` must be. The dearest machine or vehicle costs 1."""

    machines: dict[str, float]
    fleets: dict[str, float]  # by vehicle type
    drops: dict[str, dict[str, float]]  # by type and station: seconds of driving that ending there commits to
    picks: dict[str, dict[str, float]]  # and that starting there settles
    cycle: float  # seconds between two finished jobs
    trip: float  # seconds of a typical loaded trip
    shares: dict[str, list[dict[str, float]]]  # by product and step: how the work divides among machines


def neutral_prices(plant: Plant) -> Prices:
    """What is used until the program has been solved."""
    return Prices(
        machines={machine.name: 1.0 for machine in plant.machines},
        fleets=dict.fromkeys(plant.vehicle_types, 0.3 if plant.machines else 1.0),
        drops={},
        picks={},
        cycle=0.0,
        trip=_straight_trip(plant),
        shares={},
    )


def find_prices(
    plant: Plant,
    roadmaps: Mapping[str, Roadmap],
    mix: Mapping[str, float],
    down: Collection[str],
    fleet: Mapping[str, float],
) -> Prices | None:
    """`fleet` is how many vehicles of each type are at work, on average. None if nothing can be made."""
    shop = FluidShop(plant, roadmaps, mix, down)
    shop.fleet.update(fleet)
    if not shop.shares:
        return None
    resources = shop.machines() + shop.fleets()
    program, largest = shop.busiest(resources)
    cycle = max(program.solve().values[largest], 1e-3) / LOAD

    program = shop.program.copy()
    for name, terms, size in resources:
        _add_congestion(program, name, terms, size, cycle)
    solution = program.solve()
    # A resource that stays unused has no one dual, and its first second is not free.
    worth = {name: max(1.0, -solution.duals[name]) for name, _, _ in resources}
    dearest = max(worth.values())

    def potentials(end: str) -> dict[str, dict[str, float]]:
        return {
            kind: {
                station: solution.duals[end, kind, station] / worth["fleet", kind]
                for station in plant.stations
                if (end, kind, station) in solution.duals
            }
            for kind in shop.fleet
        }

    shares: dict[str, list[dict[str, float]]] = {
        name: [{} for _ in plant.products[name].operations] for name in shop.shares
    }
    for (product, step, machine), terms in shop.visits.items():
        if (share := solution.total(terms) / shop.shares[product]) > 1e-6:
            shares[product][step][machine] = share
    return Prices(
        machines={name: worth["machine", name] / dearest for name in shop.machine_load},
        fleets={name: worth["fleet", name] / dearest for name in shop.fleet},
        drops=potentials("drop"),
        picks=potentials("pick"),
        cycle=cycle,
        trip=max(1.0, shop.typical_trip()),
        shares=shares,
    )


def _straight_trip(plant: Plant) -> float:
    """A guess at a trip that needs no route search: once across the floor."""
    nodes = [plant.layout.nodes[station.pick or station.drop or ""] for station in plant.stations.values()]
    across = max(nodes[0].distance_to(node.x, node.y) for node in nodes)
    return max(
        1.0, min(across / kind.speed + 2 * kind.handling_time for kind in plant.vehicle_types.values())
    )


def _add_congestion(program: Program, name: Hashable, load: Terms, size: float, cycle: float) -> None:
    """The load fills bands of utilisation, each dearer than the last."""
    row = program.rows[name] = dict(load)
    for low, high in pairwise(_BANDS):
        slope = (_jobs_present(high, size) - _jobs_present(low, size)) / ((high - low) * size)
        row[program.variable(cost=slope, upper=(high - low) * size * cycle)] = -1.0


def _jobs_present(utilisation: float, servers: float) -> float:
    """In service and in the queue, by Sakasegawa's approximation for an M/M/c queue."""
    queue: float = utilisation ** ((2 * (servers + 1)) ** 0.5) / (1 - utilisation)
    return servers * utilisation + queue
