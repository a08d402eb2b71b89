"""The durable form of the core's state: a record for each job, vehicle, store and machine, and the plant's.

This is a stored format. Fields may be added, with a default on reading; none may change its meaning.
Whatever a record holds should be a `stored` field, so that a change of it is noticed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from controller.commands import Remember
from controller.model.transport import own_steps
from controller.state.gate import GateState
from controller.state.job import OPTIONAL_FIELDS, ORDER_FIELDS, STORED_FIELDS, Job
from controller.state.link import REMOVED, RESETTING, Order
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState

Record = Mapping[str, Any]
Records = Mapping[str, Record]

JOB, VEHICLE, STORE, MACHINE, PLANT = "job/", "vehicle/", "store/", "machine/", "plant"


def changes(shop: Shop) -> Iterator[Remember]:
    for mark in shop.unsaved:
        if mark.kind == "vehicle":
            vehicle = shop.vehicles.get(mark.name)
            yield Remember(VEHICLE + mark.name, _vehicle_record(shop, vehicle) if vehicle else None)
        elif mark.kind == "job":
            job = shop.jobs.get(mark.name)
            yield Remember(JOB + mark.name, _job_record(shop, job) if job else None)
        elif mark.kind == "store":
            yield Remember(STORE + mark.name, _store_record(shop, mark.name))
        elif mark.kind == "machine":
            yield Remember(MACHINE + mark.name, _machine_record(shop, mark.name))
        else:
            yield Remember(PLANT, _plant_record(shop))


def everything(shop: Shop) -> dict[str, Record]:
    """What the store should hold now."""
    jobs = (*shop.jobs.open.values(), *shop.jobs.ended.values(), *shop.jobs.expired.values())
    return {
        **{JOB + job.id: _job_record(shop, job) for job in jobs},
        **{STORE + name: record for name in shop.stations if (record := _store_record(shop, name))},
        **{MACHINE + name: record for name in shop.stations if (record := _machine_record(shop, name))},
        **{VEHICLE + name: _vehicle_record(shop, vehicle) for name, vehicle in shop.vehicles.items()},
        PLANT: _plant_record(shop),
    }


def named(records: Records, prefix: str) -> Iterator[tuple[str, Record]]:
    return ((key.removeprefix(prefix), record) for key, record in records.items() if key.startswith(prefix))


def _plant_record(shop: Shop) -> Record:
    record: dict[str, Any] = {
        "epoch": shop.epoch,
        "paused": shop.fleet_paused,
        "closed_lanes": [list(lane) for lane in sorted(shop.closed_lanes)],
        "out_of_service": [name for name, station in shop.stations.items() if not station.in_service],
    }
    if shop.evacuating:
        record["evacuating"] = True
    if shop.alarms.acknowledged:
        record["acknowledged"] = [[*key, by] for key, by in shop.alarms.acknowledged.items()]
    if shop.gates:
        record["gates"] = {name: _gate_record(gate) for name, gate in shop.gates.items()}
    return record


def _gate_record(gate: GateState) -> Record:
    request = gate.request and {**asdict(gate.request), "use": gate.request.use.value}
    return {"request": request, "holders": list(gate.holders), "in_service": gate.in_service}


def _store_record(shop: Shop, name: str) -> Record | None:
    """The loads that jobs have spoken for follow from those jobs."""
    stock = shop.stations[name].stock if name in shop.stations else None
    if stock is None or not (stock.free_loads or stock.uncounted):
        return None
    return {"free_loads": stock.free_loads, "uncounted": stock.uncounted}


def _machine_record(shop: Shop, name: str) -> Record | None:
    machine = shop.stations.get(name)
    if machine is None or machine.family is None:  # it has begun no job yet
        return None
    return {
        "family": machine.family,
        "setup_time": machine.setup_time,
        "pace": machine.pace,
        "paces_seen": list(machine.paces_seen),
        "file_times": machine.file_times,
    }


def _job_record(shop: Shop, job: Job) -> Record:
    record = {name: getattr(job, name) for name in STORED_FIELDS}
    if job.order:
        record.update({name: getattr(job, name) for name in ORDER_FIELDS})
    record.update({name: value for name in OPTIONAL_FIELDS if (value := getattr(job, name))})
    if steps := own_steps(shop.plant, job.product):
        record["operations"] = list(steps)
    record.update(product=job.product.name, stage=job.stage.value, steps=len(job.routing.operations))
    return record


def _vehicle_record(shop: Shop, vehicle: VehicleState) -> Record:
    link, route, nodes = vehicle.link, shop.traffic.routes.get(vehicle.name), shop.plant.layout.nodes
    record: dict[str, Any] = {
        "in_service": vehicle.in_service,
        "sent_to": vehicle.sent_to,
        "paused": vehicle.pause.by_operator,
        "held_by_us": vehicle.pause.ours,
        "must_charge": vehicle.power.must_charge,
        "drain": vehicle.power.drain,
        "failures": vehicle.load.failures,
        "removed": link.state is REMOVED,
        "resetting": link.state is RESETTING,
        "located": link.located,
        "off_track": vehicle.place.off_track,
        "start_offset": vehicle.place.start_offset,
        "track": [[name, nodes[name].x, nodes[name].y] for name in route.released_nodes] if route else [],
        "also_locks": list(route.also_locks) if route else [],
    }
    if vehicle.power.to_the_top:
        record["sent_to_charge"] = {"charger": vehicle.power.chosen_charger}
    if vehicle.power.excused:
        record["excused"] = True
    if vehicle.load.accepted_id is not None:
        record["accepted_id"] = vehicle.load.accepted_id
    if route is not None and route.roadmap.headings is not None:
        record.update(facings=[list(each) for each in route.stance.facings], load=route.load)
    if vehicle.permit is not None and link.action is not None:
        record["permit"] = vehicle.permit.request.id
    if link.order is not None:
        record["order"] = _order_record(link.order)
    return record


def _order_record(order: Order) -> Record:
    drive, manner = order.last, order.last.manner
    return {
        **({"manner": {**asdict(manner), "backwards": list(manner.backwards)}} if manner else {}),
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
        "was_in_hand": order.was_in_hand,
    }
