"""Quickest ways on an empty floor, for each vehicle type."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from controller.model.headings import IN_LINE, Headings, Manoeuvre, apart
from controller.model.layout import Layout
from controller.model.plant import Outline, Plant, VehicleType
from controller.model.rules import ANY_LOAD_SET, EVERY_LOAD, NO_LANE_RULES, Load, due

# Two nodes may share a spot. A step must still take time, or the passing order could hold a cycle.
SHORTEST_STEP = 0.01
_CACHED_TIMES = 8_000_000
# A lane that may be driven either way round counts as this much slower backwards.
_RELUCTANCE = 1.05


class Roadmap:
    """The manoeuvres that one vehicle type may make, from pose to pose. `headings.py` says what those are.

    Where the layout has no rules for the type, its poses are just the nodes, in the layout's order.
    Starts and goals are always given as nodes, and a node's number is that of a pose.

    This map has all that the type may drive with any load, and serves for estimates. A vehicle is routed on
    `for_load`, which is another map only if the load changes the lanes or the vehicle's outline.
    """

    def __init__(self, layout: Layout, vehicle_type: VehicleType, docks: Collection[str] = ()) -> None:
        """`docks` are the nodes between which a vehicle must stay able to drive."""
        self.type = vehicle_type
        self.key = vehicle_type.name  # tells it from the maps of other types and loads
        self.loads: tuple[Load, ...] = ()  # those that it is for; none: all
        self.names = list(layout.nodes)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.rides = layout.rides
        self.node_of = list(range(len(self.names)))
        self.headings = Headings(layout, vehicle_type) if has_rules(layout, vehicle_type) else None
        self.minds_load = False  # its lanes, its outline or its actions depend on what it carries
        self.manoeuvres: list[dict[int, Manoeuvre]] = []
        self._by_load: dict[Load, Roadmap] = {}
        self._ends: list[list[int]] = []
        self._also_will_do: dict[int, list[int]] = {}
        if self.headings is None:
            self.exits: list[dict[int, float]] = [{} for _ in self.names]
            for edge in layout.edges_of(vehicle_type.name):
                seconds = max(SHORTEST_STEP, edge.length / edge.speed_for(vehicle_type.speed))
                self.exits[self.index[edge.start]][self.index[edge.end]] = seconds
            for (start, end), seconds in self.rides.items():
                self.exits[self.index[start]][self.index[end]] = max(SHORTEST_STEP, seconds)
        else:
            self._follow_rules(layout, self.headings, [self.index[name] for name in docks])
        self._prepare()

    def _prepare(self) -> None:
        self._backwards = adjacency(self.exits).T.tocsr()
        self._times: dict[tuple[int, ...], Sequence[float]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_times": {}}

    def _follow_rules(self, layout: Layout, headings: Headings, docks: list[int]) -> None:
        self.node_of = [pose.node for pose in headings.poses]
        self.names = [self.names[node] for node in self.node_of]
        self._choose_manoeuvres(layout, headings)
        self._ends = self._good_ends(headings, docks)
        self._also_will_do = self._good_starts(layout, headings)
        self._add_estimates(headings)
        classes, kind = _load_classes(layout, self.type), self.type.name
        actions = [action for edge in layout.edges_of(kind) for action in edge.rules.actions]
        actions += [action for node in layout.nodes.values() for action in node.for_type(kind).rules.actions]
        self.minds_load = bool(classes) or any(action.loads != EVERY_LOAD for action in actions)
        for load in classes:
            own = self._by_load[load] = copy(self)
            own.key, own.loads, own._by_load = f"{self.key}\n{load!r}", (load,), {}
            own._choose_manoeuvres(layout, headings)
            own._add_estimates(headings)
            own._prepare()

    def _choose_manoeuvres(self, layout: Layout, headings: Headings) -> None:
        self.exits, self.manoeuvres = [], []
        for manoeuvres in headings.manoeuvres:
            usable = [
                manoeuvre
                for manoeuvre in manoeuvres
                if all(map(manoeuvre.edge.rules.loads.admit, self.loads))
            ]
            exits: dict[int, float] = {}
            quickest: dict[int, Manoeuvre] = {}
            for manoeuvre in usable:
                if (seconds := self._seconds(layout, manoeuvre)) < exits.get(manoeuvre.end, math.inf):
                    exits[manoeuvre.end], quickest[manoeuvre.end] = seconds, manoeuvre
            self.exits.append(exits)
            self.manoeuvres.append(quickest)

    def _seconds(self, layout: Layout, manoeuvre: Manoeuvre) -> float:
        if manoeuvre.ride is not None:
            return max(SHORTEST_STEP, manoeuvre.ride)
        edge, kind = manoeuvre.edge, self.type
        actions = (*edge.rules.actions, *layout.nodes[edge.end].for_type(kind.name).rules.actions)
        driving = edge.length / edge.speed_for(kind.speed) * (_RELUCTANCE if manoeuvre.backwards else 1.0)
        standing = sum(action.time for action in due(actions, self.loads[0] if self.loads else None))
        return max(SHORTEST_STEP, driving + standing + manoeuvre.quarter_turns * kind.turn_time)

    def circuits(self) -> list[int]:
        """A number for each pose. Those with the same can be reached from each other."""
        return list(connected_components(adjacency(self.exits), connection="strong")[1].tolist())

    def _good_ends(self, headings: Headings, docks: list[int]) -> list[list[int]]:
        """For each node, its poses in the circuit with most docks. Any other may be a trap."""
        circuit = self.circuits()
        sizes = Counter(circuit)
        served = Counter(
            each for dock in set(docks) for each in {circuit[pose] for pose in headings.at[dock]}
        )
        entered = {end for exits in self.exits for end in exits}

        def rank(pose: int) -> tuple[bool, int, bool]:
            in_circuit = sizes[circuit[pose]] > 1
            return in_circuit, served[circuit[pose]] if in_circuit else 0, pose in entered

        return [[pose for pose in poses if rank(pose) == max(map(rank, poses))] for poses in headings.at]

    def _good_starts(self, layout: Layout, headings: Headings) -> dict[int, list[int]]:
        """Poses that no vehicle drives into. One that is put there need not go away and come back."""
        entered, found = {end for exits in self.exits for end in exits}, defaultdict(list)
        thetas = [node.for_type(self.type.name).theta for node in layout.nodes.values()]
        for pose in (pose for pose in self.real_poses if pose not in entered):
            node, heading, _ = headings.poses[pose]
            theta = thetas[node]
            faces_right = theta is None or (heading is not None and apart(heading, theta) <= IN_LINE)
            if faces_right and any(end in self.ends_at(self.node_of[end]) for end in self.exits[pose]):
                found[node].append(pose)
        return dict(found)

    def _add_estimates(self, headings: Headings) -> None:
        for node, poses in enumerate(self._ends):
            for pose in poses if headings.matters[node] else ():
                for end, seconds in self.exits[pose].items():
                    if seconds < self.exits[node].get(end, math.inf):
                        self.exits[node][end], self.manoeuvres[node][end] = (
                            seconds,
                            self.manoeuvres[pose][end],
                        )

    def for_load(self, load: Load) -> "Roadmap":
        return self._by_load.get(load) or self._by_load.get(ANY_LOAD_SET, self)

    @property
    def by_load(self) -> list["Roadmap"]:
        """The maps that vehicles of the type are routed on."""
        return list(self._by_load.values()) or [self]

    @property
    def outline(self) -> Outline:
        return self.type.outline(loaded=self.loads != (None,))

    @property
    def real_poses(self) -> list[int]:
        """Those that a vehicle can be in."""
        return [pose for poses in self.headings.at for pose in poses] if self.headings else self.node_of

    def is_estimate(self, pose: int) -> bool:
        """It stands for a whole node, and no vehicle is ever in it."""
        return self.headings is not None and pose < len(self.index) and self.headings.matters[pose]

    def ends_at(self, node: int) -> Sequence[int]:
        """The poses in which a trip to the node may end."""
        return self._ends[node] if self._ends else (node,)

    def goal_poses(self, goals: Iterable[int]) -> list[int]:
        """Those in which a vehicle counts as having got to one of these nodes."""
        each = ((goal, *self.ends_at(goal), *self._also_will_do.get(goal, ())) for goal in goals)
        return list(dict.fromkeys(pose for poses in each for pose in poses))

    def times_to(self, *goals: int) -> Sequence[float]:
        """Seconds from every pose to the nearest of these nodes."""
        times = self._times.get(goals)
        if times is None:
            if len(self._times) * len(self.names) > _CACHED_TIMES:
                del self._times[next(iter(self._times))]
            table = dijkstra(self._backwards, indices=self.goal_poses(goals), min_only=True)
            times = self._times[goals] = array("d", table.tobytes())
        return times

    def travel_time(self, start: str, goal: str) -> float:
        """Infinite where there is no way."""
        return self.times_to(self.index[goal])[self.index[start]]

    def poses_to(self, pose: int, goal: int) -> list[int] | None:
        """The poses of a quickest way to a node, both ends included."""
        times = self.times_to(goal)
        if times[pose] == math.inf:
            return None
        way = [pose]
        while times[pose]:
            exits = self.exits[pose]
            pose = next(iter(exits)) if len(exits) == 1 else min((exits[n] + times[n], n) for n in exits)[1]
            way.append(pose)
        return way

    def path(self, start: str, goal: str) -> list[str] | None:
        """The nodes of a quickest way, both ends included."""
        poses = self.poses_to(self.index[start], self.index[goal])
        return None if poses is None else [self.names[pose] for pose in poses]


def has_rules(layout: Layout, kind: VehicleType) -> bool:
    """There is more to the type's driving than getting from node to node."""
    if not (kind.turns_on_spot and kind.turn_time == 0 and kind.empty is None):
        return True
    return layout.has_rules and (
        any(edge.rules != NO_LANE_RULES for edge in layout.edges_of(kind.name))
        or any(node.for_type(kind.name).rules.actions for node in layout.nodes.values())
    )


