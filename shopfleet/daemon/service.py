"""The daemon as a process: signals, systemd, and the console beside it."""

import asyncio
import contextlib
import gc
import importlib
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable

import structlog

from adapters.store.store import Store
from adapters.supervision import stop_on_death
from adapters.systemd import Notifier
from adapters.web.listening import listen_patiently
from adapters.web.settings import WebSettings
from controller.traffic.promise import assess
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.first_jobs import FirstJobs

HEAD_START = 0.3  # seconds that the plant's first answers get before the console's imports compete with them

log = structlog.get_logger()


def on_signals(stop: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop)


def tune_interpreter() -> None:
    """Tune the garbage collector and threads for short pauses. Call it once the plant is loaded."""
    gc.enable()
    gc.freeze()  # a full collection would otherwise walk the whole layout, and stall the loop meanwhile
    gc.set_threshold(4000, 5, 500)  # small young generations make for short pauses
    sys.setswitchinterval(0.001)  # the longest that the store's thread and the loop wait for each other


@contextlib.asynccontextmanager
async def console(
    daemon: Daemon, settings: WebSettings | None, listener: socket.socket | None = None
) -> AsyncIterator[str | None]:
    """Serve the console and the API. FastAPI is slow to import, so that happens beside the running loop."""
    if settings is None:
        yield None
        return
    server = await asyncio.to_thread(importlib.import_module, "adapters.web.server")
    async with server.serve(daemon.backend, settings, listener) as url:
        yield url


async def serve(daemon: Daemon, web: WebSettings | None, notifier: Notifier, jobs: FirstJobs) -> None:
    """Run the daemon until a signal comes, or raise the failure that stops it."""
    on_signals(daemon.stop)
    with stop_on_death(daemon.stop):
        await command_plant(daemon, _own_console(daemon, web), notifier, jobs)
    log.info("stopped")


@contextlib.asynccontextmanager
async def _own_console(daemon: Daemon, web: WebSettings | None) -> AsyncIterator[str | None]:
    if web is None:
        yield None
        return
    await asyncio.sleep(HEAD_START)
    with await listen_patiently(web, daemon.gateway.link.broker.patience, daemon.stopped) as listener:
        async with console(daemon, web, listener) as url:
            yield url


async def command_plant(
    daemon: Daemon,
    its_console: contextlib.AbstractAsyncContextManager[str | None],
    notifier: Notifier,
    jobs: FirstJobs,
    store: Store | None = None,
) -> None:
    """Run the daemon until it is stopped. `store` is a shared one whose lead it has won."""
    recipe = daemon.recipe
    plant = recipe.plant_file.plant
    async with daemon.running(store):
        tune_interpreter()
        log.info(
            "started",
            plant=plant.name,
            policy=recipe.settings.policy,
            broker=daemon.gateway.link.broker.url,
            open_jobs=len(daemon.controller.shop.jobs.open),
        )
        await jobs.submit(daemon.backend)
        async with its_console as url:
            if url is not None:
                log.info("console", url=url)
            notifier.status(daemon.health.status_line())
            notifier.ready()
            for problem in (await asyncio.to_thread(assess, plant, recipe.settings)).problems:
                log.warning("this layout can jam", problem=problem)
            try:
                await daemon.wait()
            finally:
                if not daemon.deposed:
                    notifier.stopping()
