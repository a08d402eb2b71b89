"""Finds the chargers on which a vehicle stands in the way of others."""

from collections.abc import Iterator, Mapping

from scipy.sparse.csgraph import dijkstra

from controller.model.plant import Plant
from controller.model.roadmap import Roadmap, adjacency, roadmaps
from controller.settings import Settings
from controller.traffic.cells import Cells
from controller.traffic.parking import Parking


def chargers_in_the_way(plant: Plant, settings: Settings) -> Iterator[str]:
    """A vehicle that must charge gives way to nobody, so all that it takes up is shut meanwhile."""
    charging = [name for name, kind in plant.vehicle_types.items() if kind.battery]
    if len(plant.vehicles) < 2 or not charging or not plant.layout.chargers:
        return
    maps = roadmaps(plant)
    cells = Cells(plant, maps, settings.clearance)
    parking = Parking(plant, maps, cells)
    used = {kind: _edges_between(roadmap, parking.station_nodes) for kind, roadmap in maps.items()}
    for charger in plant.layout.chargers:
        node = maps[charging[0]].index[charger]
        kinds = [kind for kind in charging if parking.is_at_home(kind, node)]
        taken = {cell for kind in kinds for cell in cells.footprints[kind].at_node[node]}
        blocked = sorted(
            (edges.edges[edge], kind)
            for kind, edges in parking.edges.items()
            for edge in edges.through(taken)
            if edges.edges[edge] in used.get(kind, ())
        )
        if blocked:
            yield _warning(plant, charger, maps, *blocked[0])
        elif kinds and node not in parking.bays and node not in parking.station_nodes:
            yield (
                f"A vehicle that charges at {charger} shuts off a parking place or another charger until "
                "it is done. Move the charger onto a spur of its own."
            )


def _warning(
    plant: Plant, charger: str, maps: Mapping[str, Roadmap], edge: tuple[int, int], kind: str
) -> str:
    start, end = (maps[kind].names[node] for node in edge)
    zones = [
        name for name, nodes in plant.layout.zones.items() if charger in nodes and {start, end} & set(nodes)
    ]
    if zones and charger not in (start, end):
        return (
            f"A vehicle that charges at {charger} holds the zone {zones[0]}, and so blocks the lane "
            f"from {start} to {end} until it is done. Take {charger} out of the zone, or move the charger."
        )
    return (
        f"A vehicle that charges at {charger} blocks the lane from {start} to {end} until it is done. "
        "Move the charger onto a spur of its own, clear of the lanes."
    )


def _edges_between(roadmap: Roadmap, docks: list[int]) -> set[tuple[int, int]]:
    """Those on a quickest way from one station to another."""
    graph, edges = adjacency(roadmap.exits), set()
    for start in docks:
        times, leading = dijkstra(graph, indices=start, return_predecessors=True)
        before, seen = leading.tolist(), {start}
        for dock in docks:
            node = min(roadmap.goal_poses([dock]), key=times.__getitem__)
            while node not in seen and before[node] >= 0:
                seen.add(node)
                edges.add((before[node], node))
                node = before[node]
    return edges
