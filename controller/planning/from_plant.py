"""A plant and some jobs as a batch, and a schedule for that batch as visits to the plant's stations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from controller.errors import InputError
from controller.model.flows import Flows
from controller.model.plant import Plant
from controller.model.roadmap import Roadmap, roadmaps
from controller.model.routing import Routing
from controller.model.transport import find_product
from controller.planning.batch import Batch, BatchJob, BatchVehicle, Matrix
from controller.planning.left_out import left_to_the_shop

NO_WAY = 50  # a leg that no vehicle can drive costs this many of the longest
# A fleet this busy must keep to its planned tours. A less busy one makes up for delays better if any
# vehicle may take any trip.
FLEET_BOUND = 0.88


class PlannedJob(NamedTuple):
    id: str
    product: str
    priority: int = 0
    due: float | None = None  # seconds from the start
    due_at: str | None = None  # the same as a date, in ISO 8601, if it was given as one
    order: str = ""


class Visit(NamedTuple):
    """Operation `step` of a job. The step after its last operation is its sink."""

    job: str
    step: int
    station: str
    leave: float  # when it sets off for there
    start: float
    vehicle: str | None = None  # None: it needs none, or any will do


def plant_batch(plant: Plant, jobs: Sequence[PlannedJob]) -> Batch:
    """All jobs wait at their sources, and all vehicles at their starts."""
    maps = roadmaps(plant)
    flows, batch_jobs = Flows(plant, maps), []
    routings: dict[Routing, None] = {}
    for job in jobs:
        product = find_product(plant, job.product)
        routing = flows.routing(product)
        operations = remaining_operations(flows, routing, 0, product.source)
        if operations is None:
            raise InputError(f"the fleet cannot take {product.name} through the shop; run `shopfleet check`")
        batch_job = BatchJob(
            operations, product.source, routing.ends[0], 0, job.priority, job.id, job.product, *job[3:]
        )
        batch_jobs.append(replace(batch_job, families=families_from(plant, routing, 0)))
        routings[routing] = None
    fleet = [(name, vehicle.start, 0.0) for name, vehicle in plant.vehicles.items()]
    left = tuple(left_to_the_shop(plant, routings))
    return replace(empty_batch(plant, maps, fleet), jobs=tuple(batch_jobs), left_to_the_shop=left)


def families_from(plant: Plant, routing: Routing, step: int) -> tuple[str, ...]:
    if not any(plant.stations[name].setups for operation in routing.operations for name in operation):
        return ()
    return tuple(routing.details_of(index).family for index in range(step, len(routing.operations)))


def remaining_operations(
    flows: Flows, routing: Routing, step: int, origin: str, without: frozenset[str] = frozenset()
) -> tuple[dict[str, float], ...] | None:
    """From `step` on, with only the machines that the job can get to. None if it cannot finish."""
    reached, operations = [origin], []
    for index in range(step, len(routing.operations) + 1):
        options = (option for station in reached for option in flows.options(routing, index, station))
        reached = [option for option in dict.fromkeys(options) if option not in without]
        if not reached:
            return None
        if index < len(routing.operations):
            operations.append({machine: routing.work_time(index, machine) for machine in reached})
    return tuple(operations)


def empty_batch(plant: Plant, maps: Mapping[str, Roadmap], fleet: Sequence[tuple[str, str, float]]) -> Batch:
    """`fleet` gives each vehicle's name, and where and when it is free. A leg takes as long as the slowest
    type that can drive it needs on an empty floor."""
    types = plant.vehicle_types

    def seconds(start: str | None, goal: str | None, handlings: int) -> float:
        if start is None or goal is None:
            return 0
        times = []
        for name, kind in types.items():
            drive = maps[name].travel_time(start, goal)
            ramps = kind.speed / kind.acceleration if kind.acceleration and drive else 0
            times += [drive + ramps + handlings * kind.handling_time] if drive < math.inf else []
        return round(max(times, default=math.inf), 1)

    stations = list(plant.stations.values())
    starts = [f"start of {name}" for name, _, _ in fleet]
    drops = [*(station.drop for station in stations), *(node for _, node, _ in fleet)]
    picks = [*(station.pick for station in stations), *(None for _ in fleet)]
    loaded = [
        [0 if a == b else seconds(pick, drop, 2) for b, drop in enumerate(drops)]
        for a, pick in enumerate(picks)
    ]
    empty = [[seconds(drop, pick, 0) for pick in picks] for drop in drops]
    no_way = NO_WAY * max(1, *(time for row in loaded + empty for time in row if time < math.inf))

    def finite(matrix: list[list[float]]) -> Matrix:
        return tuple(tuple(min(time, no_way) for time in row) for row in matrix)

    return Batch(
        name=plant.name,
        locations=(*plant.stations, *starts),
        jobs=(),
        vehicles=tuple(
            BatchVehicle(start, ready, name) for start, (name, _, ready) in zip(starts, fleet, strict=True)
        ),
        travel_loaded=finite(loaded),
        travel_empty=finite(empty),
        deliver=True,
        time_unit="s",
        from_plant=True,
        setups={station.name: station.setups for station in stations if station.setups},
    )


def visits_in(
    schedule: Mapping[str, Any], ids: Sequence[str], first_steps: Sequence[int], fleet: Sequence[str | None]
) -> list[Visit]:
    """Reads a plan in its JSON form. Each job's operation 0 there is its step `first_steps[job]`."""
    if schedule["vehicle_utilisation"] < FLEET_BOUND:
        fleet = [None] * len(fleet)
    operations: list[list[Mapping[str, Any]]] = [[] for _ in ids]
    trips: list[list[Mapping[str, Any]]] = [[] for _ in ids]
    for operation in sorted(schedule["operations"], key=lambda operation: operation["index"]):
        operations[operation["job"]].append(operation)
    for trip in sorted(schedule["trips"], key=lambda trip: trip["start"]):
        trips[trip["job"]].append(trip)
    visits = []
    for job, first, works, legs in zip(ids, first_steps, operations, trips, strict=True):
        for step, work in enumerate(works, first):
            leg = legs.pop(0) if legs and legs[0]["to"] == work["machine"] else None
            leave, vehicle = (leg["start"], fleet[leg["vehicle"]]) if leg else (work["start"], None)
            visits.append(Visit(job, step, work["machine"], leave, work["start"], vehicle))
        for leg in legs[:1]:
            visits.append(
                Visit(job, first + len(works), leg["to"], leg["start"], leg["end"], fleet[leg["vehicle"]])
            )
    return visits
