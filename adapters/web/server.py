"""Runs the web app on the daemon's own loop."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator

import uvicorn
from fastapi import FastAPI

from adapters.web.backend import Backend
from adapters.web.settings import WebSettings
from controller.errors import InputError


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # signals are the daemon's


@contextlib.asynccontextmanager
async def serve(backend: Backend, settings: WebSettings) -> AsyncIterator[str]:
    """Serve while the block runs, and give the console's address. Bad settings raise `InputError`."""
    try:
        listener = socket.create_server((settings.host, settings.port))
    except OSError as error:
        raise InputError(f"cannot listen on {settings.host}:{settings.port} ({error.strerror})") from None
    server = _Server(uvicorn.Config(FastAPI(), log_config=None, lifespan="off"))
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield f"http://{settings.host}:{listener.getsockname()[1]}/"
    finally:
        server.should_exit = True
        await task
