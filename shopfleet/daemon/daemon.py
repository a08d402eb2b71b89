"""Drives the core. Every event takes one path, `_handle`: decide, journal, store, and only then send."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Self

import structlog

from adapters.mqtt.broker import Broker
from adapters.mqtt.messages import Presence
from adapters.store import entries, journal
from adapters.store.directory import StateDirectory
from adapters.store.writer import Writer
from adapters.systemd import Notifier
from adapters.web.backend import Counters, DemoControls, Observer, Unavailable
from controller.commands import Command, Compute, WakeAt
from controller.errors import InputError
from controller.events import Event, JobSubmitted, Reconnected, ServiceFault, Started, Tick
from controller.records import incompatibilities
from shopfleet.daemon.clock import Clock
from shopfleet.daemon.computing import Computing
from shopfleet.daemon.gateway import Gateway
from shopfleet.daemon.narration import Narrator
from shopfleet.daemon.outbox import Outbox
from shopfleet.daemon.recipe import Recipe
from shopfleet.daemon.wire import Wire

BROKER_WAIT = 3.0  # without a broker after this long it starts anyway, so that the console can say so
PULSE = 0.25
DISK_PATIENCE = 10.0
PROBLEMS_SHOWN = 10

log = structlog.get_logger()


class CoreFailed(Exception):
    """The core raised, so its state cannot be trusted. A restart takes up from the store."""


class Daemon:
    """Make it on a running loop. `async with daemon.running():` runs it, and `await daemon.wait()` waits."""

    def __init__(
        self,
        recipe: Recipe,
        broker: Broker,
        state_dir: Path | None = None,
        *,
        journal_bytes: int = journal.DEFAULT_BYTES,
        notifier: Notifier | None = None,
    ) -> None:
        self.recipe = recipe
        self.controller = recipe.controller(durable=state_dir is not None)
        self.mix: Mapping[str, float] = recipe.plant_file.simulation.mix
        self.demo: DemoControls | None = None
        self.clock = Clock(recipe.speed)
        self.counters = Counters()
        self._state_dir, self._journal_bytes, self._notifier = state_dir, journal_bytes, notifier
        self._loop = asyncio.get_running_loop()
        self._wire = Wire(recipe.plant_file, lambda unix_time: self.clock.from_wall(unix_time))
        self.gateway = Gateway(broker, self._wire, self.counters, self)
        self._outbox = Outbox(self.gateway.send, self.counters)
        self._computing = Computing(self._handle)
        self._observers: tuple[Observer, ...] = (Narrator(self.controller.shop),)
        self._writer: Writer | None = None
        self._now = 0.0
        self._alarm_clock: asyncio.TimerHandle | None = None
        self._live = False  # between `Started` and the stop
        self._link_trouble: str | None = "not connected yet"
        self._faults: dict[str, str | None] = {}
        self._stopped = asyncio.Event()
        self._failure: Exception | None = None

    # Starting and stopping

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Raises `InputError` if the store, the broker or another daemon stands in the way."""
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self._outbox.abandon, "the daemon has stopped")
            started = Started(int(time.time()))
            directory = None
            if self._state_dir is not None:
                directory = await asyncio.to_thread(StateDirectory, self._state_dir)
                stack.callback(directory.close)
                started = self._recover(directory, started)
            await stack.enter_async_context(self.gateway.link)
            stack.callback(self.gateway.claim.resign)
            await self._meet_broker()
            if directory is not None:
                stack.push_async_callback(self._open_writer(directory).close)
            stack.push_async_callback(self._computing.close)
            stack.callback(asyncio.create_task(self._pulse()).cancel)
            stack.callback(self.stop)
            self._begin(started)
            del started  # a large backlog's records are not needed again
            if self._failure is not None:
                raise self._failure
            yield self

    def stop(self, failure: Exception | None = None) -> None:
        """Decide nothing more. Vehicles drive to the end of their released track and wait there."""
        self._failure = self._failure or failure
        self._live = False
        self.gateway.close()
        self._stopped.set()

    async def wait(self) -> None:
        """Until `stop`. Raises what stopped it, if that was a failure."""
        await self._stopped.wait()
        if self._failure is not None:
            raise self._failure

    def _recover(self, directory: StateDirectory, started: Started) -> Started:
        contents = directory.take_contents()
        if problems := incompatibilities(self.recipe.plant_file.plant, contents.records):
            more = len(problems) - PROBLEMS_SHOWN
            shown = [*problems[:PROBLEMS_SHOWN], *([f"and {more} more"] if more > 0 else [])]
            raise InputError(
                f"cannot take over the work in {directory.path}:\n  "
                + "\n  ".join(shown)
                + "\nGo back to the previous plant file until that work is finished or cancelled",
                file=self.recipe.file,
            )
        self.clock = Clock(self.recipe.speed, contents.stamp)
        return Started(started.epoch, contents.records)

    async def _meet_broker(self) -> None:
        link, deadline = self.gateway.link, time.monotonic() + BROKER_WAIT
        while not (self.gateway.claim.held or self._stopped.is_set()) and time.monotonic() < deadline:
            if link.refusal is not None:
                raise link.refusal
            await asyncio.sleep(0.002)
        if self._failure is not None:
            raise self._failure

    def _open_writer(self, directory: StateDirectory) -> Writer:
        self._writer = self._outbox.writer = Writer(
            directory,
            header=self.recipe.header(),
            stamp=self.clock.stamp,
            snapshot=lambda: self.controller,
            on_progress=self._on_store_progress,
            journal_bytes=self._journal_bytes,
        )
        return self._writer

    def _begin(self, started: Started) -> None:
        self._live = not self._stopped.is_set()
        self._handle(started)
        self._report_link()
        if self._live:
            self.gateway.open()

    async def _pulse(self) -> None:
        """On the control loop itself, so that the watchdog starves if that hangs, or the disk does."""
        while True:
            if self._notifier is not None and not self._disk_hangs():
                self._notifier.feed()
            if jump := self.clock.follow_wall():
                log.warning("the wall clock has jumped; plant time runs on", seconds=round(jump, 1))
            await asyncio.sleep(min(PULSE, (self._notifier and self._notifier.feed_interval) or PULSE))

    # The one path

    def _handle(self, event: Event, arrived: float | None = None) -> list[Command] | None:
        """None: the daemon has stopped."""
        if not self._live:
            return None
        now = self._now = max(self._now, self.clock.now())
        writer = self._writer
        fields = entries.to_json(event) if writer else b""
        commands = None
        try:
            commands = self.controller.handle(event, now)
            self._obey(event, commands, arrived)
        except Exception as error:
            log.critical("the core has failed", cause=f"{event!r:.1000}", exc_info=error)
            self.stop(CoreFailed(f"the core failed on {type(event).__name__}: {error!r}"))
        if writer:
            line = entries.write_line(now, self.clock.to_wall(now), type(event).__name__, fields, commands)
            writer.journal(line, sync=hasattr(event, "by") and not isinstance(event, JobSubmitted))
        if commands is None or not self._live:
            return None
        for observer in self._observers:
            try:
                observer(event, commands, now)
            except Exception as error:
                log.error("an observer failed, and is removed", exc_info=error)
                self._forget(observer)
        return commands

    def _obey(self, event: Event, commands: list[Command], arrived: float | None) -> None:
        if not commands:
            return
        # Whatever can raise comes first, so that a decision is stored whole or not at all.
        messages = self._wire.encode(event, commands)
        if self._writer:
            self._writer.remember(entries.changes(commands))
        for command in commands:
            if isinstance(command, WakeAt):
                self._wake_at(command.time)
            elif isinstance(command, Compute):
                self._computing.start(command)
        if messages:
            self._outbox.put(messages, arrived)

    def _wake_at(self, plant_time: float) -> None:
        if self._alarm_clock is not None:
            self._alarm_clock.cancel()
        if plant_time < math.inf:
            seconds, tick = self.clock.seconds_until(plant_time), partial(self._tick, plant_time)
            self._alarm_clock = self._loop.call_later(seconds, self.gateway.after_reports, tick)

    def _tick(self, plant_time: float) -> None:
        self._now = max(self._now, plant_time)  # rounding must not wake the core early
        self._handle(Tick())

    # What the gateway and the store tell us

    def on_event(self, event: Event, arrived: float) -> None:
        self._handle(event, arrived)

    def on_link(self, trouble: str | None) -> None:
        self._link_trouble = trouble
        if self._live:
            self._report_link()
            if trouble is None:
                self._handle(Reconnected())

    def on_rival(self, rival: Presence) -> None:
        plant, broker = self.recipe.plant_file.plant.name, self.gateway.link.broker.url
        fix = "stop that one first, or give this plant another name"
        self.stop(InputError(f"another daemon, on host {rival.host!r}, commands {plant} at {broker}; {fix}"))

    def _report_link(self) -> None:
        trouble = self._link_trouble
        self._fault("broker_lost", trouble and f"No link to {self.gateway.link.broker.url}: {trouble}")

    def _on_store_progress(self) -> None:
        assert self._writer is not None
        self._outbox.advance()
        trouble = self._writer.trouble
        self._fault("store_full", f"No job is accepted: {trouble.text}" if trouble else None)

    def _fault(self, code: str, text: str | None) -> None:
        if self._faults.get(code) != text:
            self._faults[code] = text
            self._handle(ServiceFault(code, text is not None, text or ""))
            if self._notifier is not None:
                self._notifier.status("; ".join(self.not_ready()) or "Running")

    def _disk_hangs(self) -> bool:
        return self._writer is not None and self._writer.busy_for() > DISK_PATIENCE

    # The web adapter's `Backend`

    async def submit(self, event: Event) -> list[Command]:
        if self._writer and self._writer.trouble and self._writer.trouble.stuck:
            raise Unavailable(self._writer.trouble.text)
        commands = self._handle(event)
        if commands is None:
            raise Unavailable("the daemon is stopping")
        await self._outbox.durable()
        return commands

    def observe(self, observer: Observer) -> Callable[[], None]:
        self._observers += (observer,)
        return lambda: self._forget(observer)

    def _forget(self, observer: Observer) -> None:
        self._observers = tuple(other for other in self._observers if other is not observer)

    def not_ready(self) -> Sequence[str]:
        if not self._live:
            return ["The daemon is not running"]
        hangs = ["The store's disk does not answer"] if self._disk_hangs() else []
        return [*filter(None, self._faults.values()), *hangs]
