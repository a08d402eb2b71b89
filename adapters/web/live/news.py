"""What has happened lately: the API's event stream, and the console's log."""

import asyncio
import contextlib
import re
import secrets
from collections import deque
from collections.abc import AsyncGenerator
from dataclasses import asdict

import orjson

from adapters.web.backend import PlantClock
from adapters.web.deeds import deed
from adapters.web.describe import wall_time
from adapters.web.live.ring import Ring
from adapters.web.pacing import give_way
from adapters.web.streams import message
from controller import events
from controller.commands import AlarmChanged, JobStatus, JobUpdate, Leg

MOST_NEWS = 10_000
_LOG_LINES = 40
_AT_A_TIME = 50
_GATHER_SECONDS = 0.1  # so that a busy plant costs each listener ten writes a second, not one an event
_QUIET_SECONDS = 15.0

Item = JobUpdate | Leg | AlarmChanged | events.Instruction


class News:
    def __init__(self, clock: PlantClock) -> None:
        self._clock = clock
        self._run = secrets.token_hex(4)  # an id from before a restart must not pass for one of this run
        self._items: Ring[tuple[float, Item]] = Ring(MOST_NEWS)
        self._log: deque[tuple[float, Item]] = deque(maxlen=_LOG_LINES)
        self._arrived = asyncio.Event()

    def add(self, item: Item, now: float) -> None:
        self._items.append((now, item))
        is_routine = isinstance(item, JobUpdate) and item.status in (JobStatus.ACCEPTED, JobStatus.STARTED)
        if not (is_routine or isinstance(item, Leg)):
            self._log.appendleft((now, item))
        self._arrived.set()

    def log(self) -> list[tuple[float, str]]:
        return [(now, _sentence(item, self._clock)) for now, item in self._log]

    async def stream(self, last_id: str | None, follow: bool) -> AsyncGenerator[bytes, None]:
        place = self._items.end if follow and last_id is None else self._place_after(last_id)
        yield b"retry: 1000\n\n"
        while True:
            if place is None or place < self._items.start:
                place = self._items.start
                yield message("gap", b"{}")
                continue
            items, place = self._items.read(place, _AT_A_TIME)
            if items:
                first = place - len(items) + 1
                yield b"".join(self._encode(number, *item) for number, item in enumerate(items, first))
                await give_way()
            elif not follow:
                return
            elif not await self._wait_for_more():
                yield b": still here\n\n"

    def _place_after(self, last_id: str | None) -> int | None:
        if last_id is None:
            return self._items.start
        match = re.fullmatch(rf"{self._run}-([0-9]{{1,15}})", last_id)
        return int(match[1]) if match and int(match[1]) <= self._items.end else None

    async def _wait_for_more(self) -> bool:
        self._arrived.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_QUIET_SECONDS):
                await self._arrived.wait()
            await asyncio.sleep(_GATHER_SECONDS)
            return True
        return False

    def _encode(self, number: int, now: float, item: Item) -> bytes:
        fields: dict[str, object]
        if isinstance(item, JobUpdate):
            kind = "job"
            fields = {"job": item.job, "product": item.product, "status": item.status, "reason": item.reason}
        elif isinstance(item, Leg):
            kind, fields = "leg", asdict(item)
        elif isinstance(item, AlarmChanged):
            kind, alarm = "alarm", item.alarm
            fields = {"code": alarm.code, "subject": alarm.subject, "text": alarm.text, "active": item.active}
        else:
            kind, fields = "instruction", {"text": _sentence(item, self._clock), "by": item.by}
        data = orjson.dumps({"at": wall_time(self._clock, now), **fields})
        return message(kind, data, f"{self._run}-{number}")


def _sentence(item: Item, clock: PlantClock) -> str:
    if isinstance(item, JobUpdate):
        return f"job {item.job} ({item.product}) {item.status}" + (f": {item.reason}" if item.reason else "")
    if isinstance(item, Leg):
        return f"job {item.job}: {item.kind} at {item.station}"
    if isinstance(item, AlarmChanged):
        return f"{'alarm' if item.active else 'cleared'}: {item.alarm.text}"
    return f"{deed(item, clock)} by {item.by or 'an unnamed client'}"
