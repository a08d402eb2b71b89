"""JSON answers. They are encoded directly, since checking our own output would cost the control loop time."""

import json
from collections.abc import Mapping

import orjson
from starlette.responses import Response

JSON = "application/json"


def reply(value: object, status: int = 200) -> Response:
    return Response(orjson.dumps(value), status, media_type=JSON)


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    # The text may quote a client's half of a surrogate pair, which only ASCII escapes can carry.
    return Response(json.dumps({"detail": detail}), status, headers, JSON)
