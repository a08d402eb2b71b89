"""Runs the web app on the daemon's own loop."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import AsyncIterator, Collection, Iterator

import structlog
import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from adapters.supervision import vital_task
from adapters.text import read_bytes
from adapters.web.app import OPEN_PATHS, make_app, warm_up
from adapters.web.backend import Backend
from adapters.web.gate import Gate
from adapters.web.listening import address, listen
from adapters.web.live.feed import Feed
from adapters.web.live.watch import Watch
from adapters.web.routes.call import Site
from adapters.web.settings import Limits, WebSettings, is_loopback
from adapters.web.streams import Streams
from adapters.web.tokens import Tokens
from controller.errors import InputError

_FAREWELL_SECONDS = 1.0  # for requests under way when the daemon stops

log = structlog.get_logger()


def _bounded(limits: Limits) -> type[asyncio.Protocol]:
    class Connection(H11Protocol):
        """Uvicorn keeps any number of silent connections, and the store needs file descriptors too."""

        _deadline: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            if len(self.connections) > limits.connections:
                transport.abort()
            else:
                self._expect_request()

        def connection_lost(self, exc: Exception | None) -> None:
            if self._deadline is not None:
                self._deadline.cancel()
            super().connection_lost(exc)

        def on_response_complete(self) -> None:
            self._expect_request()  # uvicorn's own timer stops at the first byte of the next request
            super().on_response_complete()

        def _expect_request(self) -> None:
            if self._deadline is not None:
                self._deadline.cancel()
            self._deadline = self.loop.call_later(limits.request_seconds, self._close_if_silent, self.cycle)

        def _close_if_silent(self, last_request: object) -> None:
            if self.cycle is not last_request:
                return
            if self.transport.get_write_buffer_size():  # a slow client is still reading its answer
                self._expect_request()
            else:
                self.transport.abort()

    return Connection


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # signals are the daemon's

    def hang_up(self) -> None:
        """A client that reads nothing would otherwise keep its connection, and the daemon, from closing."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()


@contextlib.asynccontextmanager
async def serve(
    backend: Backend, settings: WebSettings, listener: socket.socket | None = None
) -> AsyncIterator[str]:
    """Serve while the block runs, and give the console's address. Bad settings raise `InputError`.

    A `listener` that is given stays open afterwards.
    """
    tokens = _read_tokens(settings)
    tls = _read_tls(settings)
    watch = Watch(backend)

    def build() -> tuple[Site, _Server]:
        """Slow, and reads nothing that changes, so it runs beside the loop."""
        site = Site(backend, watch, Feed(backend, watch), Streams(settings.limits))
        app = make_app(site)
        asyncio.run(warm_up(app))
        return site, _Server(_config(Gate(app, settings, tokens, OPEN_PATHS), tls, settings.limits))

    with listener.dup() if listener else listen(settings) as ours, contextlib.ExitStack() as stack:
        stack.callback(backend.observe(watch.observe))
        site, server = await asyncio.to_thread(build)
        chores = [vital_task(watch.run(), "console watch"), vital_task(site.feed.run(), "console feed")]
        async with _running(server, ours, chores):
            try:
                yield address(settings, ours)
            finally:
                site.streams.close()


@contextlib.asynccontextmanager
async def serve_plain(
    app: ASGIApp, open_paths: Collection[str], settings: WebSettings, listener: socket.socket
) -> AsyncIterator[str]:
    """Serve another app than the console, behind the same gate."""
    gate = Gate(app, settings, _read_tokens(settings), open_paths)
    server = _Server(_config(gate, _read_tls(settings), settings.limits))
    with listener.dup() as ours:
        async with _running(server, ours, []):
            yield address(settings, ours)


@contextlib.asynccontextmanager
async def _running(
    server: _Server, listener: socket.socket, chores: list[asyncio.Task[None]]
) -> AsyncIterator[None]:
    serving = vital_task(server.serve([listener]), "http")
    try:
        yield
    finally:
        for chore in chores:
            chore.cancel()
        server.should_exit = True
        await asyncio.wait([serving, *chores], timeout=_FAREWELL_SECONDS)
        server.hang_up()
        await serving


def _config(app: Gate, tls: ssl.SSLContext | None, limits: Limits) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        interface="asgi3",
        lifespan="off",
        http=_bounded(limits),
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,  # or a client could name its own address, and slip past the rate limit
        timeout_graceful_shutdown=2,
    )
    config.load()
    config.ssl = tls
    return config


def _read_tokens(settings: WebSettings) -> Tokens | None:
    if is_loopback(settings.host):
        return None if settings.token_file is None else Tokens(settings.token_file)
    if settings.token_file is None:
        raise InputError(
            f"{settings.host} can be reached from other computers, so it needs tokens; "
            "add --token-file FILE, with a line NAME ROLE TOKEN for each client, or listen on 127.0.0.1"
        )
    if settings.tls_certificate is None:
        log.warning(
            "http_without_tls", hint="tokens cross the network readable; set --tls-cert and --tls-key"
        )
    return Tokens(settings.token_file)


def _read_tls(settings: WebSettings) -> ssl.SSLContext | None:
    certificate, key = settings.tls_certificate, settings.tls_key
    if certificate is None:
        if key is not None:
            raise InputError("is a key without a certificate; add --tls-cert FILE", file=str(key))
        return None
    for path in filter(None, (certificate, key)):
        read_bytes(path)  # OpenSSL would not say which of the two it cannot open
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")  # never prompt for one
    except ssl.SSLError:
        problem = "cannot be used for TLS; give a PEM certificate, and its own key without a password"
        raise InputError(problem, file=str(certificate)) from None
    return context
