"""The plant as a whole: its figures, its alarms and its news."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from adapters.web import schemas
from adapters.web.describe import describe_alarm, newest_alarms
from adapters.web.pacing import in_slices
from adapters.web.replies import reply
from adapters.web.routes.call import Call, problems
from adapters.web.streams import EVENT_STREAM

reads = APIRouter(tags=["plant"])


@reads.get("/status", response_model=schemas.Status)
async def read_status(call: Call) -> Response:
    shop, watch = call.shop, call.site.watch
    return reply(
        schemas.Status(
            plant=shop.plant.name,
            products=list(shop.plant.products),
            speed=call.clock.speed,
            not_ready=list(call.site.backend.not_ready()),
            fleet_paused=shop.fleet_paused,
            alarms=len(shop.alarms.active),
            jobs_finished=watch.figures.finished,
            window_seconds=watch.figures.window,
            figures=watch.figures.current(call.clock.now()),
            bottleneck=watch.limit.bottleneck,
        )
    )


@reads.get("/alarms", response_model=list[schemas.Alarm])
async def list_alarms(call: Call) -> Response:
    """An alarm clears by itself when its cause is gone."""
    return reply(await in_slices(partial(describe_alarm, call.shop, call.clock), newest_alarms(call.shop)))


@reads.get(
    "/events", response_class=Response, responses={200: {"content": {EVENT_STREAM: {}}}} | problems(503)
)
async def stream_events(
    call: Call,
    follow: Annotated[bool, Query(description="False: send what is kept, and end.")] = True,
    last_event_id: Annotated[str | None, Header(description="Carry on after this event.")] = None,
) -> Response:
    """Server-sent events named `job`, `alarm` and `instruction`. After a `gap`, some were missed."""
    return call.site.streams.respond(call.site.watch.news.stream(last_event_id, follow))
