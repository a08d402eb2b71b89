"""Submitting, reading and changing jobs."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from adapters.web import schemas
from adapters.web.describe import describe_job
from adapters.web.job_list import JobGroup, as_csv, select_jobs
from adapters.web.pacing import give_way, in_slices
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, check_product
from controller.events import CancelJob, JobSubmitted, ResolveLoad, SetPriority
from controller.state.job import Job

_TOGETHER = 25  # submissions that share a write to disk, and a turn of the loop

reads = APIRouter(tags=["jobs"])
changes = APIRouter(tags=["jobs"], responses=CHANGE_PROBLEMS)

Search = Annotated[str, Query(max_length=200, description="Part of an id, or a product's name.")]


def _find(call: Call, job_id: str) -> Job:
    if (job := call.shop.jobs.get(schemas.composed(job_id))) is None:
        raise HTTPException(404, f"there is no job {job_id!r}")
    return job


def _answer(call: Call, job: Job, status: int = 200) -> Response:
    return reply(describe_job(call.shop, call.clock, job), status)


async def submit(call: Call, new: schemas.NewJob) -> bool:
    """False if the job was known already."""
    product, steps = new.routing_name, tuple(new.operations)
    check_product(call, product, steps)
    known = call.shop.jobs.get(new.id) is not None
    due = None if new.due is None else call.clock.from_wall(new.due.timestamp())
    await call.tell(JobSubmitted(new.id, product, new.priority, due, call.by, operations=steps))
    return not known


@changes.post(
    "/jobs",
    status_code=201,
    response_model=schemas.Job,
    responses={200: {"model": schemas.Job, "description": "The job was known already, and nothing changed."}},
)
async def submit_job(call: Call, job: schemas.NewJob) -> Response:
    """Its part is taken to be at its source. The answer comes once the job is durable."""
    is_new = await submit(call, job)
    return _answer(call, _find(call, job.id), 201 if is_new else 200)


@changes.post("/job-lists", response_model=list[schemas.Receipt])
async def submit_jobs(call: Call, batch: schemas.NewJobs) -> Response:
    """Each job is judged alone, in order, and has a receipt."""
    accepted: set[str] = set()

    async def receipt(new: schemas.NewJob) -> schemas.Receipt:
        try:
            is_new = await submit(call, new) and new.id not in accepted
        except HTTPException as refusal:
            return schemas.Receipt(new.id, "rejected", refusal.detail)
        accepted.add(new.id)
        return schemas.Receipt(new.id, "accepted" if is_new else "known")

    receipts: list[schemas.Receipt] = []
    for start in range(0, len(batch.jobs), _TOGETHER):
        receipts += await asyncio.gather(*map(receipt, batch.jobs[start : start + _TOGETHER]))
        await give_way()
    return reply(receipts)


@reads.get("/jobs", response_model=schemas.JobPage)
async def list_jobs(
    call: Call,
    group: JobGroup = JobGroup.ALL,
    search: Search = "",
    offset: Annotated[int, Query(ge=0, le=10_000_000)] = 0,
    limit: Annotated[int, Query(ge=0, le=1000)] = 100,
    order: Annotated[str, Query(max_length=200, description="Only this order's parts.")] = "",
) -> Response:
    """Those in the shop, then those that wait to enter, then the ended ones from the latest back."""
    total, jobs = await select_jobs(call.shop, group, search, offset, limit, order)
    described = await in_slices(lambda job: describe_job(call.shop, call.clock, job), jobs)
    return reply(schemas.JobPage(total, described))


@reads.get("/jobs.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
async def export_jobs(call: Call, group: JobGroup = JobGroup.ALL, search: Search = "") -> Response:
    """For a spreadsheet. A name that it would take for a formula gets a leading apostrophe."""

    async def rows() -> AsyncIterator[bytes]:
        _, jobs = await select_jobs(call.shop, group, search)
        for chunk in as_csv(call.shop, jobs, call.clock):
            yield chunk.encode()
            await give_way()

    headers = {"Content-Disposition": 'attachment; filename="jobs.csv"'}
    return StreamingResponse(rows(), media_type="text/csv", headers=headers)


@reads.get("/jobs/{id:path}", response_model=schemas.Job)
async def read_job(call: Call, id: str) -> Response:
    return _answer(call, _find(call, id))


@changes.post("/jobs/{id:path}/cancel", response_model=schemas.Job)
async def cancel_job(call: Call, id: str) -> Response:
    """A job that has left its source skips its remaining operations and goes to its sink."""
    job = _find(call, id)
    await call.tell(CancelJob(job.id, call.by))
    return _answer(call, job)


@changes.post("/jobs/{id:path}/priority", response_model=schemas.Job)
async def set_priority(call: Call, id: str, body: schemas.NewPriority) -> Response:
    job = _find(call, id)
    await call.tell(SetPriority(job.id, body.priority, call.by))
    return _answer(call, job)


@changes.post("/jobs/{id:path}/resolve", response_model=schemas.Job)
async def resolve_load(call: Call, id: str, body: schemas.FoundLoad) -> Response:
    """Say where the part of a held job is."""
    job = _find(call, id)
    await call.tell(ResolveLoad(job.id, body.found, call.by))
    return _answer(call, job)
