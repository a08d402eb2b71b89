"""Manual stations, as a tablet works them. A token with the role `bench` reaches these routes alone."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, HTTPException, Response
from pydantic import Field

from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, find
from adapters.web.schemas import Body, JobId, Name
from controller.events import JobSubmitted, ReportWork, Result
from controller.operating import reasons
from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.stations import benches

reads = APIRouter(tags=["benches"])
changes = APIRouter(tags=["benches"], responses=CHANGE_PROBLEMS)

Count = Annotated[int, Field(strict=True, ge=0, lt=2**31)]


class PartCall(Body):
    id: JobId = Field(description="Of the new job. Sending it again changes nothing.")
    product: Name = Field(description="One of the bench's `calls`.")


class WorkReport(Body):
    job: Name
    operation: Count = Field(description="As the bench lists it, like `attempt`.")
    attempt: Count = 0
    result: Result = Result.GOOD


@dataclass(slots=True)
class BenchPart:
    job: str
    product: str
    operation: int  # counted from 0
    operations: int
    attempt: int
    can_rework: bool
    cancelled: bool


@dataclass(slots=True)
class Bench:
    name: str
    parts: list[BenchPart]  # on the bench
    queued: list[str]
    coming: list[str]
    leaving: list[str]
    called: int  # jobs of its `calls` that have not set off yet
    calls: list[str]  # the products whose first operation is done here and nowhere else
    cannot_report: str | None
    reason: str


def _find_bench(call: Call, name: str) -> StationState:
    return find("bench", {each.name: each for each in call.shop.machines if each.spec.manual}, name)


def _calls(shop: Shop, bench: StationState) -> list[str]:
    products = shop.plant.products.values()
    return [each.name for each in products if each.operations and list(each.operations[0]) == [bench.name]]


def _part(job: Job) -> BenchPart:
    steps = len(job.routing.operations)
    return BenchPart(job.id, job.product.name, job.step, steps, job.reworks, job.awaits_result, job.cancelled)


def _describe(shop: Shop, bench: StationState) -> Bench:
    cannot_report = None
    if not benches.is_worked_from_a_tablet(bench):
        cannot_report = f"{bench.name} reports its work over a link of its own"
    elif not benches.has_room_for_a_finished_part(bench):
        cannot_report = "the output is full until a part has been fetched"
    calls = _calls(shop, bench)
    routings = dict.fromkeys(shop.flows.routings[name] for name in calls)
    return Bench(
        bench.name,
        [_part(job) for job in bench.on_machine],
        queued=[job.id for job in bench.input],
        coming=[job.id for job in bench.inbound],
        leaving=[job.id for job in bench.output],
        called=sum(shop.jobs.backlogs[routing.origin].count_of(routing) for routing in routings),
        calls=calls,
        cannot_report=cannot_report,
        reason=reasons.of_station(shop, bench).text,
    )


@reads.get("/benches", response_model=list[Bench])
async def list_benches(call: Call) -> Response:
    return reply([_describe(call.shop, each) for each in call.shop.machines if each.spec.manual])


@reads.get("/benches/{name:path}", response_model=Bench)
async def read_bench(call: Call, name: str) -> Response:
    return reply(_describe(call.shop, _find_bench(call, name)))


@changes.post("/benches/{name:path}/call", response_model=Bench)
async def call_for_part(call: Call, name: str, body: PartCall) -> Response:
    """Submit a job that begins at this bench. Its part is taken to be at the product's source."""
    bench = _find_bench(call, name)
    if body.product not in _calls(call.shop, bench):
        raise HTTPException(422, f"product: {body.product!r} does not begin at {bench.name}")
    await call.tell(JobSubmitted(body.id, body.product, by=call.by))
    return reply(_describe(call.shop, bench))


@changes.post("/benches/{name:path}/report", response_model=Bench)
async def report_work(call: Call, name: str, body: WorkReport) -> Response:
    """The part is done, and a vehicle takes it where its routing says for that result."""
    bench = _find_bench(call, name)
    await call.tell(ReportWork(bench.name, body.job, body.operation, body.attempt, body.result, call.by))
    return reply(_describe(call.shop, bench))
