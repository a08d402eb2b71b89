"""Floors drawn in a line or two, and traffic control driven by hand."""

import itertools
import math

from controller.model.layout import Edge, Layout, Node
from controller.model.plant import Plant, Station, StationKind, Vehicle, VehicleType
from controller.model.roadmap import roadmaps
from controller.settings import PERFECT_LINK, Settings
from controller.traffic.control import TrafficControl

CART = VehicleType("cart", speed=1.0, length=0.8, width=0.6)


def floor(nodes, starts, *, two_way=(), one_way=(), docks=(), kinds=(), **layout):
    """Paths are strings of one-letter nodes. Vehicles are V1, V2 ... and each dock is a sink."""
    points = {name: Node(*place) for name, place in nodes.items()}
    paths = [*one_way, *two_way, *(path[::-1] for path in two_way)]
    edges = {
        (a, b): Edge(a, b, points[a].distance_to(points[b].x, points[b].y))
        for path in paths
        for a, b in itertools.pairwise(path)
    }
    kinds = itertools.chain(kinds, itertools.repeat(CART))
    vehicles = {f"V{n}": Vehicle(f"V{n}", next(kinds), start) for n, start in enumerate(starts, 1)}
    stations = {dock: Station(dock, StationKind.SINK, drop=dock) for dock in docks}
    return Plant("floor", Layout(points, edges, **layout), stations, {}, vehicles)


def assert_order_is_acyclic(traffic):
    """Every step that is not released starts after all that it waits for, so none can wait for itself."""
    for queue in traffic.table.queues:
        for ahead, behind in itertools.pairwise(queue):
            if behind.enter > -math.inf and ahead.route is not behind.route:
                assert ahead.leave <= behind.enter == behind.first.start
                assert ahead.leave == ahead.last.end
    for route in traffic.routes.values():
        for before, step in itertools.pairwise(route.steps[route.released + 1 :]):
            assert before.start < before.end <= step.start


class Drill:
    """Vehicles move a node a turn, as far as they are released."""

    def __init__(self, plant):
        self.plant, self.now = plant, 0.0
        self.traffic = TrafficControl(plant, roadmaps(plant), Settings(timeouts=PERFECT_LINK))
        for vehicle in plant.vehicles.values():
            self.traffic.place(vehicle.name, [vehicle.start], 0.0)
            self.traffic.thaw(self[vehicle.name])
        self.visited = {name: vehicle.start for name, vehicle in plant.vehicles.items()}

    def __getitem__(self, vehicle):
        return self.traffic.routes[vehicle]

    def send(self, vehicle, goal, dwell=None):
        found = self.traffic.send(self[vehicle], goal, dwell, self.now)
        assert_order_is_acyclic(self.traffic)
        return found

    def plan(self, vehicle):
        return "".join(step.name for step in self[vehicle].steps)

    def release(self, vehicle):
        self.traffic.release(self[vehicle], self.now, 100)
        return "".join(self[vehicle].released_nodes)

    def run(self, *vehicles):
        """Until none of them can move. No two may ever be given the same node."""
        moved = True
        while moved:
            moved = False
            self.now += 2.0
            for name in vehicles or self.visited:
                route = self[name]
                if route.stop is route.steps[0]:
                    self.traffic.end_stop(route)
                self.release(name)
                held = [node for other in self.traffic.routes.values() for node in set(other.released_nodes)]
                assert len(held) == len(set(held))
                if route.released:
                    self.traffic.advance(route, 1, self.now)
                    self.visited[name] += route.steps[0].name
                    moved = True
