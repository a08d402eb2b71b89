"""The demo's buttons. These routes exist only beside a virtual plant."""

import itertools
import random

from fastapi import APIRouter, HTTPException, Response

from adapters.web.activity import is_loaded
from adapters.web.backend import DemoControls
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, find
from adapters.web.routes.jobs import submit
from adapters.web.schemas import DemoOutcome, DemoTarget, NewJob

# Wall seconds: long enough to watch the shop cope, at any speed.
_BREAKDOWN_SECONDS = 30
_STOP_SECONDS = 15
_RUSH_PRIORITY = 10

changes = APIRouter(prefix="/demo", tags=["demo"], responses=CHANGE_PROBLEMS)


def _controls(call: Call) -> DemoControls:
    assert call.site.backend.demo is not None
    return call.site.backend.demo


def _choose(kind: str, target: DemoTarget | None, merit: dict[str, tuple[bool, ...]]) -> str:
    """The one asked for, or any of those whose loss will show most."""
    if target is not None and target.name is not None:
        find(kind, merit, target.name)
        return target.name
    if not merit:
        raise HTTPException(409, f"this plant has no {kind}")
    best = max(merit.values())
    return random.choice([name for name in merit if merit[name] == best])


@changes.post("/break-machine", response_model=DemoOutcome)
async def break_machine(call: Call, target: DemoTarget | None = None) -> Response:
    machines = [call.shop.stations[spec.name] for spec in call.shop.plant.machines]
    name = _choose("machine", target, {each.name: (each.up, each.working is not None) for each in machines})
    seconds = _BREAKDOWN_SECONDS * call.clock.speed
    _controls(call).break_machine(name, seconds)
    return reply(DemoOutcome(name, seconds))


@changes.post("/stop-vehicle", response_model=DemoOutcome)
async def stop_vehicle(call: Call, target: DemoTarget | None = None) -> Response:
    vehicles = call.shop.vehicles.values()
    merit: dict[str, tuple[bool, ...]] = {
        each.name: (each.trouble is None, each.job is not None, is_loaded(each)) for each in vehicles
    }
    name, seconds = _choose("vehicle", target, merit), _STOP_SECONDS * call.clock.speed
    _controls(call).stop_vehicle(name, seconds)
    return reply(DemoOutcome(name, seconds))


@changes.post("/rush-job", response_model=DemoOutcome)
async def add_rush_job(call: Call, target: DemoTarget | None = None) -> Response:
    product = _choose("product", target, dict.fromkeys(call.shop.plant.products, ()))
    names = (f"RUSH-{number}" for number in itertools.count(1))
    name = next(name for name in names if call.shop.jobs.get(name) is None)
    await submit(call, NewJob.model_validate({"id": name, "product": product, "priority": _RUSH_PRIORITY}))
    return reply(DemoOutcome(name, None))
