"""The plant as a whole: its figures, its alarms and its news."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from adapters.web import schemas
from adapters.web.describe import describe_alarm, newest_alarms
from adapters.web.pacing import in_slices
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, problems
from adapters.web.streams import EVENT_STREAM
from controller.events import AcknowledgeAlarm

reads = APIRouter(tags=["plant"])
changes = APIRouter(tags=["plant"], responses=CHANGE_PROBLEMS)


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
            evacuating=shop.evacuating,
            alarms=len(shop.alarms.active),
            jobs_finished=watch.figures.finished,
            jobs_late=watch.figures.late,
            jobs_expected_late=shop.jobs.forecast.late_count,
            window_seconds=watch.figures.window,
            figures=watch.figures.current(call.clock.now()),
            bottleneck=watch.limit.bottleneck,
        )
    )


@reads.get("/alarms", response_model=list[schemas.Alarm])
async def list_alarms(call: Call) -> Response:
    """An alarm clears by itself when its cause is gone."""
    return reply(await in_slices(partial(describe_alarm, call.shop, call.clock), newest_alarms(call.shop)))


@changes.post("/alarms/acknowledge", response_model=schemas.Alarm)
async def acknowledge_alarm(call: Call, name: schemas.AlarmName) -> Response:
    """Say that you have seen it. It stays until its cause is gone, and keeps the first name."""
    alarm = call.shop.alarms.active.get((name.code, name.subject))
    if (name.code, name.subject) not in call.shop.alarms.acknowledged:
        await call.tell(AcknowledgeAlarm(name.code, name.subject, call.by))
    assert alarm is not None  # or the core would have refused
    return reply(describe_alarm(call.shop, call.clock, alarm))


@reads.get(
    "/events", response_class=Response, responses={200: {"content": {EVENT_STREAM: {}}}} | problems(503)
)
async def stream_events(
    call: Call,
    follow: Annotated[bool, Query(description="False: send what is kept, and end.")] = True,
    last_event_id: Annotated[str | None, Header(description="Carry on after this event.")] = None,
) -> Response:
    """Server-sent events named `job`, `leg`, `alarm` and `instruction`. After a `gap`, some were missed."""
    return call.site.streams.respond(call.site.watch.news.stream(last_event_id, follow))
