"""For Prometheus, and for whatever supervises the daemon."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from adapters.web.metrics import render_metrics
from adapters.web.replies import reply
from adapters.web.routes.call import Call

OPEN_PATHS = frozenset({"/healthz", "/readyz"})

routes = APIRouter(include_in_schema=False)


@routes.api_route("/healthz", methods=["GET", "HEAD"])
async def read_health() -> Response:
    """The answer comes from the control loop's own thread, so it proves that the loop turns."""
    return reply({"alive": True})


@routes.api_route("/readyz", methods=["GET", "HEAD"])
async def read_readiness(call: Call, request: Request) -> Response:
    problems = list(call.site.backend.not_ready())
    details = {"problems": problems} if request.user else {}
    return reply({"ready": not problems, **details}, 503 if problems else 200)


@routes.get("/metrics")
async def read_metrics(call: Call) -> Response:
    site = call.site
    text = await render_metrics(site.backend, site.watch, len(site.streams), site.feed.dropped)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
