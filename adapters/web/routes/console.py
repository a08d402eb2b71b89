"""The console's files and its feed. None of this is public API."""

import zlib
from importlib.resources import files
from importlib.resources.abc import Traversable

from fastapi import APIRouter, HTTPException, Request, Response

from adapters.web.replies import reply
from adapters.web.routes.call import Call
from adapters.web.tokens import LOCAL

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def _read(folder: Traversable, prefix: str) -> dict[str, tuple[bytes, str]]:
    found: dict[str, tuple[bytes, str]] = {}
    for entry in folder.iterdir():
        if entry.is_dir():
            found |= _read(entry, f"{prefix}{entry.name}/")
        elif media_type := _TYPES.get(entry.name.rpartition(".")[2]):
            found[prefix + entry.name] = entry.read_bytes(), media_type
    return found


# Held in memory: no request waits for the disk, and no path from a request ever reaches it.
_FILES = _read(files("adapters.web") / "console", "/console/")
_FILES["/"] = _FILES.pop("/console/index.html")
_FILES["/bench"] = _FILES.pop("/console/bench.html")
_EDITION = zlib.crc32(b"".join(content for content, _ in sorted(_FILES.values())))

OPEN_PATHS = frozenset({*_FILES, "/console/caller"})

routes = APIRouter(include_in_schema=False)


@routes.get("/console/caller")
async def read_caller(request: Request) -> Response:
    """Null without a valid token, so that the page can ask for one before anything is refused."""
    caller = request.user
    known = caller and {"name": caller.name, "role": caller.role, "has_token": caller is not LOCAL}
    return reply({"caller": known, "edition": _EDITION})


@routes.get("/console/feed")
async def stream_feed(call: Call) -> Response:
    return call.site.streams.respond(call.site.feed.stream())


@routes.api_route("/", methods=["GET", "HEAD"])
@routes.get("/bench")
@routes.get("/console/{name:path}")
async def read_file(request: Request) -> Response:
    if (found := _FILES.get(request.scope["path"])) is None:
        raise HTTPException(404, "there is no such page")
    return Response(found[0], media_type=found[1])