def _load_classes(layout: Layout, kind: VehicleType) -> list[Load]:
    """The loads that need maps of their own."""
    rules = {edge.rules.loads for edge in layout.edges_of(kind.name)} - {EVERY_LOAD}
    if not rules and kind.empty is None:
        return []
    return [None, ANY_LOAD_SET, *sorted({name for loads in rules for name in loads.sets})]


def adjacency(exits: Sequence[dict[int, float]]) -> csr_matrix:
    starts = np.cumsum([0, *(len(row) for row in exits)])
    ends = np.fromiter((end for row in exits for end in row), np.int32, starts[-1])
    seconds = np.fromiter((time for row in exits for time in row.values()), np.float64, starts[-1])
    return csr_matrix((seconds, ends, starts), shape=(len(exits), len(exits)))


def docks_of(plant: Plant) -> list[str]:
    ends = (node for station in plant.stations.values() for node in (station.drop, station.pick) if node)
    return list(dict.fromkeys(ends))


def roadmaps(plant: Plant) -> dict[str, Roadmap]:
    docks = docks_of(plant)
    return {name: Roadmap(plant.layout, kind, docks) for name, kind in plant.vehicle_types.items()}


def every_map(by_type: Mapping[str, Roadmap]) -> dict[str, Roadmap]:
    """By key: each type's own map, and those for its loads."""
    return {each.key: each for roadmap in by_type.values() for each in (roadmap, *roadmap.by_load)}
