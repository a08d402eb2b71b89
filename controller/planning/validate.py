"""Judges a schedule against its batch. It shares no code with the solvers: not even their table look-ups."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.model.plant import Battery
    from controller.planning.batch import Batch, Cell, Grid
    from controller.planning.schedule import Charge, Operation, Schedule, Trip

SLACK = 1e-6


def violations(batch: "Batch", schedule: "Schedule") -> list[str]:
    """Every broken rule, in words. Empty for a schedule that can be carried out."""
    found = list(_unknown_names(batch, schedule))
    if found:
        return found
    operations: dict[int, list[Operation]] = defaultdict(list)
    trips: dict[int, list[Trip]] = defaultdict(list)
    for operation in sorted(schedule.operations, key=lambda operation: operation.index):
        operations[operation.job].append(operation)
    for trip in sorted(schedule.trips, key=_span):
        trips[trip.job].append(trip)
    for job in range(len(batch.jobs)):
        found += (f"job {job}: {problem}" for problem in _follow_job(batch, job, operations[job], trips[job]))
    found += _machines_do_one_thing(batch, schedule)
    for vehicle in range(len(batch.vehicles)):
        found += (f"vehicle {vehicle}: {problem}" for problem in _follow_vehicle(batch, schedule, vehicle))
    last = max([0, *(item.end for item in schedule.operations), *(item.end for item in schedule.trips)])
    if not abs(last - schedule.makespan) <= SLACK:
        found.append(f"the makespan is given as {schedule.makespan}, but the last work ends at {last}")
    if batch.grid is not None:
        found += _routes(batch, batch.grid, schedule)
    return found


def _span(item: "Operation | Trip | Charge") -> tuple[float, float]:
    return item.start, item.end


def _unknown_names(batch: "Batch", schedule: "Schedule") -> Iterator[str]:
    jobs, fleet, places = range(len(batch.jobs)), range(len(batch.vehicles)), set(batch.locations)
    for operation in schedule.operations:
        if operation.job not in jobs or operation.machine not in places:
            yield f"{operation} names a job or machine that the batch lacks"
    for trip in schedule.trips:
        if trip.job not in jobs or trip.vehicle not in fleet or not {trip.origin, trip.destination} <= places:
            yield f"{trip} names a job, vehicle or place that the batch lacks"


def _follow_job(
    batch: "Batch", number: int, operations: Sequence["Operation"], trips: Sequence["Trip"]
) -> Iterator[str]:
    job = batch.jobs[number]
    if [operation.index for operation in operations] != list(range(len(job.operations))):
        yield f"has {len(job.operations)} operations, but {[each.index for each in operations]} are scheduled"
        return
    stops: list[tuple[str, Operation | None]] = [(operation.machine, operation) for operation in operations]
    stops += [(job.sink, None)] if batch.deliver else []
    place, free, unused = job.origin, job.ready, list(trips)
    for stop, operation in stops:
        if batch.vehicles and stop != place:
            if not unused or (unused[0].origin, unused[0].destination) != (place, stop):
                yield f"no trip takes it from {place} to {stop}"
                return
            trip = unused.pop(0)
            needed = batch.travel_loaded[batch.locations.index(place)][batch.locations.index(stop)]
            spare = trip.end - trip.start - needed
            if not trip.start >= free - SLACK:
                yield f"is picked up at {place} at {trip.start}, but is not ready until {free}"
            if not spare >= -SLACK or (spare > SLACK and batch.grid is None):
                yield f"goes from {place} to {stop} in {trip.end - trip.start}, but that takes {needed}"
            free = trip.end
        place = stop
        if operation is not None:
            duration = job.operations[operation.index].get(stop)
            if duration is None:
                yield f"operation {operation.index} cannot be done on {stop}"
            elif not abs(operation.end - operation.start - duration) <= SLACK:
                yield f"operation {operation.index} lasts {operation.end - operation.start}, not {duration}"
            if not operation.start - operation.setup >= free - SLACK:
                yield f"operation {operation.index} starts at {operation.start}, before the job is there"
            free = operation.end
    if unused:
        yield f"has a trip too many, from {unused[0].origin} to {unused[0].destination}"


def _machines_do_one_thing(batch: "Batch", schedule: "Schedule") -> Iterator[str]:
    free, families = dict(batch.machine_ready or {}), dict(batch.set_up_for)
    for operation in sorted(schedule.operations, key=_span):
        machine = operation.machine
        if machine in batch.setups and operation.index in range(len(batch.jobs[operation.job].families)):
            old, new = families.get(machine), batch.jobs[operation.job].families[operation.index]
            setups, families[machine] = batch.setups[machine], new
            needed = 0 if old in (None, new) else setups.table.get(old or "", {}).get(new, setups.default)
            if not abs(operation.setup - needed) <= SLACK:
                yield f"{machine} is set up for job {operation.job} in {operation.setup}, not {needed}"
        if operation.start - operation.setup < free.get(machine, 0) - SLACK:
            yield f"{machine} starts job {operation.job} at {operation.start} while it is busy"
        free[machine] = max(free.get(machine, 0), operation.end)


def _follow_vehicle(batch: "Batch", schedule: "Schedule", number: int) -> Iterator[str]:
    legs = [(*_span(t), t.origin, t.destination) for t in schedule.trips if t.vehicle == number]
    legs += [(*_span(c), c.place, c.place) for c in schedule.charges if c.vehicle == number]
    place, free = batch.vehicles[number].start, batch.vehicles[number].ready
    for start, end, origin, destination in sorted(legs, key=lambda leg: leg[:2]):
        there = free + batch.travel_empty[batch.locations.index(place)][batch.locations.index(origin)]
        if start < there - SLACK:
            yield f"is due at {origin} at {start}, but cannot be there from {place} until {there}"
        place, free = destination, end
    if schedule.battery is not None:
        yield from _battery_lasts(batch, schedule.battery, batch.vehicles[number].start, legs)


def _battery_lasts(
    batch: "Batch", battery: "Battery", home: str, legs: Sequence[tuple[float, float, str, str]]
) -> Iterator[str]:
    index = batch.locations.index
    place, left = home, battery.drive_time
    for start, end, origin, destination in sorted(legs, key=lambda leg: leg[:2]):
        left -= batch.travel_empty[index(place)][index(origin)]
        if origin == destination and left >= -SLACK:
            left = min(battery.drive_time, left + (end - start) * battery.drive_time / battery.charge_time)
        else:
            left -= batch.travel_loaded[index(origin)][index(destination)]
            if left < batch.travel_empty[index(destination)][index(home)] - SLACK:
                yield f"has too little charge at {end} to get home from {destination}"
        place = destination


def _routes(batch: "Batch", grid: "Grid", schedule: "Schedule") -> Iterator[str]:
    routes = schedule.routes or ()
    if len(routes) != len(batch.vehicles) or any(len(r) != int(schedule.makespan) + 1 for r in routes):
        yield "every vehicle needs a cell for each time unit from 0 to the makespan"
        return
    for number, route in enumerate(routes):
        if route[0] != grid.cells[batch.vehicles[number].start]:
            yield f"vehicle {number} starts at {route[0]}"
        for time, (before, (row, column)) in enumerate(pairwise(route), 1):
            inside = 0 <= row < len(grid.rows) and 0 <= column < len(grid.rows[row])
            if (
                not inside
                or grid.rows[row][column] == "#"
                or abs(row - before[0]) + abs(column - before[1]) > 1
            ):
                yield f"vehicle {number} cannot step from {before} to {(row, column)} at {time}"
    for trip in schedule.trips:
        for moment, place in ((trip.start, trip.origin), (trip.end, trip.destination)):
            route = routes[trip.vehicle]
            if moment not in range(len(route)) or route[int(moment)] != grid.cells[place]:
                yield f"vehicle {trip.vehicle} is not at {place} at {moment}"
    yield from _collisions(routes, {grid.cells[name] for name in grid.depots})


def _collisions(routes: Sequence[Sequence["Cell"]], depots: set["Cell"]) -> Iterator[str]:
    for (a, one), (b, other) in combinations(enumerate(routes), 2):
        for time, (cell, other_cell) in enumerate(zip(one, other, strict=True)):
            if cell == other_cell:
                if cell not in depots:
                    yield f"vehicles {a} and {b} are both at {cell} at {time}"
            elif time > 0 and cell == other[time - 1] and other_cell == one[time - 1]:
                yield f"vehicles {a} and {b} pass through each other at {time}"
