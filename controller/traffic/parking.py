"""The bays: parking places that can all be full at once without cutting anything off.

With a bay for every vehicle, any jam can be undone by parking the vehicles one after another.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import networkx as nx

from controller.model.gate_map import GateMap
from controller.model.plant import Plant
from controller.model.roadmap import Roadmap, every_map
from controller.traffic.cells import Cells
from controller.traffic.connectivity import Connectivity, EdgeList
from controller.traffic.facing import at_start

_SPARE_TRIALS = 300


class Parking:
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap], cells: Cells) -> None:
        self._plant = plant
        self._cells = cells
        self._roadmaps = roadmaps
        self._index = index = {name: number for number, name in enumerate(plant.layout.nodes)}
        self._maps = maps = every_map(roadmaps)
        self.edges = {key: EdgeList(maps[key], cells.footprints[key]) for key in maps}
        self._regions = {name: Connectivity(edges, ()) for name, edges in self.edges.items()}
        self.station_nodes = list(
            dict.fromkeys(index[node] for s in plant.stations.values() for node in (s.drop, s.pick) if node)
        )
        self._chargers = [index[name] for name in plant.layout.chargers]
        self._home = {name: self._home_region(name) for name in maps}

        layout = plant.layout
        offered = [*layout.parking, *layout.chargers, *(vehicle.start for vehicle in plant.vehicles.values())]
        self.bays = self._accept([index[name] for name in dict.fromkeys(offered)])
        self.rejected = [name for name in layout.parking if index[name] not in self.bays]
        self.shortfall = self._share_out(self.bays)[1]
        # Other nodes that would do. They stand in for missing bays, and `check` proposes them.
        self.spare = self._find_spare() if self.shortfall else []
        self.bays_of = self._share_out(self.bays + self.spare)[0]
        for key in (key for key in maps if key not in roadmaps):
            of_type = self.bays_of[maps[key].type.name]
            self.bays_of[key] = frozenset(bay for bay in of_type if self.is_at_home(key, bay))

    def _home_region(self, kind: str) -> int:
        """The part of the floor where this type works: the one with most of its stations."""
        name = self._maps[kind].type.name
        fleet = [vehicle for vehicle in self._plant.vehicles.values() if vehicle.type.name == name]
        starts = [at_start(self._maps[name], vehicle.start, vehicle.heading).poses[0] for vehicle in fleet]
        docks = [pose for node in self.station_nodes for pose in self._maps[kind].ends_at(node)]
        reached = [pose for pose in docks if self._regions[name].leads_to(starts[0], pose)] or starts
        region, node_of = self._regions[kind].region, self._maps[kind].node_of
        if reached is not starts:
            reached = list({(region[pose], node_of[pose]): pose for pose in reached}.values())
        return Counter(region[pose] for pose in reached).most_common(1)[0][0]

    def is_at_home(self, kind: str, pose: int) -> bool:
        """A vehicle can get from the pose to its stations and back. For a node: from some pose on it."""
        regions = self._regions[kind]
        if self._maps[kind].headings and pose < len(self._index):
            return self._home[kind] in regions.regions_at(pose)
        return regions.region[pose] == self._home[kind]

    def _home_poses(self, kind: str, node: int) -> list[int]:
        return [pose for pose in self._maps[kind].ends_at(node) if self.is_at_home(kind, pose)]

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
        return all(self._leave_whole_for(kind, bays) for kind in self._maps)

    def _leave_whole_for(self, kind: str, bays: Sequence[int]) -> bool:
        edges = self.edges[kind]
        obstructs = {bay: edges.through(self._standing_cells(bay)) for bay in bays}
        obstructions = Counter(edge for blocked in obstructs.values() for edge in blocked)
        floor = Connectivity(edges, obstructions)
        region = floor.region
        needed = [node for node in self.station_nodes + self._chargers if node not in obstructs]
        at_needed = [{region[pose] for pose in poses} for n in needed if (poses := self._home_poses(kind, n))]
        core = set.intersection(*at_needed) if at_needed else set()
        if at_needed and not core:
            return False
        hubs = self._hubs(kind, region, core)

        def joins(poses: set[int], leaving: bool) -> bool:
            # A vehicle that leaves a bay faces in ways that none does on the lanes, until it is back on them.
            ways = ((pose, hub) if leaving else (hub, pose) for pose in poses for hub in hubs)
            return any(region[pose] in core for pose in poses) or any(floor.leads_to(*way) for way in ways)

        for bay in bays:
            if core and (poses := self._home_poses(kind, bay)):
                own = [edges.edges[edge] for edge in obstructs[bay] if obstructions[edge] == 1]
                own = [ends for ends in own if not self._maps[kind].is_estimate(ends[0])]
                back = [(end, start) for start, end in own]
                if not all(joins(_reached(pose, own), leaving=True) for pose in poses):
                    return False
                if not any(joins(_reached(pose, back), leaving=False) for pose in poses):
                    return False
        return True

    def _hubs(self, kind: str, region: list[int], core: set[int]) -> list[int]:
        """A pose in each of these regions, where there are more poses than nodes."""
        if len(region) == len(self._index):
            return []
        return list(
            {region[pose]: pose for pose in self._maps[kind].real_poses if region[pose] in core}.values()
        )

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
