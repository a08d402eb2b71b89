"""Where the console and the API listen, and who may reach them."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path

from controller.errors import InputError


@dataclass(frozen=True, slots=True)
class Limits:
    body_bytes: int = 1024 * 1024
    request_seconds: float = 10.0  # for a connection's next request to arrive, and for a body
    requests_per_second: float = 50.0  # for one token at one address
    request_burst: int = 500
    connections: int = 500
    streams: int = 100  # open consoles and event streams together
    stall_seconds: float = 30.0  # a stream that takes nothing for this long is closed


@dataclass(frozen=True, slots=True)
class WebSettings:
    host: str = "127.0.0.1"
    port: int = 8080  # 0: any free port
    token_file: Path | None = None  # needed for any host but loopback
    tls_certificate: Path | None = None
    tls_key: Path | None = None  # None: it is in the certificate's file
    allowed_hosts: tuple[str, ...] = ()  # what clients call it, besides `localhost` and its own address
    limits: Limits = Limits()


def parse_address(address: str) -> tuple[str, int]:
    """`HOST:PORT`, `[::1]:PORT`, or a bare port on loopback."""
    host, _, port = address.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535) or "/" in host:
        raise InputError(f"{address!r} is not an address; write HOST:PORT, such as 127.0.0.1:8080")
    return host.strip("[]") or "127.0.0.1", int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
