"""Rebuilds the state from the records. Every vehicle is frozen on all that was released to it."""

from dataclasses import replace

from controller.commands import Access, Action, Drive, GateRequest, Handling, Manner, Use
from controller.errors import InputError
from controller.gates import link as gate_link
from controller.gates import needs
from controller.jobs import ledger, stock
from controller.model.plant import Product
from controller.model.transport import find_product
from controller.operating import evacuation, switches
from controller.recovery.changed_plant import moved_track
from controller.recovery.records import JOB, MACHINE, PLANT, STORE, VEHICLE, Record, Records, named
from controller.state.job import ENDED, OPTIONAL_FIELDS, ORDER_FIELDS, STORED_FIELDS, Job, Stage
from controller.state.link import FREE, ORDERED, RESETTING, UNLOCATED, Order
from controller.state.shop import Shop
from controller.state.stored import Mark
from controller.state.vehicle import VehicleState
from controller.stations import link as station_link
from controller.stations import pace, permits
from controller.traffic.facing import Stance
from controller.vehicles import loads, power
from controller.vehicles.link import claim, pausing, stances


def restore(shop: Shop, epoch: int, records: Records) -> None:
    _restore_plant(shop, epoch, records.get(PLANT, {}))
    for vehicle in shop.vehicles.values():
        _restore_vehicle(shop, vehicle, records.get(VEHICLE + vehicle.name))
    for vehicle in shop.vehicles.values():
        unknown = vehicle.name not in shop.traffic.routes and not vehicle.removed
        # Its start node is the best guess, unless another vehicle is known to be there.
        if unknown and shop.traffic.place(vehicle.name, [vehicle.spec.start], shop.now):
            shop.traffic.remove(vehicle.name)
        # A guess must not be stored, or the next start would take it for a fact.
        shop.unsaved.pop(vehicle.mark, None)
    for name, _ in named(records, VEHICLE):
        if name not in shop.vehicles:
            Mark(shop.unsaved, "vehicle", name).note()
    for name, record in named(records, STORE):
        if name in shop.stations and (held := shop.stations[name].stock):
            stock.restore(held, record["free_loads"], record.get("uncounted", 0))
        else:
            Mark(shop.unsaved, "store", name).note()
    _restore_machines(shop, records)
    jobs = [_job(shop, job_id, record) for job_id, record in named(records, JOB)]
    jobs.sort(key=lambda job: (job.since if job.stage in ENDED else job.arrived, job.number))
    ledger.reinstate(shop, jobs)
    evacuation.switch(shop, records.get(PLANT, {}).get("evacuating", False))


def _restore_plant(shop: Shop, epoch: int, record: Record) -> None:
    shop.epoch = max(epoch, record.get("epoch", 0) + 1)
    shop.alarms.restore(record.get("acknowledged", ()))
    switches.pause_fleet(shop, record.get("paused", False))  # which also has the new epoch stored
    for name in record.get("out_of_service", ()):
        if name in shop.stations:
            station_link.set_in_service(shop.stations[name], False)
    for start, end in record.get("closed_lanes", ()):
        if switches.is_lane(shop, start, end):
            switches.close_lane(shop, start, end, True)
    for name, stored in record.get("gates", {}).items():
        if gate := shop.gates.get(name):
            request = stored["request"] and GateRequest(
                **{**stored["request"], "use": Use(stored["request"]["use"])}
            )
            gate_link.restore(gate, request, stored["in_service"])
            needs.restore(gate, [vehicle for vehicle in stored["holders"] if vehicle in shop.vehicles])


def _restore_machines(shop: Shop, records: Records) -> None:
    pace.note_file_times(shop)
    for name, record in named(records, MACHINE):
        if (machine := shop.stations.get(name)) and machine.spec.processes:
            ledger.restore_setup(machine, record["family"], record["setup_time"])
            pace.restore(machine, record["pace"], record["paces_seen"], record["file_times"])
        else:
            Mark(shop.unsaved, "machine", name).note()


