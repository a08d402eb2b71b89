"""Paging, searching and exporting up to some hundred thousand jobs, without holding the control loop."""

from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice

from adapters.files.reports.spreadsheet import csv_text
from adapters.web.activity import job_state
from adapters.web.backend import PlantClock
from adapters.web.describe import due_time, wall_time
from adapters.web.pacing import in_slices
from adapters.web.schemas import composed
from controller.jobs.lateness import is_late
from controller.state.job import ENDED, Job
from controller.state.shop import Shop

_SEARCHED_AT_A_TIME = 500
_WRITTEN_AT_A_TIME = 40
_COLUMNS = (
    *("job", "product", "stage", "station", "operations_done", "priority", "submitted", "due", "ended"),
    *("order", "state", "late", "held_because"),
)


class JobGroup(StrEnum):
    ALL = "all"
    IN_SHOP = "in_shop"
    WAITING = "waiting"  # to enter the shop
    ENDED = "ended"


async def select_jobs(
    shop: Shop, group: JobGroup, search: str, offset: int = 0, limit: int | None = None, order: str = ""
) -> tuple[int, list[Job]]:
    """How many match, and a page of them."""
    total, jobs = _group(shop, group)
    if order:
        parts = shop.jobs.orders.get(composed(order), {}).values()
        chosen = [job for job in parts if group in (JobGroup.ALL, _group_of(shop, job))]
        total, jobs = len(chosen), iter(chosen)
    if search:
        everything, part = list(jobs), composed(search).casefold()
        products = {name for name in shop.plant.products if name.casefold() == part}

        def matches(start: int) -> list[Job]:
            some = everything[start : start + _SEARCHED_AT_A_TIME]
            return [job for job in some if part in job.id.casefold() or job.product.name in products]

        found = await in_slices(matches, range(0, total, _SEARCHED_AT_A_TIME))
        total, jobs = sum(map(len, found)), chain.from_iterable(found)
    return total, list(islice(jobs, offset, None if limit is None else offset + limit))


def _group_of(shop: Shop, job: Job) -> JobGroup:
    if job.stage in ENDED:
        return JobGroup.ENDED
    return JobGroup.IN_SHOP if job.id in shop.jobs.in_shop else JobGroup.WAITING


def _group(shop: Shop, group: JobGroup) -> tuple[int, Iterator[Job]]:
    book = shop.jobs
    parts: list[Collection[Job]] = []
    if group in (JobGroup.ALL, JobGroup.IN_SHOP):
        parts.append(book.in_shop.values())
    if group in (JobGroup.ALL, JobGroup.WAITING):
        parts += [backlog.by_turn for backlog in book.backlogs.values()]
    # Read as a plain dict, which has the same order here and is many times quicker to walk.
    ended = dict.values(book.ended if group in (JobGroup.ALL, JobGroup.ENDED) else {})
    return sum(map(len, parts)) + len(ended), chain(*parts, reversed(ended))


def as_csv(shop: Shop, jobs: Sequence[Job], clock: PlantClock) -> Iterator[str]:
    def row(job: Job) -> tuple[str | int, ...]:
        ended = wall_time(clock, job.since) if job.stage in ENDED else None
        moments = wall_time(clock, job.submitted), due_time(clock, job.due), ended
        times = ("" if moment is None else moment.isoformat(timespec="seconds") for moment in moments)
        stage = "held" if job.held else job.stage.value
        more = job.order, job_state(shop, job), "yes" if is_late(shop, job) else "", job.held or ""
        return job.id, job.product.name, stage, job.station, job.step, job.priority, *times, *more

    head = csv_text(_COLUMNS, [])
    yield head
    for start in range(0, len(jobs), _WRITTEN_AT_A_TIME):
        yield csv_text(_COLUMNS, map(row, jobs[start : start + _WRITTEN_AT_A_TIME])).removeprefix(head)
