"""Every request passes here first: host, origin, rate, token, role and body size, in that order.

The role follows from the method, so no route can forget it: reading takes a viewer, and all else an
operator. A bench's token reaches the benches' routes alone. There are no cookies, so a browser never adds a
credential to another page's request.
"""

import asyncio
import re
import time
from collections.abc import Collection

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from adapters.web.replies import problem
from adapters.web.settings import Limits, WebSettings, is_loopback
from adapters.web.tokens import LOCAL, Caller, Role, Tokens

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_SAFETY_HEADERS = (
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
)
_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]{1,5})?")
_READING = ("GET", "HEAD")
_BENCHES = re.compile("/api/v1/benches(/.*)?", re.DOTALL)
_MOST_CLIENTS = 4096


class RateLimit:
    """A token bucket for each client. The one that has been quiet longest is forgotten first."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._buckets: dict[tuple[str, str], tuple[float, float]] = {}

    def admits(self, client: tuple[str, str], now: float) -> bool:
        burst = self._limits.request_burst
        left, since = self._buckets.pop(client, (burst, now))
        left = min(burst, left + (now - since) * self._limits.requests_per_second)
        self._buckets[client] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


class Gate:
    def __init__(
        self, app: ASGIApp, settings: WebSettings, tokens: Tokens | None, open_paths: Collection[str]
    ) -> None:
        self._app = app
        self._tokens = tokens
        self._limits = settings.limits
        self._open_paths = open_paths  # they hold nothing about the plant, and need no token
        self._hosts = {_host_name(host) or host.lower() for host in (settings.host, *settings.allowed_hosts)}
        self._rate = RateLimit(settings.limits)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_SAFETY_HEADERS]
            await send(message)

        headers = Headers(scope=scope)
        try:
            self._check_host(scope, headers)
            self._check_origin(scope, headers)
            scope["user"] = self._admit(scope, headers)
            if scope["method"] not in _READING:
                receive = await self._with_whole_body(headers, receive)
        except HTTPException as refusal:
            await problem(refusal.status_code, refusal.detail, refusal.headers)(scope, receive, send_safely)
        else:
            await self._app(scope, receive, send_safely)

    def _check_host(self, scope: Scope, headers: Headers) -> None:
        """Another site can point its own name at this address, but then the browser sends that name."""
        name = _host_name(headers.get("host", ""))
        if not name or not (is_loopback(name) or name in self._hosts or name == scope["server"][0]):
            raise HTTPException(
                400, "this server does not answer to that host name; add it with --allow-host"
            )

    def _check_origin(self, scope: Scope, headers: Headers) -> None:
        origin = headers.get("origin")
        foreign = origin is not None and origin.lower().partition("://")[2] != headers["host"].lower()
        embedded = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        # A link on another site may still lead to the console's page.
        if foreign or (embedded and scope["path"] not in ("/", "/bench")):
            raise HTTPException(403, "requests from a page of another origin are refused")

    def _admit(self, scope: Scope, headers: Headers) -> Caller | None:
        caller = self._identify(headers)
        address = scope["client"][0] if scope.get("client") else ""
        if not self._rate.admits((address, caller.name if caller else ""), time.monotonic()):
            limit = f"{self._limits.requests_per_second:g} requests a second"
            raise HTTPException(429, f"over the limit of {limit}; wait and try again", {"Retry-After": "1"})
        reading = scope["method"] in _READING
        if reading and scope["path"] in self._open_paths:
            return caller
        if caller is None:
            raise HTTPException(401, "a valid token is needed", {"WWW-Authenticate": "Bearer"})
        if caller.role is Role.BENCH:
            if not _BENCHES.fullmatch(scope["path"]):
                raise HTTPException(403, "a bench's token is for the page /bench alone")
        elif not reading and caller.role is not Role.OPERATOR:
            raise HTTPException(403, "a viewer cannot change anything; use an operator's token")
        return caller

    def _identify(self, headers: Headers) -> Caller | None:
        if self._tokens is None:
            return LOCAL
        scheme, _, token = headers.get("authorization", "").partition(" ")
        return self._tokens.caller(token.strip()) if scheme.lower() == "bearer" else None

    async def _with_whole_body(self, headers: Headers, receive: Receive) -> Receive:
        most = self._limits.body_bytes
        too_large = HTTPException(413, f"the body is over the limit of {most:,} bytes; send less at a time")
        if int(headers.get("content-length", 0)) > most:
            raise too_large
        body, more = bytearray(), True
        try:
            async with asyncio.timeout(self._limits.request_seconds):
                while more:
                    message = await receive()
                    if message["type"] != "http.request":
                        raise HTTPException(400, "the body was cut off")
                    body += message.get("body", b"")
                    more = message.get("more_body", False)
                    if len(body) > most:
                        raise too_large
        except TimeoutError:
            raise HTTPException(408, "the body took too long to arrive", {"Connection": "close"}) from None
        if body and headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            raise HTTPException(415, "send the body with Content-Type: application/json")
        unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return replay


def _host_name(host: str) -> str | None:
    match = _HOST.fullmatch(host.lower())
    return (match["address"] or match["name"].rstrip(".")) if match else None
