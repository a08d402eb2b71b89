"""The bays: parking places that can all be full at once without cutting anything off.

With a bay for every vehicle, any jam can be undone by parking the vehicles one after another.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import networkx as nx

from controller.model.gate_map import GateMap
from controller.model.plant import Plant
from controller.model.roadmap import Roadmap
from controller.traffic.cells import Cells
from controller.traffic.connectivity import Connectivity, EdgeList

_SPARE_TRIALS = 300


class Parking:
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap], cells: Cells) -> None:
        self._plant = plant
        self._cells = cells
        self._roadmaps = roadmaps
        self._index = index = {name: number for number, name in enumerate(plant.layout.nodes)}
        self.edges = {name: EdgeList(roadmaps[name], cells.footprints[name]) for name in roadmaps}
        self._regions = {name: Connectivity(edges, ()) for name, edges in self.edges.items()}
        self.station_nodes = list(
            dict.fromkeys(index[node] for s in plant.stations.values() for node in (s.drop, s.pick) if node)
        )
        self._chargers = [index[name] for name in plant.layout.chargers]
        self._home = {name: self._home_region(name) for name in roadmaps}

        layout = plant.layout
        offered = [*layout.parking, *layout.chargers, *(vehicle.start for vehicle in plant.vehicles.values())]
        self.bays = self._accept([index[name] for name in dict.fromkeys(offered)])
        self.rejected = [name for name in layout.parking if index[name] not in self.bays]
        self.shortfall = self._share_out(self.bays)[1]
        # Other nodes that would do. They stand in for missing bays, and `check` proposes them.
        self.spare = self._find_spare() if self.shortfall else []
        self.bays_of = self._share_out(self.bays + self.spare)[0]

    def _home_region(self, kind: str) -> int:
        """The part of the floor where this type works: the one with most of its stations."""
        regions = self._regions[kind]
        starts = [self._index[v.start] for v in self._plant.vehicles.values() if v.type.name == kind]
        reached = [node for node in self.station_nodes if regions.can_reach(starts[0], node)] or starts
        return Counter(regions.region[node] for node in reached).most_common(1)[0][0]

    def is_at_home(self, kind: str, node: int) -> bool:
        """A vehicle of this type can get from the node to its stations and back."""
        return self._regions[kind].region[node] == self._home[kind]

    def _accept(self, offered: list[int]) -> list[int]:
        offered = [
            node
            for node in offered
            if node not in self.station_nodes and any(self.is_at_home(kind, node) for kind in self._roadmaps)
        ]
        return self._extend([], offered)

    def _extend(self, bays: list[int], offered: list[int]) -> list[int]:
        """Halving finds the few bad ones among many with few checks."""
        if not offered or self._leave_floor_whole(bays + offered):
            return bays + offered
        if len(offered) == 1:
            return bays
        half = len(offered) // 2
        return self._extend(self._extend(bays, offered[:half]), offered[half:])

    def _leave_floor_whole(self, bays: Sequence[int]) -> bool:
        return all(self._leave_whole_for(kind, bays) for kind in self._roadmaps)

    def _leave_whole_for(self, kind: str, bays: Sequence[int]) -> bool:
        edges = self.edges[kind]
        obstructs = {bay: edges.through(self._standing_cells(bay)) for bay in bays}
        obstructions = Counter(edge for blocked in obstructs.values() for edge in blocked)
        region = Connectivity(edges, obstructions).region
        needed = [node for node in self.station_nodes + self._chargers if node not in obstructs]
        core = {region[node] for node in needed if self.is_at_home(kind, node)}
        if len(core) > 1:
            return False
        for bay in bays:
            if core and self.is_at_home(kind, bay):
                own = [edges.edges[edge] for edge in obstructs[bay] if obstructions[edge] == 1]
                back = [(end, start) for start, end in own]
                if not all(core & {region[node] for node in _reached(bay, way)} for way in (own, back)):
                    return False
        return True

    def _standing_cells(self, node: int) -> set[int]:
        footprints = self._cells.footprints
        return {
            cell
            for kind in footprints
            if self.is_at_home(kind, node)
            for cell in footprints[kind].at_node[node]
        }

    def _share_out(self, bays: list[int]) -> tuple[dict[str, frozenset[int]], dict[str, int]]:
        """The bays of each type, and how many each lacks. Types with different lanes share none."""
        usable = {kind: [bay for bay in bays if self.is_at_home(kind, bay)] for kind in self._roadmaps}
        vehicles = list(self._plant.vehicles.values())
        if all(len(some) == len(bays) for some in usable.values()):
            lacking = Counter(vehicle.type.name for vehicle in vehicles[len(bays) :])
            return dict.fromkeys(usable, frozenset(bays)), dict(lacking)
        # Vehicles are numbered from -1 downwards, to tell them from nodes.
        graph = nx.Graph()
        graph.add_nodes_from(~number for number in range(len(vehicles)))
        graph.add_edges_from(
            (~n, bay) for n, vehicle in enumerate(vehicles) for bay in usable[vehicle.type.name]
        )
        matching = nx.bipartite.maximum_matching(graph, top_nodes=[~n for n in range(len(vehicles))])
        owner = {bay: vehicles[~matching[bay]].type.name for bay in bays if bay in matching}
        lacking = Counter(vehicle.type.name for n, vehicle in enumerate(vehicles) if ~n not in matching)
        shares = {
            kind: frozenset(b for b in some if owner.get(b, kind) == kind) for kind, some in usable.items()
        }
        return shares, dict(lacking)

    def _find_spare(self) -> list[int]:
        degree = Counter(self._index[node] for edge in self._plant.layout.edges for node in edge)
        used = {*self.bays, *self.station_nodes, *self._chargers}
        gates = GateMap(self._plant)
        used.update(self._index[node] for node in gates.no_stopping)
        candidates = sorted((node for node in degree if node not in used), key=degree.__getitem__)
        bays, lacking = self.bays, self.shortfall
        for node in candidates[:_SPARE_TRIALS]:
            if any(self.is_at_home(kind, node) for kind in lacking):
                bays = self._extend(bays, [node])
                lacking = self._share_out(bays)[1]
        return bays[len(self.bays) :]


def _reached(start: int, edges: list[tuple[int, int]]) -> set[int]:
    exits = defaultdict(list)
    for node, end in edges:
        exits[node].append(end)
    seen, frontier = {start}, [start]
    while frontier:
        fresh = [end for end in exits[frontier.pop()] if end not in seen]
        seen.update(fresh)
        frontier += fresh
    return seen
