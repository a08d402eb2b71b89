"""The history of a store of either kind, written as a daemon writes it."""

import asyncio
import contextlib

from adapters.store.history import StoredHistory
from adapters.store.writer import Writer
from tests.support.stores import opened


@contextlib.asynccontextmanager
async def history_in(place):
    progress, failures = asyncio.Event(), []

    def fail(error):
        failures.append(error)
        progress.set()

    async def durable():
        ticket = writer.ticket
        while writer.durable < ticket:
            assert not failures
            assert not (writer.trouble and writer.trouble.stuck), writer.trouble
            progress.clear()
            await progress.wait()

    with opened(place) as store:
        stamp = store.take_contents().stamp or {}
        writer = Writer(
            store, header={}, stamp=lambda: stamp, snapshot=dict, on_progress=progress.set, on_failure=fail
        )
        try:
            with contextlib.closing(StoredHistory(writer, durable)) as history:
                yield history
        finally:
            await writer.close()
