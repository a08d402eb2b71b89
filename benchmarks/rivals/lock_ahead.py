"""Lock-ahead: our re-implementation of how openTCS shares the track.

A fixed shortest route, exclusive locks taken two steps ahead and granted in order of request, and idle
vehicles parked. It has no deadlock avoidance. To be fair to it, no route leads through a parking place.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from controller.model.roadmap import Roadmap
from controller.traffic.cells import Cells
from controller.traffic.free import FreeFloor

STEPS_AHEAD = 2
_SHUN = 1e4  # metres added to each edge into a parking place


class LockAhead(FreeFloor):
    def __init__(self, plant, roadmaps, settings):
        super().__init__(plant, roadmaps, settings)
        layout = plant.layout
        edges = {
            ends: replace(edge, length=edge.length + _SHUN * (edge.end in layout.parking))
            for ends, edge in layout.edges.items()
        }
        shunning = replace(layout, edges=edges)
        self._ways = {name: Roadmap(shunning, kind) for name, kind in plant.vehicle_types.items()}
        self._footprints = Cells(plant, roadmaps, settings.clearance).footprints
        self._owners = {}
        self._held = defaultdict(set)
        self._requests = defaultdict(dict)  # by cell, in order of request

    def place(self, vehicle, nodes, now, also=()):
        super().place(vehicle, nodes, now, also)
        self._hold_released(self.routes[vehicle])
        return []

    def send(self, route, goal, dwell, now):
        """A vehicle that would only wait at a station parks instead, since nothing could move it on."""
        layout = self.plant.layout
        if dwell is None and goal not in layout.parking and goal not in layout.chargers:
            del route.steps[route.released + 1 :]
            return False
        return self._follow(
            route, self._ways[route.type.name].path(route.decision_point.name, goal), dwell, now
        )

    def park(self, route, now, stations_will_do):
        parking = self.plant.layout.parking
        if route.steps[-1].name in parking:
            return True
        here, ways = route.decision_point.name, self._ways[route.type.name]
        free = [bay for bay in parking if not self.is_taken(route, bay)]
        return bool(free) and self.send(
            route, min(free, key=lambda bay: ways.travel_time(here, bay)), None, now
        )

    def is_taken(self, route, node):
        return any(other.steps[-1].name == node for other in self.routes.values() if other is not route)

    def release(self, route, now, most, skip=0):
        self._release_until(route, now, min(most, skip + STEPS_AHEAD), float("inf"), skip)

    def advance(self, route, count, now):
        super().advance(route, count, now)
        self._hold_released(route)

    def is_jammed(self):
        """Some standing vehicles wait on each other in a circle."""
        stuck = {name: route.waits_for for name, route in self.routes.items() if not route.released}
        for name in stuck:
            for _ in stuck:
                name = stuck.get(name)
            if name is not None and stuck.get(name) is not None:
                return True
        return False

    def _take(self, route, step, now):
        cells = self._footprints[route.type.name].on_edge(route.decision_point.node, step.node)
        for cell in cells:
            if self._owners.get(cell, route.vehicle) != route.vehicle:
                route.waits_for = self._owners[cell]
                self._requests[cell][route.vehicle] = None
                return False
        self._owners.update(dict.fromkeys(cells, route.vehicle))
        self._held[route.vehicle].update(cells)
        return True

    def _hold_released(self, route):
        footprint, steps = self._footprints[route.type.name], route.steps[: route.released + 1]
        cells = set(footprint.at_node[steps[0].node])
        for before, step in pairwise(steps):
            cells.update(footprint.on_edge(before.node, step.node))
        for cell in sorted(self._held[route.vehicle] - cells):
            del self._owners[cell]
            self.disturbed.update(self._requests.pop(cell, {}))
        self._owners.update(dict.fromkeys(cells, route.vehicle))
        self._held[route.vehicle] = cells

    def _follow(self, route, path, dwell, now):
        if path is None:
            return False
        self.end_stop(route)
        del route.steps[route.released + 1 :]
        for node in path[1:]:
            route.add_step(route.roadmap.index[node], max(now, route.steps[-1].end))
        if dwell is not None:
            route.stop = route.steps[-1]
        return True
