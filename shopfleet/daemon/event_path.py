"""The one path that every event takes: decide, store and journal, and only then send."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

import structlog

from adapters.store import entries
from adapters.web.backend import Observer
from controller.commands import Command, Compute, WakeAt
from controller.core import Controller
from controller.events import Event, JobSubmitted, Tick
from shopfleet.daemon.clock import Clock
from shopfleet.daemon.computing import Computing
from shopfleet.daemon.outbox import Outbox
from shopfleet.daemon.wire import Wire

log = structlog.get_logger()


class CoreFailed(Exception):
    """The core raised an error, so its state cannot be trusted. A restart recovers from the store."""


class EventPath:
    """Gives each event to the core, and carries out the commands that come back.

    `after_reports` runs a timer once the reports that arrived before it have been handled. `on_failure` is
    called if the core raises an error, and is expected to close the path.
    """

    def __init__(
        self,
        controller: Controller,
        clock: Clock,
        wire: Wire,
        outbox: Outbox,
        *,
        after_reports: Callable[[Callable[[], None]], None],
        on_failure: Callable[[CoreFailed], None],
    ) -> None:
        self.is_open = False  # events are ignored before the start and after the stop
        self.computing = Computing(self.handle)
        self._controller, self._clock, self._wire, self._outbox = controller, clock, wire, outbox
        self._after_reports, self._on_failure = after_reports, on_failure
        self._loop = asyncio.get_running_loop()
        self._observers: tuple[Observer, ...] = ()
        self._now = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def open(self) -> None:
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def observe(self, observer: Observer) -> Callable[[], None]:
        """Call `observer` after each event. Returns a function that removes it again."""
        self._observers += (observer,)
        return lambda: self._remove_observer(observer)

    def handle(self, event: Event, arrived: float | None = None) -> list[Command] | None:
        """Returns the core's commands, or None if the daemon has stopped.

        `arrived` is the monotonic time at which the event's message came in, if it came in one.
        """
        if not self.is_open:
            return None
        now = self._now = max(self._now, self._clock.now())
        writer = self._outbox.writer
        fields = entries.to_json(event) if writer else b""
        commands = None
        try:
            commands = self._controller.handle(event, now)
            self._carry_out(event, commands, arrived)
        except Exception as error:
            log.critical("the core has failed", cause=f"{event!r:.1000}", exc_info=error)
            self._on_failure(CoreFailed(f"the core failed on {type(event).__name__}: {error!r}"))
        if writer:
            line = entries.write_line(now, self._clock.to_wall(now), type(event).__name__, fields, commands)
            # An operator's instruction is synced to disk, because the journal is the record of who gave it.
            writer.journal(line, sync=hasattr(event, "by") and not isinstance(event, JobSubmitted))
        if commands is None or not self.is_open:
            return None
        for observer in self._observers:
            try:
                observer(event, commands, now)
            except Exception as error:
                log.error("an observer failed, and is removed", exc_info=error)
                self._remove_observer(observer)
        return commands

    def _carry_out(self, event: Event, commands: list[Command], arrived: float | None) -> None:
        if not commands:
            return
        # Whatever can raise comes first, so that a decision is stored whole or not at all.
        messages = self._wire.encode(event, commands)
        if writer := self._outbox.writer:
            writer.remember(entries.changes(commands))
        for command in commands:
            if isinstance(command, WakeAt):
                self._wake_at(command.time)
            elif isinstance(command, Compute):
                self.computing.start(command)
        if messages:
            self._outbox.put(messages, arrived)

    def _wake_at(self, plant_time: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if plant_time < math.inf:
            seconds, tick = self._clock.seconds_until(plant_time), partial(self._tick, plant_time)
            self._timer = self._loop.call_later(seconds, self._after_reports, tick)

    def _tick(self, plant_time: float) -> None:
        self._now = max(self._now, plant_time)  # rounding must not wake the core early
        self.handle(Tick())

    def _remove_observer(self, observer: Observer) -> None:
        self._observers = tuple(other for other in self._observers if other is not observer)
