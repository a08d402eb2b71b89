"""Puts the routes together."""

import asyncio
from typing import Any, cast

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import Message

from adapters.web.replies import problem, reply
from adapters.web.routes import (
    benches,
    by_hand,
    console,
    demo,
    floor,
    gates,
    history,
    jobs,
    lanes,
    monitoring,
    orders,
    plant,
)
from adapters.web.routes.call import READ_PROBLEMS, Site

API = "/api/v1"
OPEN_PATHS = console.OPEN_PATHS | monitoring.OPEN_PATHS

_DESCRIPTION = """Submit jobs, read the floor and steer it. Reading takes a viewer's token, and every change
an operator's; a server on loopback may run without tokens. Each change is journalled with the token's name.
Durations are in plant seconds. Percent-encode a name in a path. Answers may gain fields."""
_MOST_MISTAKES = 5


def make_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet, so they are left out.
    app = FastAPI(
        title="shopfleet",
        version="1",
        description=_DESCRIPTION,
        openapi_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _refused, RequestValidationError: _invalid},
    )
    app.state.site = site
    routers = [
        gates.reads,
        gates.changes,
        floor.reads,
        jobs.reads,
        plant.reads,
        floor.changes,
        by_hand.changes,
        jobs.changes,
    ]
    routers += [lanes.reads, lanes.changes, benches.reads, benches.changes]
    routers += [orders.reads, orders.changes, plant.changes, history.reads]
    for router in [*routers, demo.changes] if site.backend.demo is not None else routers:
        app.include_router(router, prefix=API, responses=READ_PROBLEMS)
    app.include_router(console.routes)
    app.include_router(monitoring.routes)

    @app.get(f"{API}/openapi.json", include_in_schema=False)
    @app.get("/openapi.json", include_in_schema=False)
    async def read_openapi() -> Response:
        return reply(await asyncio.to_thread(_openapi, app))

    return app


async def warm_up(app: FastAPI) -> None:
    """FastAPI finishes its routes when a request first passes them, which takes over 100 ms. So send one."""

    async def receive() -> Message:
        return {"type": "http.disconnect"}

    async def discard(_: Message) -> None:
        pass

    await app(
        {"type": "http", "method": "GET", "path": "/none", "query_string": b"", "headers": []},
        receive,
        discard,
    )


def _openapi(app: FastAPI) -> dict[str, Any]:
    """Tokens are checked before any route, so FastAPI does not know of them."""
    document = app.openapi()
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}]
    return document


async def _refused(_: Request, error: Exception) -> Response:
    refusal = cast(HTTPException, error)
    return problem(refusal.status_code, refusal.detail, refusal.headers)


async def _invalid(_: Request, error: Exception) -> Response:
    mistakes = cast(RequestValidationError, error).errors()[:_MOST_MISTAKES]
    return problem(422, "; ".join(map(_mistake, mistakes)))


def _mistake(mistake: dict[str, Any]) -> str:
    if mistake["type"] == "json_invalid":
        return f"the body is not JSON ({mistake['ctx']['error']})"
    place = ".".join(map(str, mistake["loc"][1:] or mistake["loc"]))
    value = mistake.get("input")
    shown = f" (got {value!r:.60})" if isinstance(value, str | int | float) else ""
    return f"{place:.100}: {mistake['msg'].removeprefix('Value error, ')}{shown}"
