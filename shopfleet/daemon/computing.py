"""Runs the core's `Compute` tasks in other processes. In a thread, a search in Python would hold the loop."""

import asyncio
import contextlib
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from typing import Any

import orjson
import structlog

from adapters.store.entries import to_json
from adapters.supervision import vital_task
from controller.commands import Compute
from controller.events import Computed
from shopfleet.daemon import worker

WORKERS = 2  # so that a short task need not wait for a long one

log = structlog.get_logger()


class Computing:
    def __init__(self, deliver: Callable[[Computed], object]) -> None:
        self._deliver = deliver
        self._idle: list[Process] = []
        self._turns = asyncio.Semaphore(WORKERS)
        self._running: dict[asyncio.Task[None], str] = {}

    def start(self, command: Compute) -> None:
        """Results for one key come back in the order in which they were asked for."""
        earlier = [task for task, key in self._running.items() if key == command.key]
        task = vital_task(self._compute(command, earlier), f"compute {command.key}")
        self._running[task] = command.key
        task.add_done_callback(self._running.pop)

    async def close(self) -> None:
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)
        for process in self._idle:
            await _end(process)

    async def _compute(self, command: Compute, earlier: list[asyncio.Task[None]]) -> None:
        if earlier:
            await asyncio.wait(earlier)
        try:
            async with self._turns:
                # As it will come back from the journal, or a replay could decide otherwise.
                result = orjson.loads(to_json(await self._result(command.task)))
        except (Exception, SystemExit) as error:
            log.error("a policy's task failed", task=command.key, exception=str(error) or repr(error))
            result = None
        self._deliver(Computed(command.key, result))

    async def _result(self, task: Callable[[], Any]) -> Any:
        try:
            pickled = await asyncio.to_thread(pickle.dumps, task)  # it may hold a whole layout
        except (pickle.PicklingError, AttributeError, TypeError):
            return await asyncio.to_thread(task)
        self._idle = [process for process in self._idle if process.returncode is None]
        process = self._idle.pop() if self._idle else await _spawn()
        try:
            verdict, value = await _ask(process, pickled)
        except BaseException:
            await _end(process)
            raise
        self._idle.append(process)
        if verdict == "unloadable":  # such as a function in the user's main script
            return await asyncio.to_thread(task)
        if verdict == "failed":
            raise RuntimeError(value)
        return value


async def _spawn() -> Process:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    return await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", worker.__name__, stdin=PIPE, stdout=PIPE, env=environment
    )


async def _ask(process: Process, pickled: bytes) -> worker.Outcome:
    assert process.stdin is not None and process.stdout is not None
    process.stdin.write(worker.LENGTH.pack(len(pickled)) + pickled)
    try:
        (length,) = worker.LENGTH.unpack(await process.stdout.readexactly(worker.LENGTH.size))
        outcome: worker.Outcome = pickle.loads(await process.stdout.readexactly(length))
    except asyncio.IncompleteReadError:
        raise RuntimeError("its process ended, perhaps for lack of memory") from None
    return outcome


async def _end(process: Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()
    await process.wait()
