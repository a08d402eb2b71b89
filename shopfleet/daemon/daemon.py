"""Builds the daemon's parts, recovers from the store, and starts and stops them in the right order."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Sequence
from functools import partial
from pathlib import Path
from typing import Self

import structlog

from adapters.mqtt.broker import Broker
from adapters.mqtt.messages import Presence, Standing
from adapters.store import journal
from adapters.store.database import Deposed
from adapters.store.directory import StateDirectory
from adapters.store.store import Store
from adapters.store.writer import Writer
from adapters.supervision import part_died, patiently, vital_task
from adapters.systemd import Notifier
from adapters.web.backend import Counters
from controller.commands import JobUpdate
from controller.errors import InputError
from controller.events import Started, Tick
from controller.recovery.changed_plant import incompatibilities
from shopfleet.daemon.announcing import Announcer
from shopfleet.daemon.clock import Clock
from shopfleet.daemon.event_path import EventPath
from shopfleet.daemon.gateway import Gateway
from shopfleet.daemon.health import Health
from shopfleet.daemon.history import recording
from shopfleet.daemon.lineage import Lineage
from shopfleet.daemon.narration import Narrator
from shopfleet.daemon.outbox import Outbox
from shopfleet.daemon.recipe import Recipe
from shopfleet.daemon.web_backend import WebBackend
from shopfleet.daemon.wire import Wire

BROKER_WAIT = 3.0  # without a broker after this long it starts anyway, so that the console can say so
KEEPALIVE = 15.0  # a pair uses its lease, since a standby waits for a dead link to be noticed
PULSE = 0.25  # seconds between two looks at the disk and the wall clock
PROBLEMS_SHOWN = 10

log = structlog.get_logger()


class Daemon:
    """Make it on a running loop. `async with daemon.running():` runs it, and `await daemon.wait()` waits.

    With a `lease`, it is one of a pair: `running` is given the shared store, and `state_dir` stays empty.
    """

    def __init__(
        self,
        recipe: Recipe,
        broker: Broker,
        state_dir: Path | None = None,
        *,
        journal_bytes: int = journal.DEFAULT_BYTES,
        notifier: Notifier | None = None,
        lease: float | None = None,
    ) -> None:
        self.recipe = recipe
        durable = state_dir is not None or lease is not None
        self.controller = recipe.controller(durable)
        self.clock = Clock(recipe.speed)
        self.lineage = Lineage(self.controller, self.clock, durable)
        self.counters = Counters()
        self._state_dir, self._journal_bytes, self._notifier = state_dir, journal_bytes, notifier
        self.stopped = asyncio.Event()
        self._failure: Exception | None = None

        self._announcer = Announcer(self.controller, self._announce)
        self._wire = wire = Wire(
            recipe.plant_file, self.clock.from_wall, self.lineage.note_on, self._announcer.ask
        )
        self.gateway = Gateway(broker, wire, self.counters, self, keepalive=lease or KEEPALIVE)
        self._outbox = outbox = Outbox(self.gateway.send, self.counters, self.stop)
        self.events = EventPath(
            self.controller,
            self.clock,
            wire,
            outbox,
            after_reports=self.gateway.after_reports,
            on_failure=self.stop,
        )
        self.events.observe(Narrator(self.controller.shop))
        self.health = Health(self.events, broker.url, notifier)
        mix = recipe.plant_file.simulation.mix
        self.backend = WebBackend(
            self.controller, self.clock, self.counters, mix, self.events, outbox, self.health
        )

    @contextlib.asynccontextmanager
    async def running(self, store: Store | None = None) -> AsyncIterator[Self]:
        """Raises `InputError` if the store, the broker or another daemon stands in the way."""
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self._outbox.abandon, "the daemon has stopped")
            started = Started(int(time.time()))
            if store is None and self._state_dir is not None:
                opening = partial(asyncio.to_thread, StateDirectory, self._state_dir)
                store = await patiently(opening, self.gateway.link.broker.patience, self.stopped)
                stack.callback(store.close)
            if store is not None:
                started = self._recover(store, started)
            await stack.enter_async_context(self.gateway.link)
            stack.callback(self.gateway.claim.resign)
            await self._wait_for_broker()
            if store is not None:
                stack.push_async_callback(self._open_writer(store).close)
            stack.enter_context(recording(self.backend, self._outbox))
            stack.push_async_callback(self.events.computing.close)
            stack.callback(vital_task(self._pulse(), "pulse").cancel)
            stack.callback(self._announcer.close)
            stack.callback(self.stop)
            self._begin(started)
            del started  # a large backlog's records are not needed again
            if self._failure is not None:
                raise self._failure
            yield self

    def stop(self, failure: Exception | None = None) -> None:
        """Decide nothing more. Vehicles drive to the end of their released track and wait there."""
        self._failure = self._failure or failure
        self.events.close()
        self.gateway.close()
        if isinstance(failure, Deposed):
            self.gateway.link.cut(math.inf)  # what still waits in the link is older than our successor's word
            self._outbox.abandon("this daemon no longer leads")
        self.stopped.set()

    @property
    def deposed(self) -> Deposed | None:
        return self._failure if isinstance(self._failure, Deposed) else None

    async def wait(self) -> None:
        """Wait until `stop` is called. If a failure stopped the daemon, raise it."""
        await self.stopped.wait()
        if self._failure is not None:
            raise self._failure

    def _recover(self, store: Store, started: Started) -> Started:
        if store.moved_to:
            fix = "start the daemon on that store, or bring the plant back with `shopfleet move-store`"
            raise InputError(f"its plant has moved to {store.moved_to}; {fix}", file=store.name)
        contents = store.take_contents()
        if problems := incompatibilities(self.recipe.plant_file.plant, contents.records):
            more = len(problems) - PROBLEMS_SHOWN
            shown = [*problems[:PROBLEMS_SHOWN], *([f"and {more} more"] if more > 0 else [])]
            raise InputError(
                f"cannot take over the work in {store.name}:\n  "
                + "\n  ".join(shown)
                + "\nGo back to the previous plant file until that work is finished or cancelled",
                file=self.recipe.file,
            )
        self.clock.resume(contents.stamp)
        self.lineage.resume(contents)
        return Started(started.epoch, contents.records)

    async def _wait_for_broker(self) -> None:
        link, deadline = self.gateway.link, time.monotonic() + BROKER_WAIT
        while not (self.gateway.claim.held or self.stopped.is_set()):
            if refusal := link.lasting_refusal():
                raise refusal
            if link.refused_since is not None:  # wait to see whether it lasts
                deadline = link.refused_since + link.broker.patience + BROKER_WAIT
            if time.monotonic() > deadline:
                break
            await asyncio.sleep(0.002)
        if self._failure is not None:
            raise self._failure

    def _open_writer(self, store: Store) -> Writer:
        writer = self._outbox.writer = Writer(
            store,
            header=self.recipe.header(),
            stamp=self.lineage.stamp,
            snapshot=lambda: self.controller,
            on_progress=self._on_store_progress,
            on_failure=self._on_store_failure,
            journal_bytes=self._journal_bytes,
        )
        self.health.watch_store(writer)
        return writer

    def _begin(self, started: Started) -> None:
        if not self.stopped.is_set():
            self.events.open()
        self.events.handle(started)
        self.health.report_link()
        if self.events.is_open:
            self.gateway.open(self.events.handle)

    async def _pulse(self) -> None:
        """Feed systemd's watchdog, and notice when the wall clock is set.

        This runs on the control loop, so systemd restarts the daemon if that loop or the disk hangs.
        """
        while True:
            if self._notifier is not None and not self.health.disk_hangs():
                self._notifier.feed()
            if jump := self.clock.follow_wall():
                log.warning("the wall clock has jumped; plant time runs on", seconds=round(jump, 1))
            await asyncio.sleep(min(PULSE, (self._notifier and self._notifier.feed_interval) or PULSE))

    def _announce(self, updates: Sequence[JobUpdate]) -> None:
        self._outbox.put(self._wire.encode(Tick(), updates), None)

    # What the gateway and the store ask and report

    def standing(self) -> Standing:
        return self.lineage.standing()

    def on_link(self, trouble: str | None) -> None:
        self.health.link_changed(trouble)

    def on_rival(self, rival: Presence) -> None:
        if rival.standing and rival.standing.store and rival.standing.store == self.standing().store:
            self.stop(Deposed(f"the daemon on {rival.host} has taken over"))
            return
        plant, broker = self.recipe.plant_file.plant.name, self.gateway.link.broker.url
        fix = "stop that one first, or give this plant another name"
        self.stop(InputError(f"another daemon, on host {rival.host!r}, commands {plant} at {broker}; {fix}"))

    def _on_store_failure(self, error: Exception) -> None:
        self.stop(error if isinstance(error, Deposed) else part_died("the store's thread has died", error))

    def _on_store_progress(self) -> None:
        self._outbox.advance()
        self.health.report_store()
