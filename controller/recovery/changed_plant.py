"""Whether a plant file that was edited while the daemon stood can take over the stored state."""

from itertools import pairwise

from controller.errors import InputError
from controller.model.plant import Plant
from controller.model.transport import find_product, transport_ends
from controller.recovery.records import JOB, VEHICLE, Record, Records, named
from controller.state.job import ENDED, Stage


def incompatibilities(plant: Plant, records: Records) -> list[str]:
    """Why this plant file cannot take over from the one under which the records were made."""
    problems = []
    places: dict[str, int] = {}
    for job_id, record in named(records, JOB):
        if Stage(record["stage"]) not in ENDED:
            if problem := _job_problem(plant, record):
                problems.append(f"job {job_id} {problem}")
            here = record["station"] if record["stage"] not in (Stage.WAITING, Stage.CARRIED) else None
            for name in plant.stations.keys() & {here, record["destination"]}:
                # A load that was stranded may have left its place in a sink or a store to another.
                if name == here or record["has_place"] or plant.stations[name].processes:
                    places[name] = places.get(name, 0) + 1
    for name, count in sorted(places.items()):
        if count > plant.stations[name].places:
            problems.append(f"{name} has or expects {count} jobs, more than its buffers now hold")
    for name, record in named(records, VEHICLE):
        if record.get("order") and name not in plant.vehicles:
            problems.append(f"{name} has an order, but is no longer listed; take it out of service first")
        elif record.get("order") and (problem := moved_track(plant, name, record)):
            problems.append(f"{name} has an order, but {problem}; let it come to rest first")
        elif (action := (record.get("order") or {}).get("action")) and action[
            "station"
        ] not in plant.stations:
            problems.append(
                f"{name} has a {action['kind']} at {action['station']}, which is no longer listed"
            )
    return problems


def _job_problem(plant: Plant, record: Record) -> str | None:
    try:
        product = find_product(plant, record["product"], record.get("operations", ()))
    except InputError as error:
        if transport_ends(record["product"]):
            return f"goes {record['product']}, which no longer fits the plant ({error.message})"
        return f"is a {record['product']}, which is no longer listed"
    for name in (record["station"], record["destination"]):
        if name is not None and name not in plant.stations:
            return f"is at or bound for {name}, which is no longer listed"
    if record["vehicle"] is not None and record["vehicle"] not in plant.vehicles:
        return f"is with {record['vehicle']}, which is no longer listed"
    stage, step, here = Stage(record["stage"]), record["step"], plant.stations[record["station"]]
    if stage is Stage.WAITING:
        if record["station"] != product.source:
            return f"waits at {record['station']}, but {product.name} now starts at {product.source}"
    elif record["steps"] != len(product.operations):
        now = len(product.operations)
        return f"is part-way through {record['steps']} operations, but {product.name} now has {now}"
    elif stage is not Stage.CARRIED and not (here.processes or (here.keeps and stage is Stage.READY)):
        return f"is in {record['station']}, which is no longer a machine"
    machine = record["station"] if stage in (Stage.QUEUED, Stage.WORKING) else record["destination"]
    ends = plant.ends(record.get("scrap_end", product.sink))
    if not plant.stations.keys() >= set(ends):
        return f"is scrap for {record['scrap_end']}, which is no longer listed"
    allowed = product.operations[step] if step < len(product.operations) else ends
    is_parked_there = machine == record["destination"] is not None and plant.stations[machine].keeps
    if (
        machine is not None
        and machine not in allowed
        and not (is_parked_there or ((record["cancelled"] or "scrap_end" in record) and machine in ends))
    ):
        return f"is at or bound for {machine}, which no longer does its step {step + 1}"
    return None


def moved_track(plant: Plant, vehicle: str, record: Record) -> str | None:
    layout, track = plant.layout, record["track"]
    for name, x, y in track:
        if name not in layout.nodes or layout.nodes[name].distance_to(x, y) > 0.01:
            return f"node {name} has been moved or removed"
    ordered = set(pairwise((record.get("order") or {}).get("base", ())))
    for (start, _, _), (end, _, _) in pairwise(track):
        edge = layout.edges.get((start, end))
        if (start, end) in layout.rides and (start, end) not in ordered:
            continue
        if edge is None or not edge.permits(plant.vehicles[vehicle].type.name):
            return f"it may no longer drive from {start} to {end}"
    return None
