"""Turns an order of tasks into conflict-free routes on a grid, by A* against a timetable of cells.

Trips are routed one after another, each around all earlier ones. Every route is booked on to a depot, where
a vehicle may stay for ever, and that last part is given up again when the vehicle gets its next trip. So a
standing vehicle never blocks anyone, and a route always exists.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from controller.errors import InputError
from controller.planning.compiled import Array, inlined, kernel
from controller.planning.schedule import Decision, Schedule, build_schedule, by_task
from controller.planning.tasks import Tasks

FETCHING, CARRYING, LEAVING = range(3)
NO_ROUTE = -1
NODE_BITS = 24
MAX_TIMETABLE = 2**28  # cells times time units times phases
NODE = np.dtype([(name, np.int32) for name in ("cell", "time", "phase", "parent", "picked", "dropped")])


class Floor(NamedTuple):
    exits: Array  # cell -> itself, then its neighbours; -1 pads
    is_depot: Array
    cell_of: Array  # place -> cell
    steps_to: Array  # place, cell -> steps; the last row is to the nearest depot
    timetable: Array  # time, vehicle -> cell
    booked_until: Array  # vehicle -> when it is in its depot
    seen: Array  # time, phase, cell
    nodes: Array
    heap: Array
    job_of: Array
    durations: Array
    start: Array  # rows for jobs, vehicles and machines: (place, free from)
    state: Array
    jobs: int
    scale: float
    wait_anywhere: bool


class Router:
    """With `wait_anywhere` off, a vehicle waits only where Deng and others allow: before it sets out,
    at its pick-up, at a depot, or to let a crossing vehicle pass. It goes round all else."""

    def __init__(self, tasks: Tasks, wait_anywhere: bool = True) -> None:
        batch, grid = tasks.batch, tasks.batch.grid
        assert grid is not None
        self.tasks = tasks
        self.cells = list(grid.steps_from(grid.cells[grid.depots[0]]))
        number = {cell: index for index, cell in enumerate(self.cells)}
        exits = np.full((len(number), 5), -1, np.int32)
        for cell, index in number.items():
            around = [index, *(number[other] for other in grid.neighbours(cell))]
            exits[index, : len(around)] = around
        fields = [grid.steps_from(grid.cells[name]) for name in batch.locations]
        steps = np.array([[field[cell] for cell in self.cells] for field in fields], np.int32)
        to_depot = steps[[batch.index[name] for name in grid.depots]].min(axis=0)
        durations = np.zeros((len(tasks), tasks.places))
        for index, task in enumerate(tasks.all):
            durations[index, list(task.options)] = list(task.options.values())
        places = [*tasks.origin, *tasks.vehicle_start, *range(tasks.places)]
        start = np.column_stack([places, np.zeros(len(places))])
        self.times = np.zeros((len(tasks), 2), np.int64)  # task -> pick-up, drop
        self.floor = Floor(
            exits=exits,
            is_depot=to_depot == 0,
            cell_of=np.array([number[grid.cells[name]] for name in batch.locations]),
            steps_to=np.vstack([steps, to_depot]),
            booked_until=np.zeros(tasks.fleet, np.int64),
            job_of=np.array([task.job for task in tasks.all]),
            durations=durations,
            start=start,
            state=start.copy(),
            jobs=len(batch.jobs),
            scale=float(tasks.scale),
            wait_anywhere=wait_anywhere,
            **self._workspace(128),
        )

    def _workspace(self, horizon: int) -> dict[str, Array]:
        states = horizon * 3 * len(self.cells)
        if states > MAX_TIMETABLE:
            raise InputError(
                f"routes over {horizon:,} time units on {len(self.cells):,} cells are too many to plan; "
                "use a coarser grid, or travel matrices"
            )
        room = min(states, 2**NODE_BITS)
        return {
            "timetable": np.zeros((horizon, self.tasks.fleet), np.int32),
            "seen": np.zeros((horizon, 3, len(self.cells)), np.bool_),
            "nodes": np.zeros(room, NODE),
            "heap": np.zeros(room, np.int64),
        }

    def route(self, order: Array, places: Array, vehicles: Array) -> tuple[int, int]:
        """The makespan and the steps driven. `order` lists tasks; `places` and `vehicles` are by task."""
        while True:
            makespan, driven = _route_all(self.floor, order, places, vehicles, self.times)
            if makespan != NO_ROUTE:
                return makespan, driven
            self.floor = self.floor._replace(**self._workspace(2 * len(self.floor.timetable)))  # type: ignore[arg-type]

    def schedule(self, order: Array, places: Array, vehicles: Array) -> Schedule:
        self.route(order, places, vehicles)
        decisions = (
            Decision(task, int(places[task]), int(vehicles[task]), True, True, *self.times[task].tolist())
            for task in order.tolist()
        )
        schedule = build_schedule(self.tasks, decisions)
        columns = self.floor.timetable[: int(schedule.makespan) + 1].T.tolist()
        return replace(schedule, routes=tuple(tuple(self.cells[cell] for cell in row) for row in columns))


def with_routes(tasks: Tasks, schedule: Schedule) -> Schedule:
    """Keeps the machines, vehicles and order of a schedule that was made with conflicts ignored."""
    places, vehicles, starts = np.zeros((3, len(tasks)), np.int64)
    for number, operation, trip in by_task(tasks, schedule):
        place = operation.machine if operation else tasks.batch.jobs[tasks.all[number].job].sink
        places[number] = tasks.batch.index[place]
        vehicles[number] = trip.vehicle if trip else 0
        starts[number] = tasks.ticks(
            trip.start if trip else operation.start if operation else schedule.makespan
        )
    return Router(tasks).schedule(np.argsort(starts, kind="stable"), places, vehicles)


@kernel
def _route_all(floor: Floor, order: Array, places: Array, vehicles: Array, times: Array) -> tuple[int, int]:
    state, fleet = floor.state, len(floor.booked_until)
    for row in range(len(state)):
        state[row, 0], state[row, 1] = floor.start[row, 0], floor.start[row, 1]
    for vehicle in range(fleet):
        floor.booked_until[vehicle] = 0
        floor.timetable[0, vehicle] = floor.cell_of[int(state[floor.jobs + vehicle, 0])]
    makespan = driven = 0
    for task in order:
        job, place, vehicle = floor.job_of[task], places[task], vehicles[task]
        origin, ready = int(state[job, 0]), state[job, 1]
        if origin != place:
            row = floor.jobs + vehicle
            earliest = math.ceil(ready / floor.scale - 1e-9)
            last = _search(floor, vehicle, int(state[row, 0]), int(state[row, 1]), origin, earliest, place)
            if last == NO_ROUTE:
                return NO_ROUTE, 0
            driven += _book(floor, vehicle, last)
            dropped = floor.nodes[last].dropped
            times[task, 0], times[task, 1] = floor.nodes[last].picked, dropped
            state[row, 0], state[row, 1] = place, dropped
            ready, makespan = dropped * floor.scale, max(makespan, dropped)
        machine = floor.jobs + fleet + place
        state[machine, 1] = max(ready, state[machine, 1]) + floor.durations[task, place]
        state[job, 0], state[job, 1] = place, state[machine, 1]
    for vehicle in range(fleet):
        for time in range(floor.booked_until[vehicle], makespan):
            floor.timetable[time + 1, vehicle] = floor.timetable[time, vehicle]
    return makespan, driven


@inlined
def _search(
    floor: Floor, vehicle: int, place: int, now: int, origin: int, ready: int, destination: int
) -> int:
    """The last node of the way with the earliest drop that also gets back to a depot."""
    nodes, home = floor.nodes, floor.cell_of[place]
    # The first node is a stand-in one step before the start, whose only successor is the start.
    nodes[0].cell, nodes[0].time, nodes[0].phase, nodes[0].parent = home, now - 1, FETCHING, -1
    count, waiting, current, found = 1, 0, 0, NO_ROUTE
    while nodes[current].time + 1 < len(floor.timetable) and count + 5 < len(nodes):
        node = nodes[current]
        if node.phase == LEAVING and floor.is_depot[node.cell]:
            found = current
            break
        may_wait = floor.wait_anywhere or floor.is_depot[node.cell] or node.phase == LEAVING
        may_wait |= node.phase == FETCHING and (node.cell == home or node.cell == floor.cell_of[origin])
        # The way to the depot that it had booked stays open, waits included.
        may_wait |= (
            node.time < floor.booked_until[vehicle] and floor.timetable[node.time + 1, vehicle] == node.cell
        )
        for side in range(4 if current > 0 else 0, -1, -1):
            cell = floor.exits[node.cell, side]
            if cell < 0:
                continue
            if current > 0:
                blocked, crossing = _conflict(floor, vehicle, node.cell, cell, node.time)
                may_wait |= crossing
                if blocked or (side == 0 and not may_wait):
                    continue
            new = nodes[count]
            new.cell, new.time, new.parent = cell, node.time + 1, current
            new.phase, new.picked, new.dropped = node.phase, node.picked, node.dropped
            key = _appraise(floor, new, origin, ready, destination)
            if not floor.seen[new.time, new.phase, cell]:
                floor.seen[new.time, new.phase, cell] = True
                _push(floor.heap, waiting, key << NODE_BITS | (2**NODE_BITS - 1 - count))
                waiting += 1
                count += 1
        if waiting == 0:
            break
        current = 2**NODE_BITS - 1 - (_pop(floor.heap, waiting) & (2**NODE_BITS - 1))
        waiting -= 1
    for index in range(1, count):
        floor.seen[nodes[index].time, nodes[index].phase, nodes[index].cell] = False
    return found


@inlined
def _appraise(floor: Floor, node: Any, origin: int, ready: int, destination: int) -> Any:
    """Picks or drops where it can. The key is the earliest possible drop, then the least way left."""
    if node.phase == FETCHING and node.cell == floor.cell_of[origin] and node.time >= ready:
        node.phase, node.picked = CARRYING, node.time
    if node.phase == CARRYING and node.cell == floor.cell_of[destination]:
        node.phase, node.dropped = LEAVING, node.time
    if node.phase == FETCHING:
        left = floor.steps_to[origin, node.cell]
        drop = max(node.time + left, ready) + floor.steps_to[destination, floor.cell_of[origin]]
    elif node.phase == CARRYING:
        left = floor.steps_to[destination, node.cell]
        drop = node.time + left
    else:
        left, drop = floor.steps_to[len(floor.cell_of), node.cell], node.dropped
    return (drop << 2 | LEAVING - node.phase) << 12 | min(left, 2**12 - 1)


@inlined
def _conflict(floor: Floor, vehicle: int, cell: int, target: int, time: int) -> tuple[bool, bool]:
    """Whether the step is blocked, and whether by a vehicle that only crosses."""
    for other in range(len(floor.booked_until)):
        until = floor.booked_until[other]
        if other != vehicle and time < until:
            before, after = floor.timetable[time, other], floor.timetable[time + 1, other]
            if before == target and after == cell and cell != target:
                return True, False
            if after == target and not floor.is_depot[target]:
                return True, before != after
    return False, False


@inlined
def _book(floor: Floor, vehicle: int, last: int) -> int:
    floor.booked_until[vehicle] = floor.nodes[last].time
    driven = 0
    while last > 0:
        node = floor.nodes[last]
        floor.timetable[node.time, vehicle] = node.cell
        last = node.parent
        driven += floor.nodes[last].phase != LEAVING and floor.nodes[last].cell != node.cell
    return driven


@inlined
def _push(heap: Array, size: int, key: int) -> None:
    while size > 0 and heap[(size - 1) >> 1] > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = key


@inlined
def _pop(heap: Array, size: int) -> Any:
    least, key, hole = heap[0], heap[size - 1], 0
    while 2 * hole + 1 < size - 1:
        child = 2 * hole + 1
        child += child + 1 < size - 1 and heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = key
    return least
