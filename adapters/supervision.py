"""A service waits out a passing fault at its start. With a dead thread or task it stops, to be restarted."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from typing import Any, TypeVar

import structlog

from controller.errors import InputError

Result = TypeVar("Result")

RETRY_EVERY = 0.1

log = structlog.get_logger()


class MayPass(InputError):
    """A fault at the start that is a wrong setting only if it lasts."""


async def patiently(attempt: Callable[[], Awaitable[Result]], seconds: float, stop: asyncio.Event) -> Result:
    """Try until there is no `MayPass`. After so many seconds, or once `stop` is set, it is raised."""
    deadline, told = time.monotonic() + seconds, False
    while True:
        try:
            return await attempt()
        except MayPass as error:
            if time.monotonic() >= deadline or stop.is_set():
                raise
            if not told:
                log.warning("cannot start yet", reason=str(error), tries_for=seconds)
                told = True
        await asyncio.sleep(RETRY_EVERY)


class PartDied(Exception):
    """A thread, a task or a timer of ours ended with an error. The log has its traceback."""


def vital_task(work: Coroutine[Any, Any, Result], name: str) -> asyncio.Task[Result]:
    """Start a task that nobody awaits. asyncio alone would keep quiet about its death."""
    task = asyncio.create_task(work, name=name)
    task.add_done_callback(_report_death)
    return task


def _report_death(task: asyncio.Task[Any]) -> None:
    if not task.cancelled() and (error := task.exception()) is not None:
        message = f"the task {task.get_name()!r} has died"
        task.get_loop().call_exception_handler({"message": message, "exception": error, "vital": True})


def part_died(what: str, error: BaseException) -> Exception:
    """Log a death, and give the failure to stop with. Bad input stays what it is."""
    if isinstance(error, InputError):
        return error
    log.critical("a part has died", part=what, exc_info=error)
    return PartDied(f"{what}: {error!r}")


@contextlib.contextmanager
def stop_on_death(stop: Callable[[Exception], None]) -> Iterator[None]:
    """In this block, `stop` is called on the loop when any thread, vital task or callback dies."""
    loop = asyncio.get_running_loop()

    def on_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        # The rest concern one connection or one message, and the service goes on without it.
        if "exception" in context and ("vital" in context or "handle" in context):
            stop(part_died(context["message"], context["exception"]))
        else:
            loop.default_exception_handler(context)

    def on_thread_error(death: threading.ExceptHookArgs) -> None:
        what = f"the thread {death.thread.name if death.thread else ''!r} has died"
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(stop, part_died(what, death.exc_value or death.exc_type()))

    handler, hook = loop.get_exception_handler(), threading.excepthook
    loop.set_exception_handler(on_loop_error)
    threading.excepthook = on_thread_error
    try:
        yield
    finally:
        loop.set_exception_handler(handler)
        threading.excepthook = hook
