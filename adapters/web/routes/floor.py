"""Reading and steering vehicles and stations."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, Response

from adapters.web import schemas
from adapters.web.describe import describe_station, describe_vehicle
from adapters.web.pacing import in_slices
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, find
from controller import events

reads = APIRouter(tags=["floor"])
changes = APIRouter(tags=["floor"], responses=CHANGE_PROBLEMS)

Instructing = Callable[..., events.Instruction]  # of a device's name, and `by`


async def tell_vehicle(call: Call, name: str, instruction: Instructing) -> Response:
    vehicle = find("vehicle", call.shop.vehicles, name)
    await call.tell(instruction(vehicle.name, by=call.by))
    return reply(describe_vehicle(call.shop, vehicle))


async def _tell_station(call: Call, name: str, instruction: Instructing) -> Response:
    station = find("station", call.shop.stations, name)
    await call.tell(instruction(station.name, by=call.by))
    return reply(describe_station(call.shop, station))


@reads.get("/vehicles", response_model=list[schemas.Vehicle])
async def list_vehicles(call: Call) -> Response:
    return reply(await in_slices(partial(describe_vehicle, call.shop), call.shop.vehicles.values()))


@reads.get("/vehicles/{name:path}", response_model=schemas.Vehicle)
async def read_vehicle(call: Call, name: str) -> Response:
    return reply(describe_vehicle(call.shop, find("vehicle", call.shop.vehicles, name)))


@changes.post("/vehicles/{name:path}/pause", response_model=schemas.Vehicle)
async def pause_vehicle(call: Call, name: str) -> Response:
    """It stops where it is and keeps its track. This is no emergency stop."""
    return await tell_vehicle(call, name, partial(events.SetPaused, paused=True))


@changes.post("/vehicles/{name:path}/resume", response_model=schemas.Vehicle)
async def resume_vehicle(call: Call, name: str) -> Response:
    return await tell_vehicle(call, name, partial(events.SetPaused, paused=False))


@changes.post("/vehicles/{name:path}/out-of-service", response_model=schemas.Vehicle)
async def take_vehicle_out_of_service(call: Call, name: str) -> Response:
    """It delivers what it carries, parks and takes no more."""
    return await tell_vehicle(call, name, partial(events.SetVehicleService, in_service=False))


@changes.post("/vehicles/{name:path}/in-service", response_model=schemas.Vehicle)
async def return_vehicle_to_service(call: Call, name: str) -> Response:
    return await tell_vehicle(call, name, partial(events.SetVehicleService, in_service=True))


@changes.post("/vehicles/{name:path}/remove", response_model=schemas.Vehicle)
async def remove_vehicle(call: Call, name: str) -> Response:
    """Confirm that a silent or faulty vehicle is off the track. What it locked is then free."""
    return await tell_vehicle(call, name, events.RemoveVehicle)


@changes.post("/fleet/pause", response_model=schemas.Fleet)
async def pause_fleet(call: Call) -> Response:
    await call.tell(events.SetPaused(None, True, call.by))
    return reply(schemas.Fleet(call.shop.fleet_paused))


@changes.post("/fleet/resume", response_model=schemas.Fleet)
async def resume_fleet(call: Call) -> Response:
    """A vehicle that was paused by name stays paused."""
    await call.tell(events.SetPaused(None, False, call.by))
    return reply(schemas.Fleet(call.shop.fleet_paused))


@reads.get("/stations", response_model=list[schemas.Station])
async def list_stations(call: Call) -> Response:
    return reply(await in_slices(partial(describe_station, call.shop), call.shop.stations.values()))


@reads.get("/stations/{name:path}", response_model=schemas.Station)
async def read_station(call: Call, name: str) -> Response:
    """A source's `output` is the first few of its `backlog`."""
    return reply(describe_station(call.shop, find("station", call.shop.stations, name)))


@changes.post("/stations/{name:path}/out-of-service", response_model=schemas.Station)
async def take_station_out_of_service(call: Call, name: str) -> Response:
    """It gets no new jobs. Those that it has finished are still fetched."""
    return await _tell_station(call, name, partial(events.SetStationService, in_service=False))


@changes.post("/stations/{name:path}/in-service", response_model=schemas.Station)
async def return_station_to_service(call: Call, name: str) -> Response:
    return await _tell_station(call, name, partial(events.SetStationService, in_service=True))


@changes.post("/stations/{name:path}/resolve", response_model=schemas.Station)
async def resolve_mismatch(call: Call, name: str, body: schemas.MissingParts | None = None) -> Response:
    """Confirm that the parts which it misses are gone for good. Their jobs end as lost."""
    jobs = tuple(body.jobs) if body else ()
    return await _tell_station(call, name, partial(events.ResolveMismatch, jobs=jobs))


@changes.post("/stations/{name:path}/loads", response_model=schemas.Station)
async def count_loads(call: Call, name: str, body: schemas.Loads) -> Response:
    """Correct the record of a store."""
    return await _tell_station(call, name, partial(events.SetLoads, count=body.count))
