"""What a route works with: the plant, the caller, and the one way to change anything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request

from adapters.web.backend import Backend, PlantClock, Unavailable
from adapters.web.live.feed import Feed
from adapters.web.live.watch import Watch
from adapters.web.schemas import Problem, composed
from adapters.web.streams import Streams
from controller.commands import Refusal, Refused
from controller.errors import InputError
from controller.events import Instruction, JobSubmitted
from controller.model.transport import ARROW, Step, find_product
from controller.state.shop import Shop

Named = TypeVar("Named")

_STATUS = {Refusal.UNKNOWN: 404, Refusal.CONFLICT: 409, Refusal.INVALID: 422, Refusal.UNAVAILABLE: 503}
_MEANINGS = {
    400: "The host name is not allowed, or the body cannot be read.",
    401: "The token is missing or not known.",
    403: "A viewer may not do this, or the request came from another origin's page.",
    404: "There is no such order, job, vehicle, station or lane.",
    409: "It cannot be done in the present state.",
    413: "The body is too large.",
    415: "The body is not declared as JSON.",
    422: "A value is missing or not allowed.",
    429: "Too many requests.",
    503: "The daemon cannot take it now. It is safe to send it again.",
}


def http_error(refused: Refused) -> HTTPException:
    return HTTPException(_STATUS[refused.kind], refused.reason)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


READ_PROBLEMS = problems(400, 401, 403, 404, 422, 429)
CHANGE_PROBLEMS = problems(409, 413, 415, 503)


@dataclass(frozen=True, slots=True)
class Site:
    """All that lasts as long as the server."""

    backend: Backend
    watch: Watch
    feed: Feed
    streams: Streams


@dataclass(frozen=True, slots=True)
class _Call:
    site: Site
    by: str

    @property
    def shop(self) -> Shop:
        return self.site.backend.controller.shop

    @property
    def clock(self) -> PlantClock:
        return self.site.backend.clock

    async def tell(self, event: Instruction | JobSubmitted) -> None:
        """Returns once the change is durable. The core's refusal becomes the HTTP error."""
        try:
            commands = await self.site.backend.submit(event)
        except Unavailable as error:
            raise HTTPException(503, str(error)) from None
        for command in commands:
            if isinstance(command, Refused):
                raise http_error(command)


async def _call(request: Request) -> _Call:
    return _Call(request.app.state.site, request.user.name if request.user else "")


Call = Annotated[_Call, Depends(_call)]


def check_product(call: Call, name: str, steps: Sequence[Step] = ()) -> None:
    """It is one that the plant lists, or a routing that fits the plant."""
    products = call.shop.plant.products
    if products and name not in products and ARROW not in name:
        raise HTTPException(422, f"product: {name!r} is not one of {', '.join(list(products)[:30])}")
    try:
        find_product(call.shop.plant, name, steps)
    except InputError as error:
        raise HTTPException(422, error.message) from None


def find(kind: str, among: Mapping[str, Named], name: str) -> Named:
    if (found := among.get(composed(name))) is None:
        raise HTTPException(404, f"there is no {kind} {name!r}")
    return found
