"""Space as cells, each held by one vehicle at a time.

Every node is a cell, and driving an edge takes the cells of both its ends. Each further conflict (two
close nodes, a node beside a lane, a crossing, a zone, a lift, a dock's depth) is one more cell, taken by
exactly those concerned. So two vehicles can touch only if they hold a common cell.

This file does that for circles on straight lanes. `swept_cells.py` does it for any other floor.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import product

from controller.model.gate_map import GateMap, shafts
from controller.model.plant import Plant
from controller.model.roadmap import Roadmap, every_map
from controller.traffic.docking import Docks
from controller.traffic.geometry import Geometry

Lane = tuple[int, int]
_ROUNDING = 1e-9


class Footprint:
    """The cells that a vehicle takes in each pose of one roadmap, and on each move."""

    def __init__(
        self, roadmap: Roadmap, at_node: list[list[int]], on_move: Callable[[int, int], Sequence[int]]
    ) -> None:
        self.at_node = [tuple(cells) for cells in at_node]
        # For each pose and each exit from it: the cells that the drive takes beyond those already held.
        self.gained: list[dict[int, tuple[int, ...]]] = [
            {
                end: tuple(cell for cell in (*at_node[end], *on_move(start, end)) if cell not in held)
                for end in exits
            }
            for start, (exits, held) in enumerate(zip(roadmap.exits, self.at_node, strict=True))
        ]

    def on_edge(self, start: int, end: int) -> tuple[int, ...]:
        return self.at_node[start] + self.gained[start][end]


class Cells:
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap], clearance: float) -> None:
        nodes = len(plant.layout.nodes)
        self.count = nodes
        radii = sorted({kind.radius for kind in plant.vehicle_types.values()})
        self._at_node = {radius: [[node] for node in range(nodes)] for radius in radii}
        self._on_lane: dict[float, dict[Lane, list[int]]] = {radius: defaultdict(list) for radius in radii}
        maps = every_map(roadmaps)
        self.are_swept = bool(radii) and not _is_plain(plant, roadmaps)
        if radii:
            self._add_zones(plant)
        if self.are_swept:
            self.footprints = self._swept(plant, maps, self._at_node[radii[0]], clearance)
        else:
            if radii:
                self._add_encounters(plant, radii, clearance)
                self._add_docking(plant, clearance)
                self._part_wedged(plant)
            self.footprints = {key: self._of_circle(roadmap) for key, roadmap in maps.items()}
        del self._at_node, self._on_lane

    def _of_circle(self, roadmap: Roadmap) -> Footprint:
        at_node, on_lane = self._at_node[roadmap.type.radius], self._on_lane[roadmap.type.radius]
        return Footprint(roadmap, at_node, lambda start, end: on_lane.get(_lane(start, end), ()))

    def _swept(
        self, plant: Plant, maps: Mapping[str, Roadmap], at_node: list[list[int]], clearance: float
    ) -> dict[str, Footprint]:
        from controller.traffic.swept_cells import SweptCells  # a plain floor need not wait for shapely

        swept = SweptCells(plant, maps, at_node, self.count, clearance)
        self.count = swept.count

        def footprint(key: str) -> Footprint:
            return Footprint(
                maps[key], swept.at_pose[key], lambda *ends: swept.on_manoeuvre[key].get(ends, ())
            )

        return {key: footprint(key) for key in maps}

    def _share(self, *takers: list[int]) -> None:
        for cells in takers:
            cells.append(self.count)
        self.count += 1

    def _add_zones(self, plant: Plant) -> None:
        index = {name: number for number, name in enumerate(plant.layout.nodes)}
        layout, doorways = plant.layout, GateMap(plant).doorways
        # One that is in a lift's door holds the lift, so nobody may be booked into that before it.
        cabins = [*((*lift.nodes, *doorways[name]) for name, lift in layout.lifts.items()), *shafts(layout)]
        for zone in (*layout.zones.values(), *cabins):
            self._share(*(at_node[index[name]] for at_node in self._at_node.values() for name in set(zone)))

    def _add_encounters(self, plant: Plant, radii: list[float], clearance: float) -> None:
        found = Geometry(plant.layout).encounters(2 * radii[-1] + clearance)
        for lane, other in found.crossings:
            self._share(*(on_lane[each] for on_lane in self._on_lane.values() for each in (lane, other)))
        for mine, theirs in product(radii, repeat=2):
            reach = mine + theirs + clearance - _ROUNDING
            for node, neighbour, gap in found.close_nodes:
                if gap < reach:
                    self._share(self._at_node[mine][node], self._at_node[theirs][neighbour])
            for node, lane, gap, gap_to_end in found.node_by_lane:
                if gap < reach <= gap_to_end:
                    self._share(self._at_node[mine][node], self._on_lane[theirs][lane])

    def _add_docking(self, plant: Plant, clearance: float) -> None:
        depths = dict.fromkeys(self._at_node, 0.0)
        for kind in plant.vehicle_types.values():
            depths[kind.radius] = max(depths[kind.radius], kind.docking_depth)
        if not any(depths.values()):
            return
        docks = Docks(plant)
        for dock, mine, theirs in product(docks.nodes, filter(depths.get, depths), depths):
            cells, at_node, reach = (
                self._at_node[mine][dock],
                self._at_node[theirs],
                mine + theirs + clearance,
            )
            for node in docks.nodes_within(dock, depths[mine], depths[theirs], reach):
                if set(cells).isdisjoint(at_node[node]):
                    self._share(cells, at_node[node])
            for lane in docks.lanes_within(dock, depths[mine], reach):
                if set(cells).isdisjoint(
                    (*at_node[lane[0]], *at_node[lane[1]], *self._on_lane[theirs][lane])
                ):
                    self._share(cells, self._on_lane[theirs][lane])

    def _part_wedged(self, plant: Plant) -> None:
        """Two vehicles could each stand in the other's only way out: at a sharp merge, or beside a dock."""
        index = {name: number for number, name in enumerate(plant.layout.nodes)}
        if self.count == len(index):
            return
        exits: dict[int, list[int]] = defaultdict(list)
        for start, end in plant.layout.edges:
            exits[index[start]].append(index[end])
        holders: dict[int, list[tuple[float, int]]] = defaultdict(list)
        for radius, at_node in self._at_node.items():
            for node, cells in enumerate(at_node):
                for cell in cells[1:]:
                    holders[cell].append((radius, node))

        def way_out(radius: float, node: int, end: int) -> list[int]:
            return self._at_node[radius][end] + self._on_lane[radius].get(_lane(node, end), [])

        def shuts_in(standing: tuple[float, int], radius: float, node: int) -> bool:
            taken, ends = set(self._at_node[standing[0]][standing[1]]), exits[node]
            is_open = not ends or any(taken.isdisjoint(way_out(radius, node, end)) for end in ends)
            return not is_open and taken.isdisjoint(self._at_node[radius][node])

        wedged = {
            (min(one, other), max(one, other))
            for one in product(self._at_node, exits)
            for cell in way_out(*one, exits[one[1]][0])
            for other in holders.get(cell, ())
            if shuts_in(other, *one) and shuts_in(one, *other)
        }
        for pair in sorted(wedged):
            self._share(*(self._at_node[radius][node] for radius, node in pair))


def _is_plain(plant: Plant, roadmaps: Mapping[str, Roadmap]) -> bool:
    """Every vehicle is one circle, and every lane a straight line."""
    layout = plant.layout
    return not (
        any(len(each.names) > len(layout.nodes) or each.type.empty for each in roadmaps.values())
        or any(each.curve or each.rules.envelope for edge in layout.edges.values() for each in edge.variants)
        or any(node.for_type(kind).rules.envelope for node in layout.nodes.values() for kind in roadmaps)
    )


def _lane(start: int, end: int) -> Lane:
    return (start, end) if start < end else (end, start)
