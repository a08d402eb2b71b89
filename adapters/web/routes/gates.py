"""Doors, lifts and evacuation."""

from fastapi import APIRouter, Response

from adapters.web import gate_schemas
from adapters.web.describe_gates import describe_evacuation, describe_gate
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, find
from controller import events

reads = APIRouter(tags=["floor"])
changes = APIRouter(tags=["floor"], responses=CHANGE_PROBLEMS)


async def _set_service(call: Call, name: str, in_service: bool) -> Response:
    gate = find("gate", call.shop.gates, name)
    await call.tell(events.SetStationService(gate.name, in_service, call.by))
    return reply(describe_gate(call.shop, gate))


@reads.get("/gates", response_model=list[gate_schemas.Gate])
async def list_gates(call: Call) -> Response:
    """The doors, and then the lifts."""
    return reply([describe_gate(call.shop, gate) for gate in call.shop.gates.values()])


@reads.get("/gates/{name:path}", response_model=gate_schemas.Gate)
async def read_gate(call: Call, name: str) -> Response:
    return reply(describe_gate(call.shop, find("gate", call.shop.gates, name)))


@changes.post("/gates/{name:path}/out-of-service", response_model=gate_schemas.Gate)
async def take_gate_out_of_service(call: Call, name: str) -> Response:
    """Vehicles go round it or wait. It is still held for one that is in it."""
    return await _set_service(call, name, False)


@changes.post("/gates/{name:path}/in-service", response_model=gate_schemas.Gate)
async def return_gate_to_service(call: Call, name: str) -> Response:
    return await _set_service(call, name, True)


@reads.get("/evacuation", response_model=gate_schemas.Evacuation)
async def read_evacuation(call: Call) -> Response:
    return reply(describe_evacuation(call.shop))


@changes.post("/evacuation/start", response_model=gate_schemas.Evacuation)
async def start_evacuation(call: Call) -> Response:
    """Vehicles clear doors, lifts and marked ways, and stop in safe places. Paused ones stay paused."""
    await call.tell(events.SetEvacuation(True, call.by))
    return reply(describe_evacuation(call.shop))


@changes.post("/evacuation/end", response_model=gate_schemas.Evacuation)
async def end_evacuation(call: Call) -> Response:
    """Refused while a device's input still calls for it."""
    await call.tell(events.SetEvacuation(False, call.by))
    return reply(describe_evacuation(call.shop))
