"""Runs the web app on the daemon's own loop."""

import asyncio
import contextlib
import os
import socket
import ssl
from collections.abc import AsyncIterator, Iterator

import structlog
import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from adapters.text import read_bytes
from adapters.web.app import OPEN_PATHS, make_app, warm_up
from adapters.web.backend import Backend
from adapters.web.gate import Gate
from adapters.web.live.feed import Feed
from adapters.web.live.watch import Watch
from adapters.web.routes.call import Site
from adapters.web.settings import Limits, WebSettings, is_loopback
from adapters.web.streams import Streams
from adapters.web.tokens import Tokens
from controller.errors import InputError

_FAREWELL_SECONDS = 1.0  # for requests under way when the daemon stops
_SEND_BUFFER_BYTES = 128 * 1024  # what the kernel holds for a stalled console, and must show it when it wakes

log = structlog.get_logger()


def _bounded(limits: Limits) -> type[asyncio.Protocol]:
    class Connection(H11Protocol):
        """Uvicorn keeps any number of silent connections, and the store needs file descriptors too."""

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            if len(self.connections) > limits.connections:
                transport.abort()
            else:
                self.loop.call_later(limits.request_seconds, self._close_if_silent)

        def _close_if_silent(self) -> None:
            if not self.cycle:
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
async def serve(backend: Backend, settings: WebSettings) -> AsyncIterator[str]:
    """Serve while the block runs, and give the console's address. Bad settings raise `InputError`."""
    tokens = _read_tokens(settings)
    tls = _read_tls(settings)
    watch = Watch(backend)

    def build() -> tuple[Site, _Server]:
        """Slow, and reads nothing that changes, so it runs beside the loop."""
        site = Site(backend, watch, Feed(backend, watch), Streams(settings.limits))
        app = make_app(site)
        asyncio.run(warm_up(app))
        return site, _Server(_config(Gate(app, settings, tokens, OPEN_PATHS), tls, settings.limits))

    with _listen(settings) as listener, contextlib.ExitStack() as stack:
        stack.callback(backend.observe(watch.observe))
        site, server = await asyncio.to_thread(build)
        chores = [asyncio.create_task(watch.run()), asyncio.create_task(site.feed.run())]
        serving = asyncio.create_task(server.serve([listener]))
        try:
            yield _address(settings, listener)
        finally:
            site.streams.close()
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


def _listen(settings: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such host"
        problem = f"cannot listen on {settings.host}:{settings.port} ({cause}); choose another with --http"
        raise InputError(problem) from None
    # Each connection inherits these.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        patience = int(settings.limits.stall_seconds * 1000)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, patience)
    return listener


def _address(settings: WebSettings, listener: socket.socket) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    scheme = "http" if settings.tls_certificate is None else "https"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
