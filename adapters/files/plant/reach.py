"""Refuses a plant in which the fleet cannot get somewhere that it must, or cannot come back."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from adapters.files.entry import Entry
from controller.model.plant import Plant, Product, Station


class Reach:
    """The nodes that one vehicle type can reach.

    A circuit is a set of nodes in which each can be reached from every other.
    """

    def __init__(self, plant: Plant, vehicle_type: str) -> None:
        self._index = index = {name: number for number, name in enumerate(plant.layout.nodes)}
        edges = [ends for ends, edge in plant.layout.edges.items() if edge.permits(vehicle_type)]
        edges += plant.layout.rides
        ends = ([index[start] for start, _ in edges], [index[end] for _, end in edges])
        self._graph = csr_matrix((np.ones(len(edges)), ends), shape=(len(index), len(index)))
        self._circuits = connected_components(self._graph, connection="strong")[1]
        starts = [vehicle.start for vehicle in plant.vehicles.values() if vehicle.type.name == vehicle_type]
        self._reached = self._reachable_from(self._graph, starts)

    def circuit(self, node: str) -> int | None:
        """The number of the node's circuit, or None if no vehicle of this type can get there."""
        number = self._index[node]
        return int(self._circuits[number]) if self._reached[number] else None

    def connects(self, first: str | None, second: str | None) -> bool:
        return bool(first and second and self.circuit(first) == self.circuit(second) is not None)

    def cut_off(self, starts: list[str], goals: list[str]) -> list[str]:
        """The starts with no way to any of the goals."""
        leads_there = self._reachable_from(self._graph.T.tocsr(), goals)
        return [start for start in starts if not leads_there[self._index[start]]]

    def _reachable_from(self, graph: csr_matrix, nodes: list[str]) -> list[bool]:
        if not nodes:
            return [False] * len(self._index)
        steps = dijkstra(graph, indices=[self._index[node] for node in nodes], min_only=True, unweighted=True)
        return list(np.isfinite(steps).tolist())


def check_reach(plant: Plant, root: Entry) -> None:
    reaches = {name: Reach(plant, name) for name in plant.vehicle_types}
    _check_vehicles(plant, reaches, root)
    _check_stations(plant, reaches, root["stations"])
    for product in plant.products.values():
        _check_route(plant, product, reaches, root["products"][product.name])


def _docks(station: Station) -> Iterator[tuple[str, str]]:
    for key, node in (("drop", station.drop), ("pick", station.pick)):
        if node is not None:
            yield key, node


def _check_vehicles(plant: Plant, reaches: dict[str, Reach], root: Entry) -> None:
    docks = [node for station in plant.stations.values() for _, node in _docks(station)]
    for name, kind in plant.vehicle_types.items():
        starts = {v.start: v.name for v in plant.vehicles.values() if v.type is kind}
        if kind.battery and not plant.layout.chargers:
            raise root["vehicle_types"][name]["battery"].error(
                f"{name!r} has a battery but the layout has no charger; add `chargers: [NODE]` to the layout"
            )
        needs = {"station": docks, "charger": list(plant.layout.chargers) if kind.battery else []}
        for what, goals in needs.items():
            for start in reaches[name].cut_off(list(starts), goals) if goals else ():
                raise root["vehicles"][starts[start]]["start"].error(
                    f"no {what} can be reached from {start!r}; add a lane that type {name!r} may use "
                    "(lanes are one-way without `two_way: true`), or start elsewhere"
                )


def _check_stations(plant: Plant, reaches: dict[str, Reach], section: Entry) -> None:
    docks = [
        (station.name, key, node) for station in plant.stations.values() for key, node in _docks(station)
    ]
    circuits = {
        node: [
            (name, circuit) for name, reach in reaches.items() if (circuit := reach.circuit(node)) is not None
        ]
        for _, _, node in docks
    }
    for station, key, node in docks:
        if not circuits[node]:
            raise section[station][key].error(
                f"station {station} is unreachable: no vehicle has a way to {node!r}; add a lane to it, "
                "and check the direction and `vehicle_types` of those nearby"
            )
    served = Counter(circuit for _, circuit in {(name, c) for name, _, node in docks for c in circuits[node]})
    lonely = [dock for dock in docks if all(served[circuit] == 1 for circuit in circuits[dock[2]])]
    if lonely and len(plant.stations) > 1:
        # If two stations are cut off from each other, name the one that no vehicle starts beside.
        starts = [vehicle.start for vehicle in plant.vehicles.values()]
        station, key, node = min(
            lonely, key=lambda dock: any(r.connects(dock[2], s) for r in reaches.values() for s in starts)
        )
        raise section[station][key].error(
            f"station {station} is unreachable on a round trip: no way leads from {node!r} to another "
            "station and back; add the missing lane, or make its lane `two_way: true`"
        )


def _check_route(plant: Plant, product: Product, reaches: dict[str, Reach], entry: Entry) -> None:
    carriers = [reaches[name] for name, kind in plant.vehicle_types.items() if kind.carries(product.name)]
    if not carriers:
        raise entry.error(f"no vehicle may carry {product.name!r}; add it to a vehicle type's `products`")
    origins = [plant.stations[product.source]]
    for step, names in enumerate([*product.operations, plant.ends(product.sink)]):
        reached = [
            station
            for station in (plant.stations[name] for name in names)
            if any(_moves(origin, station, carriers) for origin in origins)
        ]
        if not reached:
            place = entry["operations"].items()[step] if step < len(product.operations) else entry["sink"]
            raise place.error(
                f"{' or '.join(names)} is unreachable from {' or '.join(o.name for o in origins)}: "
                f"no vehicle that carries {product.name!r} can drive there and back; add a lane between them"
            )
        origins = reached


def _moves(origin: Station, destination: Station, carriers: list[Reach]) -> bool:
    stays = origin is destination and origin.processes and origin.requeue and origin.reports_jobs
    return stays or any(reach.connects(origin.pick, destination.drop) for reach in carriers)
