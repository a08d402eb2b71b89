"""Server-sent events that cost a slow reader nothing but its own news."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator

from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from adapters.web.settings import Limits

EVENT_STREAM = "text/event-stream"


def message(kind: str, data: bytes, message_id: str | None = None) -> bytes:
    head = f"event: {kind}\n" if message_id is None else f"id: {message_id}\nevent: {kind}\n"
    return b"%sdata: %s\n\n" % (head.encode(), data)


class Streams:
    """The open streams. Nothing is queued for one: its source is asked for more when the socket has room."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._pumps: set[asyncio.Task[None]] = set()

    def __len__(self) -> int:
        return len(self._pumps)

    def respond(self, source: AsyncGenerator[bytes, None]) -> Response:
        if len(self._pumps) >= self._limits.streams:
            detail = f"{self._limits.streams} streams are open, which is the limit; close one"
            raise HTTPException(503, detail, {"Retry-After": "5"})
        return _StreamResponse(source, self._pumps, self._limits.stall_seconds)

    def close(self) -> None:
        for pump in self._pumps:
            pump.cancel()


class _StreamResponse(Response):
    def __init__(
        self, source: AsyncGenerator[bytes, None], pumps: set[asyncio.Task[None]], patience: float
    ) -> None:
        super().__init__()
        self._source = source
        self._pumps = pumps
        self._patience = patience

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = [(b"content-type", EVENT_STREAM.encode()), (b"x-accel-buffering", b"no")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        pump = asyncio.create_task(self._pump(send))
        watch = asyncio.create_task(_until_gone(receive))
        self._pumps.add(pump)
        try:
            await asyncio.wait((pump, watch), return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._pumps.discard(pump)
            pump.cancel()
            watch.cancel()
        if pump.done() and not pump.cancelled():
            pump.result()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(0.1):
                await send({"type": "http.response.body", "body": b""})

    async def _pump(self, send: Send) -> None:
        with contextlib.suppress(TimeoutError):
            async with contextlib.aclosing(self._source) as source:
                async for chunk in source:
                    async with asyncio.timeout(self._patience):
                        await send({"type": "http.response.body", "body": chunk, "more_body": True})


async def _until_gone(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
