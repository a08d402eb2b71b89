"""An operator's own orders to one vehicle: the way out when it is stuck."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Response

from adapters.web import schemas, vehicle_schemas
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, problems
from adapters.web.routes.floor import tell_vehicle
from controller import events

changes = APIRouter(tags=["floor"], responses=CHANGE_PROBLEMS)

_NOT_TO_REPEAT: dict[int | str, dict[str, Any]] = {
    503: problems(503)[503]
    | {"description": "The daemon cannot take it now. It may still reach the vehicle."}
}


@changes.post("/vehicles/{name:path}/send", response_model=schemas.Vehicle)
async def send_vehicle(call: Call, name: str, body: vehicle_schemas.Destination) -> Response:
    """It drives to the node with whatever it carries, and takes no job until it is sent back to work."""
    return await tell_vehicle(call, name, partial(events.SendVehicle, node=body.node))


@changes.post("/vehicles/{name:path}/back-to-work", response_model=schemas.Vehicle)
async def send_vehicle_back_to_work(call: Call, name: str) -> Response:
    """Ends `send`. A vehicle that is paused or out of service stays so."""
    return await tell_vehicle(call, name, partial(events.SendVehicle, node=None))


@changes.post("/vehicles/{name:path}/charge", response_model=schemas.Vehicle)
async def charge_vehicle(
    call: Call, name: str, body: vehicle_schemas.ChargerChoice | None = None
) -> Response:
    """It delivers what it carries, charges until it is full, and goes back to work."""
    charger = body.charger if body else None
    return await tell_vehicle(call, name, partial(events.ChargeVehicle, charger=charger))


@changes.post("/vehicles/{name:path}/position", response_model=schemas.Vehicle)
async def set_vehicle_position(call: Call, name: str, body: vehicle_schemas.Placement) -> Response:
    """Tell a vehicle on which node it stands. It is believed once it reports that position itself."""
    return await tell_vehicle(
        call, name, partial(events.SetVehiclePosition, node=body.node, theta=body.theta)
    )


@changes.post("/vehicles/{name:path}/action", response_model=schemas.Vehicle, responses=_NOT_TO_REPEAT)
async def send_instant_action(call: Call, name: str, body: vehicle_schemas.InstantAction) -> Response:
    """Any instant action that its factsheet lists. Each request sends it once more.

    The answer does not wait for the vehicle. If the action fails, the alarm `action_failed` says so.
    """
    return await tell_vehicle(
        call, name, partial(events.SendInstantAction, action=body.action, parameters=body.parameters)
    )
