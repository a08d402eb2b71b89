"""Paging, searching and exporting up to some hundred thousand jobs, without holding the control loop."""

from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice

from adapters.files.reports.spreadsheet import csv_text
from adapters.web.backend import PlantClock
from adapters.web.describe import wall_time
from adapters.web.pacing import in_slices
from adapters.web.schemas import composed
from controller.state.job import ENDED, Job
from controller.state.shop import Shop

_SEARCHED_AT_A_TIME = 500
_WRITTEN_AT_A_TIME = 40
_COLUMNS = ("job", "product", "stage", "station", "operations_done", "priority", "submitted", "due", "ended")


class JobGroup(StrEnum):
    ALL = "all"
    IN_SHOP = "in_shop"
    WAITING = "waiting"  # to enter the shop
    ENDED = "ended"


async def select_jobs(
    shop: Shop, group: JobGroup, search: str, offset: int = 0, limit: int | None = None
) -> tuple[int, list[Job]]:
    """How many match, and a page of them."""
    total, jobs = _group(shop, group)
    if search:
        everything, part = list(jobs), composed(search).casefold()
        products = {name for name in shop.plant.products if name.casefold() == part}

        def matches(start: int) -> list[Job]:
            some = everything[start : start + _SEARCHED_AT_A_TIME]
            return [job for job in some if part in job.id.casefold() or job.product.name in products]

        found = await in_slices(matches, range(0, total, _SEARCHED_AT_A_TIME))
        total, jobs = sum(map(len, found)), chain.from_iterable(found)
    return total, list(islice(jobs, offset, None if limit is None else offset + limit))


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


def as_csv(jobs: Sequence[Job], clock: PlantClock) -> Iterator[str]:
    def moment(time: float | None) -> str:
        return "" if time is None else wall_time(clock, time).isoformat(timespec="seconds")

    def row(job: Job) -> tuple[str | int, ...]:
        times = map(moment, (job.submitted, job.due, job.since if job.stage in ENDED else None))
        return job.id, job.product.name, job.stage.value, job.station, job.step, job.priority, *times

    head = csv_text(_COLUMNS, [])
    yield head
    for start in range(0, len(jobs), _WRITTEN_AT_A_TIME):
        yield csv_text(_COLUMNS, map(row, jobs[start : start + _WRITTEN_AT_A_TIME])).removeprefix(head)
