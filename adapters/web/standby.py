"""What a daemon serves while it does not lead: a page that says who does, and 503 for the whole API."""

import contextlib
import socket
from collections.abc import AsyncIterator, Callable
from html import escape
from pathlib import Path

from starlette.responses import HTMLResponse, Response
from starlette.types import Receive, Scope, Send

from adapters.web.backend import Waiting
from adapters.web.replies import problem, reply
from adapters.web.server import serve_plain
from adapters.web.settings import WebSettings

_FOLDER = Path(__file__).with_name("console")
_FILES = {
    "/standby/theme.css": ("styles/theme.css", "text/css"),
    "/standby/standby.css": ("styles/standby.css", "text/css"),
    "/standby/icon.svg": ("icon.svg", "image/svg+xml"),
}
_OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", *_FILES})
_METRICS = """\
# HELP shopfleet_standing_by 1 while this daemon waits for the lead.
# TYPE shopfleet_standing_by gauge
shopfleet_standing_by 1
"""
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="2">
<title>Standing by · {plant}</title>
<link rel="icon" href="standby/icon.svg">
<link rel="stylesheet" href="standby/theme.css">
<link rel="stylesheet" href="standby/standby.css">
<main>
<p class="plant">{plant}</p>
<h1>This daemon is standing by</h1>
{facts}
<p class="note">This page turns into the console when this daemon takes over.</p>
</main>
</html>
"""


@contextlib.asynccontextmanager
async def serve(
    status: Callable[[], Waiting], settings: WebSettings, listener: socket.socket
) -> AsyncIterator[str]:
    files = {path: ((_FOLDER / name).read_bytes(), kind) for path, (name, kind) in _FILES.items()}

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in files:
            content, kind = files[scope["path"]]
            await Response(content, media_type=kind)(scope, receive, send)
        else:
            await _answer(scope["path"], status(), known=scope["user"] is not None)(scope, receive, send)

    async with serve_plain(app, _OPEN_PATHS, settings, listener) as url:
        yield url


def _answer(path: str, status: Waiting, known: bool) -> Response:
    """A caller without a token learns where the leader is, but not the addresses of broker and database."""
    if path == "/":
        return HTMLResponse(_page(status, known))
    if path == "/healthz":
        return reply({"alive": True})
    if path == "/readyz":
        leader = (
            {"host": status.leader_host, "console": status.leader_console} if status.leader_host else None
        )
        return reply(
            {"ready": False, **({"problems": [status.line], "leader": leader} if known else {})}, 503
        )
    if path == "/metrics":
        return Response(_METRICS, media_type="text/plain; version=0.0.4")
    return problem(503, status.line, {"Retry-After": "1"})


def _page(status: Waiting, known: bool) -> str:
    host, url = escape(status.leader_host), escape(status.leader_console)
    if not host:
        facts = [f"<p>{escape(status.reason)}.</p>"]
    else:
        facts = [f"<p>The daemon on <strong>{host}</strong> commands the plant.</p>"]
        if url.startswith(("http://", "https://")):
            facts.append(f'<p>Its console is at <a href="{url}">{url}</a></p>')
    if status.trouble:
        text = escape(status.trouble) if known else "Something needs a look; the daemon's log says what"
        facts.append(f'<p class="trouble">⚠ {text}.</p>')
    return _PAGE.format(plant=escape(status.plant), facts="\n".join(facts))
