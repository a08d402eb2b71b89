"""The durable form of the core's state: one record for each job and vehicle, and one for the plant.

This is a stored format. Fields may be added, with a default on reading; none may change its meaning.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from controller.commands import Access, Action, Drive, Handling, Remember
from controller.jobs import ledger
from controller.model.plant import Plant, Product, StationKind
from controller.model.ranges import plausible_drain
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop
from controller.state.vehicle import Order, VehicleState
from controller.vehicles import loads
from controller.vehicles.link.supervision import doubt_delivery

Record = Mapping[str, Any]
Records = Mapping[str, Record]

_JOB, _VEHICLE, _PLANT = "job/", "vehicle/", "plant"
_JOB_FIELDS = (
    *("number", "submitted", "station", "priority", "due", "since", "arrived", "step"),
    *("destination", "vehicle", "has_place", "cancelled", "held"),
)
_VEHICLE_FIELDS = (
    *("in_service", "paused", "removed", "must_charge", "drain", "failures"),
    *("resetting", "located", "off_track", "start_offset", "held_by_us"),
)


def changes(shop: Shop) -> Iterator[Remember]:
    for job_id in shop.changed_jobs:
        job = shop.jobs.get(job_id)
        yield Remember(_JOB + job_id, _job_record(job) if job else None)
    for name in shop.changed_vehicles:
        vehicle = shop.vehicles.get(name)
        yield Remember(_VEHICLE + name, _vehicle_record(shop, vehicle) if vehicle else None)
    if shop.changed_plant:
        yield Remember(_PLANT, _plant_record(shop))


def everything(shop: Shop) -> dict[str, Record]:
    """What the store should hold now."""
    jobs = (*shop.jobs.open.values(), *shop.jobs.ended.values())
    return {
        **{_JOB + job.id: _job_record(job) for job in jobs},
        **{_VEHICLE + name: _vehicle_record(shop, vehicle) for name, vehicle in shop.vehicles.items()},
        _PLANT: _plant_record(shop),
    }


def _plant_record(shop: Shop) -> Record:
    return {
        "epoch": shop.epoch,
        "paused": shop.fleet_paused,
        "closed_lanes": [list(lane) for lane in sorted(shop.closed_lanes)],
        "out_of_service": [name for name, station in shop.stations.items() if not station.in_service],
    }


def _job_record(job: Job) -> Record:
    record = {name: getattr(job, name) for name in _JOB_FIELDS}
    return {
        **record,
        "product": job.product.name,
        "stage": job.stage.value,
        "steps": len(job.product.operations),
    }


def _vehicle_record(shop: Shop, vehicle: VehicleState) -> Record:
    record = {name: getattr(vehicle, name) for name in _VEHICLE_FIELDS}
    route, order, nodes = shop.traffic.routes.get(vehicle.name), vehicle.order, shop.plant.layout.nodes
    track = route.released_nodes if route else []
    record["track"] = [[name, nodes[name].x, nodes[name].y] for name in track]
    record["also_locks"] = list(route.also_locks) if route else []
    if vehicle.permit_from is not None and vehicle.action is not None:
        record["permit"] = shop.stations[vehicle.permit_from].requests[vehicle.name].id
    if order is not None:
        drive = order.last
        record["order"] = {
            "id": drive.order,
            "update": drive.update,
            "first_index": drive.first_index,
            "base": list(drive.base),
            "horizon": list(drive.horizon),
            "action": drive.action and {**asdict(drive.action), "kind": drive.action.kind.value},
            "start_offset": drive.start_offset,
            "previous": order.previous,
            "passed": order.passed,
            "accepted": order.accepted,
        }
    return record


def _named(records: Records, prefix: str) -> Iterator[tuple[str, Record]]:
    return ((key.removeprefix(prefix), record) for key, record in records.items() if key.startswith(prefix))


def restore(shop: Shop, epoch: int, records: Records) -> None:
    """Rebuild the state. Every vehicle is frozen on all that was released to it, until it reports."""
    plant = records.get(_PLANT, {})
    shop.epoch = max(epoch, plant.get("epoch", 0) + 1)
    shop.changed_plant = True
    shop.fleet_paused = plant.get("paused", False)
    for name in plant.get("out_of_service", ()):
        if name in shop.stations:
            shop.stations[name].in_service = False
    for start, end in plant.get("closed_lanes", ()):
        if (start, end) in shop.plant.layout.edges or (end, start) in shop.plant.layout.edges:
            shop.closed_lanes.add((start, end))
            shop.traffic.set_closed(start, end, True)
    for vehicle in shop.vehicles.values():
        _restore_vehicle(shop, vehicle, records.get(_VEHICLE + vehicle.name))
    for vehicle in shop.vehicles.values():
        unknown = vehicle.name not in shop.traffic.routes and not vehicle.removed
        # Its start node is the best guess, unless another vehicle is known to be there.
        if unknown and shop.traffic.place(vehicle.name, [vehicle.spec.start], shop.now):
            shop.traffic.remove(vehicle.name)
    shop.changed_vehicles.update(
        (name, None) for name, _ in _named(records, _VEHICLE) if name not in shop.vehicles
    )
    jobs = [_job(shop.plant, job_id, record) for job_id, record in _named(records, _JOB)]
    shop.jobs.next_number = max((job.number for job in jobs), default=-1) + 1
    for job in sorted(jobs, key=lambda job: (job.since if job.stage in ENDED else job.arrived, job.number)):
        _restore_job(shop, job)


def _restore_vehicle(shop: Shop, vehicle: VehicleState, record: Record | None) -> None:
    battery, layout = vehicle.spec.type.battery, shop.plant.layout
    for name in _VEHICLE_FIELDS if record else ():
        setattr(vehicle, name, (record or {})[name])
    vehicle.drain = plausible_drain(battery, vehicle.drain) if battery else 0.0
    loads.judge_handler(shop, vehicle)
    vehicle.must_charge = vehicle.must_charge and battery is not None
    if vehicle.removed:
        return
    if record is None or not record["track"] or _moved_track(shop.plant, vehicle.name, record):
        vehicle.located = vehicle.resetting = False
        shop.unaccounted.add(vehicle.name)
        return
    also = [node for node in record["also_locks"] if node in layout.nodes]
    vehicle.too_close_to = shop.traffic.place(
        vehicle.name, [node for node, _, _ in record["track"]], shop.now, also
    )
    for other in vehicle.too_close_to:
        shop.vehicles[other].too_close_to.append(vehicle.name)
    if order := record.get("order"):
        action = order["action"] and Action(**{**order["action"], "kind": Handling(order["action"]["kind"])})
        horizon = tuple(node for node in order["horizon"] if node in layout.nodes)
        where = (order["first_index"], tuple(order["base"]), horizon)
        drive = Drive(vehicle.name, order["id"], order["update"], *where, action, order["start_offset"])
        vehicle.order = Order(drive, order["previous"], order["passed"], order["accepted"], sent_at=shop.now)
        vehicle.action = action
        doubt_delivery(vehicle.order)
        if action is not None and "permit" in record:
            request = Access(record["permit"], vehicle.name, action.kind, action.job)
            shop.stations[action.station].requests[vehicle.name] = request
            vehicle.permit_from, vehicle.permit_asked_at = action.station, shop.now
    if vehicle.resetting and vehicle.order is None:
        shop.unaccounted.add(vehicle.name)


def _job(plant: Plant, job_id: str, record: Record) -> Job:
    # The product of an ended job may have left the plant file since.
    product = plant.products.get(record["product"]) or Product(record["product"], (), "", "")
    return Job(job_id, product, stage=Stage(record["stage"]), **{name: record[name] for name in _JOB_FIELDS})


def _restore_job(shop: Shop, job: Job) -> None:
    book = shop.jobs
    if job.stage in ENDED:
        book.ended[job.id] = job
        return
    book.open[job.id] = job
    ledger.find_way_out(shop, job)
    if job.held:
        shop.alarm("job_held", job.id, f"Job {job.id} is held: {job.held}")
    if job.stage is Stage.WAITING and job.destination is None:
        book.backlogs[job.station].add(job)
        return
    book.in_shop[job.id] = job
    station = shop.stations[job.station]
    if job.stage is Stage.WORKING:
        station.working = job
    elif job.stage is not Stage.CARRIED:
        (station.input if job.stage is Stage.QUEUED else station.output).append(job)
    if job.destination is not None:
        shop.stations[job.destination].inbound.append(job)
    elif job.stage is Stage.READY:
        book.ready[job.id] = job
    if job.vehicle is not None:
        shop.vehicles[job.vehicle].job = job


def incompatibilities(plant: Plant, records: Records) -> list[str]:
    """Why this plant file cannot take over from the one under which the records were made."""
    problems = []
    places: dict[str, int] = {}
    for job_id, record in _named(records, _JOB):
        if Stage(record["stage"]) not in ENDED:
            if problem := _job_problem(plant, record):
                problems.append(f"job {job_id} {problem}")
            here = record["station"] if record["stage"] not in (Stage.WAITING, Stage.CARRIED) else None
            for name in plant.stations.keys() & {here, record["destination"]}:
                places[name] = places.get(name, 0) + 1
    for name, count in sorted(places.items()):
        if count > plant.stations[name].places:
            problems.append(f"{name} has or expects {count} jobs, more than its buffers now hold")
    for name, record in _named(records, _VEHICLE):
        if record.get("order") and name not in plant.vehicles:
            problems.append(f"{name} has an order, but is no longer listed; take it out of service first")
        elif record.get("order") and (problem := _moved_track(plant, name, record)):
            problems.append(f"{name} has an order, but {problem}; let it come to rest first")
        elif (action := (record.get("order") or {}).get("action")) and action[
            "station"
        ] not in plant.stations:
            problems.append(
                f"{name} has a {action['kind']} at {action['station']}, which is no longer listed"
            )
    return problems


def _job_problem(plant: Plant, record: Record) -> str | None:
    product = plant.products.get(record["product"])
    if product is None:
        return f"is a {record['product']}, which is no longer listed"
    for name in (record["station"], record["destination"]):
        if name is not None and name not in plant.stations:
            return f"is at or bound for {name}, which is no longer listed"
    if record["vehicle"] is not None and record["vehicle"] not in plant.vehicles:
        return f"is with {record['vehicle']}, which is no longer listed"
    stage, step = Stage(record["stage"]), record["step"]
    if stage is Stage.WAITING:
        if record["station"] != product.source:
            return f"waits at {record['station']}, but {product.name} now starts at {product.source}"
    elif record["steps"] != len(product.operations):
        now = len(product.operations)
        return f"is part-way through {record['steps']} operations, but {product.name} now has {now}"
    elif stage is not Stage.CARRIED and plant.stations[record["station"]].kind is not StationKind.MACHINE:
        return f"is in {record['station']}, which is no longer a machine"
    machine = record["station"] if stage in (Stage.QUEUED, Stage.WORKING) else record["destination"]
    allowed = product.operations[step] if step < len(product.operations) else (product.sink,)
    if (
        machine is not None
        and machine not in allowed
        and not (record["cancelled"] and machine == product.sink)
    ):
        return f"is at or bound for {machine}, which no longer does its step {step + 1}"
    return None


def _moved_track(plant: Plant, vehicle: str, record: Record) -> str | None:
    layout, track = plant.layout, record["track"]
    for name, x, y in track:
        if name not in layout.nodes or layout.nodes[name].distance_to(x, y) > 0.01:
            return f"node {name} has been moved or removed"
    for (start, _, _), (end, _, _) in pairwise(track):
        edge = layout.edges.get((start, end))
        if edge is None or not edge.permits(plant.vehicles[vehicle].type.name):
            return f"it may no longer drive from {start} to {end}"
    return None
