"""A daemon on a shared store, as a process: it stands by, leads, and stands by again once it is deposed."""

import asyncio
import contextlib
import gc
import hashlib
import importlib
import math
import socket
import time
from collections.abc import AsyncIterator, Callable

import structlog

from adapters.store.database import Deposed
from adapters.store.directory import DATABASE, MOVED
from adapters.store.leadership import Candidate
from adapters.store.shared import SharedStore
from adapters.supervision import stop_on_death, vital_task
from adapters.systemd import Notifier
from adapters.web.listening import address_for_others, listen_patiently
from adapters.web.settings import WebSettings
from controller.errors import InputError
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.first_jobs import FirstJobs
from shopfleet.daemon.recipe import Recipe
from shopfleet.daemon.service import HEAD_START, command_plant, console, on_signals
from shopfleet.daemon.standby import Sharing, Standby

WATCH_EVERY = 0.1
LOOP_PATIENCE = 10.0  # seconds for which the control loop may hang before the lead is given up
HAND_OVER_AFTER = 2.0  # seconds without the broker while a standby has it; both reconnect within one

log = structlog.get_logger()


class PairMember:
    """`make_daemon` gives a daemon with the plant loaded. Each term gets a new one, which reads the store."""

    def __init__(
        self,
        recipe: Recipe,
        make_daemon: Callable[[], Daemon],
        sharing: Sharing,
        web: WebSettings | None,
        notifier: Notifier,
    ) -> None:
        self._recipe, self._make_daemon, self._sharing = recipe, make_daemon, sharing
        self._web, self._notifier = web, notifier
        self._listener: socket.socket | None = None  # one port serves both pages, so it is never closed
        self._daemon: Daemon | None = None
        self._page: asyncio.Task[None] | None = None
        self._stopped = asyncio.Event()
        self._failure: Exception | None = None

    async def serve(self, jobs: FirstJobs) -> None:
        """Run until a signal comes, or raise the failure that stops it. `jobs` go in at the first term."""
        on_signals(self._stop)
        self._prepare_state_dir()
        with stop_on_death(self._stop), contextlib.ExitStack() as stack:
            if self._web is not None:
                self._listener = stack.enter_context(
                    await listen_patiently(self._web, self._sharing.broker.patience, self._stopped)
                )
            standby = Standby(self._sharing, self._candidate(), self._notifier)
            try:
                while not self._stopped.is_set():
                    self._daemon = self._make_daemon()
                    if store := await self._stand_by(standby):
                        await self._lead(self._daemon, store, standby.took_over, jobs)
                        jobs, standby.took_over = FirstJobs(), True
            finally:
                if self._page is not None:
                    await asyncio.wait([self._page])
        if self._failure is not None:
            raise self._failure
        log.info("stopped")

    def _stop(self, failure: Exception | None = None) -> None:
        self._notifier.stopping()
        self._failure = self._failure or failure
        self._stopped.set()
        if self._daemon is not None:
            self._daemon.stop()

    def _candidate(self) -> Candidate:
        url = address_for_others(self._web, self._listener) if self._web and self._listener else ""
        digest = hashlib.sha256(self._recipe.text.encode()).hexdigest()[:16]
        return Candidate(socket.gethostname(), url, self._recipe.plant_file.plant.name, digest)

    def _prepare_state_dir(self) -> None:
        if (path := self._sharing.state_dir) is None:
            return
        try:
            path.mkdir(parents=True, exist_ok=True, mode=0o750)
        except OSError as error:
            message = (
                f"cannot be the state directory ({error.strerror}); give a folder that this user can write"
            )
            raise InputError(message, file=str(path)) from None
        if (path / DATABASE).exists() and not (path / MOVED).exists():
            raise InputError(
                "holds a store of its own, whose jobs --store would pass over; move them with "
                f"`shopfleet move-store {path} {self._sharing.address.url}`, or give an empty --state-dir",
                file=str(path),
            )

    async def _stand_by(self, standby: Standby) -> SharedStore | None:
        """Returns None if the process is to stop."""
        gc.unfreeze()  # the last term's core is garbage now
        gc.collect()
        gc.freeze()
        gc.enable()
        self._notifier.ready()
        over = asyncio.Event()
        self._page = vital_task(self._show_page(standby, over, self._page), "standby page")
        waiting, stopping = (
            asyncio.create_task(standby.wait_for_lead()),
            asyncio.create_task(self._stopped.wait()),
        )
        await asyncio.wait([waiting, stopping], return_when=asyncio.FIRST_COMPLETED)
        over.set()
        stopping.cancel()
        waiting.cancel()
        await asyncio.wait([waiting])
        return None if waiting.cancelled() else waiting.result()

    async def _show_page(
        self, standby: Standby, over: asyncio.Event, last: asyncio.Task[None] | None
    ) -> None:
        if last is not None:
            await asyncio.wait([last])
        with contextlib.suppress(TimeoutError):  # a daemon that leads at once need not wait for the imports
            await asyncio.wait_for(over.wait(), HEAD_START)
        if self._web is None or self._listener is None or over.is_set():
            return
        pages = await asyncio.to_thread(importlib.import_module, "adapters.web.standby")
        if over.is_set():
            return
        async with pages.serve(lambda: standby.status, self._web, self._listener) as url:
            log.info("standby console", url=url)
            await over.wait()

    async def _lead(self, daemon: Daemon, store: SharedStore, took_over: bool, jobs: FirstJobs) -> None:
        log.info("leading", term=store.term.number, store=store.name)
        daemon.lineage.lead(store.term.store, store.term.number, took_over)
        watching = vital_task(self._watch(daemon, store), "leadership")
        try:
            await command_plant(daemon, self._console(daemon), self._notifier, jobs, store)
        except Deposed as error:
            log.warning("no longer leading", reason=store.why_deposed or str(error))
        finally:
            watching.cancel()
            store.close()

    @contextlib.asynccontextmanager
    async def _console(self, daemon: Daemon) -> AsyncIterator[str | None]:
        if self._web is not None:
            await asyncio.sleep(HEAD_START)
        if self._page is not None:
            await asyncio.wait([self._page])
        async with console(daemon, self._web, self._listener) as url:
            yield url

    async def _watch(self, daemon: Daemon, store: SharedStore) -> None:
        """Stop commanding when the lead is lost, and give it up if only a standby has the broker."""
        hand_over_at = math.inf
        while store.leads() and not daemon.deposed:
            if daemon.events.is_open:  # until then the store allows for the start, which is one long step
                store.vouch(LOOP_PATIENCE)
            if daemon.gateway.link.connected or not store.has_standby:
                hand_over_at = math.inf
            elif (hand_over_at := min(hand_over_at, time.monotonic() + HAND_OVER_AFTER)) < time.monotonic():
                store.resign("there is no link to the broker, and a standby has one")
                break
            await asyncio.sleep(WATCH_EVERY)
        store.resign(str(daemon.deposed or store.why_deposed))
        daemon.stop(Deposed(store.why_deposed))
