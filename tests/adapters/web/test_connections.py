"""No connection may stay open without a request."""

import asyncio
import contextlib

import pytest

from adapters.web.settings import Limits
from tests.support.web import SteppedShop, client_of

REQUEST = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
EARLY_ANSWER = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nContent-Length: 900\r\n\r\n"


@pytest.mark.parametrize(
    ("whole", "drip"),
    [(REQUEST, b"GET /" + b"h" * 900), (REQUEST * 2, b"GET /hea"), (EARLY_ANSWER, b"x" * 800)],
    ids=["a slow second request", "half a third one", "a body that nobody waits for"],
)
async def test_a_connection_is_closed_when_its_next_request_does_not_come(whole, drip):
    async def trickle():
        for byte in drip:
            await asyncio.sleep(0.05)
            writer.write(bytes([byte]))

    async with client_of(SteppedShop(), limits=Limits(request_seconds=0.5)) as client:
        reader, writer = await asyncio.open_connection("127.0.0.1", client.base_url.port)
        writer.write(whole)
        assert b" 200 " in await reader.readline()
        trickling = asyncio.create_task(trickle())
        try:
            async with asyncio.timeout(20):
                with contextlib.suppress(ConnectionError):
                    await reader.read()
        finally:
            trickling.cancel()
            writer.close()
