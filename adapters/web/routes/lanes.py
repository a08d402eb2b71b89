"""Closing and opening lanes, and asking beforehand what a closure would do."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from adapters.web import schemas
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call
from controller import events
from controller.operating import closures, switches

reads = APIRouter(tags=["floor"])
changes = APIRouter(tags=["floor"], responses=CHANGE_PROBLEMS)

Node = Annotated[str, Query(min_length=1, max_length=256)]


@reads.get("/lanes/closed", response_model=list[schemas.LaneState])
async def list_closed_lanes(call: Call) -> Response:
    return reply(
        [schemas.LaneState(start, end, closed=True) for start, end in sorted(call.shop.closed_lanes)]
    )


@reads.get("/lanes/forecast", response_model=schemas.LaneForecast)
async def forecast_closure(call: Call, start: Node, end: Node, aisle: bool = False) -> Response:
    """What closing the lane now would cut off, and which vehicles hold it. It changes nothing."""
    return reply(_forecast(call, schemas.composed(start), schemas.composed(end), aisle))


@changes.post("/lanes/close", response_model=schemas.LaneChange)
async def close_lane(call: Call, lane: schemas.Lane) -> Response:
    """In both directions. A vehicle that holds it is stopped if there is time, and else drives through."""
    told = _forecast(call, lane.start, lane.end, lane.aisle)
    await call.tell(events.SetLaneClosed(lane.start, lane.end, True, call.by, lane.aisle))
    return reply(schemas.LaneChange(lane.start, lane.end, True, told.lanes, told.warnings))


@changes.post("/lanes/open", response_model=schemas.LaneChange)
async def open_lane(call: Call, lane: schemas.Lane) -> Response:
    await call.tell(events.SetLaneClosed(lane.start, lane.end, False, call.by, lane.aisle))
    lanes = closures.lanes_of(call.shop.plant.layout, lane.start, lane.end, lane.aisle)
    return reply(schemas.LaneChange(lane.start, lane.end, False, list(map(list, lanes)), []))


def _forecast(call: Call, start: str, end: str, aisle: bool) -> schemas.LaneForecast:
    shop = call.shop
    if not switches.is_lane(shop, start, end):
        raise HTTPException(404, f"there is no lane between {start} and {end}")
    found = closures.forecast(shop, closures.lanes_of(shop.plant.layout, start, end, aisle))
    return schemas.LaneForecast(
        list(map(list, found.lanes)),
        found.stations,
        found.chargers,
        found.shut_in,
        found.stopped,
        found.passing,
        found.warnings,
    )