def _restore_vehicle(shop: Shop, vehicle: VehicleState, record: Record | None) -> None:
    vehicle.come_free(shop.now)
    vehicle.link.excuse_standing(shop.now)
    if record is None:
        power.restore(vehicle, must_charge=False, drain=0.0)
        shop.unaccounted.add(vehicle.name)
        return
    vehicle.set_in_service(record["in_service"])
    vehicle.send_to(record["sent_to"] if record.get("sent_to") in shop.plant.layout.nodes else None)
    pausing.restore(vehicle, record["paused"], record["held_by_us"])
    power.restore(vehicle, record["must_charge"], record["drain"], record.get("excused", False))
    if sent := record.get("sent_to_charge"):
        power.restore_full_charge(shop, vehicle, sent["charger"])
    loads.restore(vehicle, record.get("accepted_id"))
    claim.restore(vehicle, record["off_track"], record["start_offset"])
    loads.set_failures(shop, vehicle, record["failures"])
    if record["removed"]:
        vehicle.link.remove()
    elif (stance := _stance(shop, vehicle, record)) is None:
        shop.unaccounted.add(vehicle.name)
    else:
        nearby = [node for node in record["also_locks"] if node in shop.plant.layout.nodes]
        claim.restore_track(shop, vehicle, stance, nearby)
        _restore_link(shop, vehicle, record)


def _stance(shop: Shop, vehicle: VehicleState, record: Record) -> Stance | None:
    if not record["track"] or moved_track(shop.plant, vehicle.name, record):
        return None
    nodes = [node for node, _, _ in record["track"]]
    return stances.stored(shop, vehicle, nodes, record.get("facings", ()), record.get("load"))


def _restore_link(shop: Shop, vehicle: VehicleState, record: Record) -> None:
    order = _order(shop, vehicle, record["order"]) if record.get("order") else None
    state = (
        RESETTING if record["resetting"] else ORDERED if order else FREE if record["located"] else UNLOCATED
    )
    vehicle.link.restore(state, order, record["located"])
    action = vehicle.link.action
    if action is not None and "permit" in record:
        permits.enter(
            shop, vehicle, action.station, Access(record["permit"], vehicle.name, action.kind, action.job)
        )
    if state is RESETTING and order is None:
        shop.unaccounted.add(vehicle.name)


def _order(shop: Shop, vehicle: VehicleState, record: Record) -> Order:
    action = record["action"] and Action(**{**record["action"], "kind": Handling(record["action"]["kind"])})
    horizon = tuple(node for node in record["horizon"] if node in shop.plant.layout.nodes)
    where = (record["first_index"], tuple(record["base"]), horizon)
    drive = Drive(vehicle.name, record["id"], record["update"], *where, action, record["start_offset"])
    if manner := record.get("manner"):
        drive = replace(drive, manner=Manner(**{**manner, "backwards": tuple(manner["backwards"])}))
    return Order(
        vehicle.mark,
        drive,
        record["previous"],
        record["passed"],
        record["accepted"],
        sent_at=shop.now,
        was_in_hand=record.get("was_in_hand", False),
    )


def _job(shop: Shop, job_id: str, record: Record) -> Job:
    name, fields = record["product"], {name: record[name] for name in STORED_FIELDS}
    fields.update({name: record[name] for name in (*ORDER_FIELDS, *OPTIONAL_FIELDS) if name in record})
    fields["stage"] = Stage(record["stage"])
    try:
        product = find_product(shop.plant, name, record.get("operations", ()))
    except InputError:  # the product or the stations of an ended job may have left the plant file since
        product = Product(name, (), "", "")
    routing = shop.flows.routings.get(name) or shop.flows.routing(product)
    if "scrap_end" in record and fields["stage"] not in ENDED:
        routing = shop.flows.routing(replace(product, sink=record["scrap_end"]))
    return Job(Mark(shop.unsaved, "job", job_id), job_id, product, routing, **fields)
