"""Keeps the world's clock in step with the wall's."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence

from simulator.world import World

_LONGEST_SLEEP = 0.05  # so that a fault set directly on a device takes effect soon
_LONGEST_STEP = 0.25  # the most wall seconds that one step catches up; more would keep messages waiting


class Pace:
    """`on_step` runs after each step, and says in how many wall seconds it is next needed."""

    def __init__(self, world: World, speed: float, on_step: Callable[[float], float]) -> None:
        self.running = False  # while False, the world's clock stands, and only `on_step` is called
        self.slipped = 0.0  # wall seconds that were never caught up
        self._world = world
        self._speed = speed
        self._on_step = on_step
        self._loop = asyncio.get_running_loop()
        self._wall = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None
        self._failure: asyncio.Future[None] = self._loop.create_future()

    async def keep(self) -> None:
        """Step the world until cancelled. An error in a step is raised here."""
        self._step()
        try:
            await self._failure
        finally:
            if self._timer:
                self._timer.cancel()

    def act(self, action: Callable[[], object]) -> None:
        """Do something to the world at the present moment."""
        self._catch_up()
        action()
        due = self._next_event()
        if self._timer and due < self._timer.when() and not self._failure.done():
            self._timer.cancel()
            self._timer = self._loop.call_at(due, self._step)

    def to_unix(self, plant_time: float) -> float:
        return time.time() + (plant_time - self._world.now) / self._speed

    def _catch_up(self) -> None:
        wall = self._loop.time()
        passed, self._wall = wall - self._wall, wall
        if self.running:
            self.slipped += max(0.0, passed - _LONGEST_STEP)
            self._world.advance(self._world.now + min(passed, _LONGEST_STEP) * self._speed)

    def _next_event(self) -> float:
        seconds = (self._world.next_time - self._world.now) / self._speed if self.running else _LONGEST_SLEEP
        return self._wall + min(seconds, _LONGEST_SLEEP)

    def _step(self) -> None:
        try:
            self._catch_up()
            wanted = self._wall + self._on_step(self._wall)
            self._timer = self._loop.call_at(min(wanted, self._next_event()), self._step)
        except Exception as error:
            self._failure.set_exception(error)


class RoundRobin:
    """Calls each of its members once an interval, evenly spread."""

    def __init__(self, interval: float, members: Sequence[Callable[[], None]]) -> None:
        self._members = deque(members)
        self._interval = interval
        self._gap = interval / max(len(members), 1)
        self._due = 0.0

    def run(self, wall: float) -> float:
        """Returns the wall seconds until the next call is due."""
        if not self._members:
            return self._interval
        if wall - self._due > self._interval:
            self._due = wall
        while self._due <= wall:
            self._members[0]()
            self._members.rotate(-1)
            self._due += self._gap
        return self._due - wall
