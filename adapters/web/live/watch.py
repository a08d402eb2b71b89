"""Follows every event, at a small fixed cost, and keeps the history that the core has no use for."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

import structlog

from adapters.web.backend import Backend
from adapters.web.live.figures import FigureBook
from adapters.web.live.limit import LiveLimit
from adapters.web.live.news import News
from adapters.web.live.positions import Positions
from adapters.web.live.timeline import Timeline
from adapters.web.pacing import in_slices
from controller.commands import AlarmChanged, Command, JobStatus, JobUpdate, Leg, Refused
from controller.events import Event, Instruction, JobSubmitted, StationReported, VehicleReported
from controller.state.job import ENDED

_SWEEP_SECONDS = 1.0
_LIMIT_SECONDS = 30.0

log = structlog.get_logger()


class Watch:
    def __init__(self, backend: Backend) -> None:
        self._clock = backend.clock
        self._shop = shop = backend.controller.shop
        now = backend.clock.now()
        self.timeline = Timeline(shop, now)
        self.figures = FigureBook(shop, self.timeline, now)
        self.limit = LiveLimit(shop.plant, backend.mix)
        self.news = News(backend.clock)
        self.positions = Positions(shop)
        self._accepted = sum(shop.jobs.submitted.values())

    def observe(self, event: Event, commands: Sequence[Command], now: float) -> None:
        if isinstance(event, VehicleReported):
            if vehicle := self._shop.vehicles.get(event.vehicle):
                self.positions.note(event, now)
                self.timeline.note_vehicle(vehicle, now)
        elif isinstance(event, StationReported):
            if station := self._shop.stations.get(event.station):
                self.timeline.note_station(station, now)
        elif isinstance(event, JobSubmitted):
            commands = self._without_repeat(event, commands)
        elif isinstance(event, Instruction):
            if any(isinstance(command, Refused) for command in commands):
                return
            self.news.add(event, now)
        for command in commands:
            if isinstance(command, JobUpdate):
                self._note_job(command, now)
            elif isinstance(command, AlarmChanged | Leg):
                self.news.add(command, now)

    def _without_repeat(self, event: JobSubmitted, commands: Sequence[Command]) -> Sequence[Command]:
        """The answer to a repeated or rejected submission is no news, and must not be counted again."""
        before, self._accepted = self._accepted, sum(self._shop.jobs.submitted.values())
        if self._accepted > before:
            return commands
        answer = next(
            (each for each in commands if isinstance(each, JobUpdate) and each.job == event.job), None
        )
        return [command for command in commands if command is not answer]

    def _note_job(self, update: JobUpdate, now: float) -> None:
        job = self._shop.jobs.get(update.job)
        if job is not None and job.stage in ENDED and job.since < now:
            return  # the answer to a repeated cancellation
        self.news.add(update, now)
        if update.status is JobStatus.STARTED and not update.reason:
            self.limit.note_entry(update.product)
        if update.status is not JobStatus.ACCEPTED:
            self.figures.note(update, now)

    async def run(self) -> None:
        await asyncio.gather(every(_SWEEP_SECONDS, self.sweep), every(_LIMIT_SECONDS, self._follow_mix))

    async def sweep(self) -> None:
        """Catch what no report of the device's own shows, such as its silence."""
        now, timeline = self._clock.now, self.timeline
        await in_slices(lambda station: timeline.note_station(station, now()), self._shop.stations.values())
        await in_slices(lambda vehicle: timeline.note_vehicle(vehicle, now()), self._shop.vehicles.values())
        self.figures.sample(now())

    async def _follow_mix(self) -> None:
        await self.limit.refresh()
        self.figures.limit = self.limit.jobs_per_hour
        await asyncio.sleep(self.limit.rest_seconds)


async def every(seconds: float, work: Callable[[], Awaitable[None]]) -> None:
    """A fault in showing the plant is logged, and never stops the plant."""
    while True:
        try:
            await work()
        except Exception:
            log.exception("console_update_failed")
        await asyncio.sleep(seconds)
