"""The console's port. This is apart from the server, which is slow to import."""

import asyncio
import errno
import os
import socket
from urllib.parse import urlsplit

from adapters.supervision import MayPass, patiently
from adapters.web.settings import WebSettings, is_loopback
from controller.errors import InputError

_SEND_BUFFER_BYTES = 128 * 1024  # what the kernel holds for a stalled console, and must show it when it wakes
_ANY_HOST = {"0.0.0.0": "127.0.0.1", "::": "::1"}
# The last daemon may still be closing, or the network may not be up yet.
_MAY_PASS = (errno.EADDRINUSE, errno.EADDRNOTAVAIL, socket.EAI_AGAIN)


async def listen_patiently(settings: WebSettings, seconds: float, stop: asyncio.Event) -> socket.socket:
    return await patiently(lambda: asyncio.to_thread(listen, settings), seconds, stop)


def listen(settings: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such host"
        problem = f"cannot listen on {settings.host}:{settings.port} ({cause}); choose another with --http"
        raise (MayPass if number in _MAY_PASS else InputError)(problem) from None
    # Each connection inherits these.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        patience = int(settings.limits.stall_seconds * 1000)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, patience)
    return listener


def address(settings: WebSettings, listener: socket.socket) -> str:
    """The console's address on this computer."""
    return _url(settings, _ANY_HOST.get(settings.host, settings.host), listener)


def address_for_others(settings: WebSettings, listener: socket.socket) -> str:
    """The console's address for other computers, by the first name that it answers to."""
    if settings.allowed_hosts and not is_loopback(settings.host):
        name = settings.allowed_hosts[0]
        return _url(settings, urlsplit(f"//{name}").hostname or name, listener)
    return _url(settings, socket.gethostname() if settings.host in _ANY_HOST else settings.host, listener)


def _url(settings: WebSettings, host: str, listener: socket.socket) -> str:
    scheme = "http" if settings.tls_certificate is None else "https"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
