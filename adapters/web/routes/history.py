"""What has happened: the history, and the shift report."""

import asyncio
import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from adapters.history import HistoryUnavailable, Kind, Recording
from adapters.web.backend import Unavailable
from adapters.web.history.export import entries_csv, report_csv
from adapters.web.history.report import HistoryEntry, HistoryPage, ShiftReport, describe_entry, shift_report
from adapters.web.replies import reply
from adapters.web.routes.call import Call, problems
from adapters.web.routes.orders import time_zone
from adapters.web.schemas import Moment

SHIFT_SECONDS = 8 * 3600
MOST_LATE_SHOWN, MOST_EXPORTED = 50, 50_000
_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
_AHEAD = 1.0  # a span that ends now takes in what ended this very moment

reads = APIRouter(tags=["history"], responses=problems(503))

Zone = Annotated[
    str | None, Query(max_length=100, description="Such as Europe/Berlin. Default: the daemon's.")
]


@dataclass(frozen=True)
class _Span:
    start: Moment | None = None
    end: Moment | None = None

    def times(self, now: float, default_seconds: float) -> tuple[float, float]:
        end = now if self.end is None else self.end.timestamp()
        start = end - default_seconds if self.start is None else self.start.timestamp()
        if start >= end:
            raise HTTPException(422, f"start: must be before {'now' if self.end is None else 'the end'}")
        return start, end


@dataclass(frozen=True)
class _Search(_Span):
    search: Annotated[str, Query(max_length=200, description="Words that an entry must all have.")] = ""
    kind: Annotated[Kind | None, Query(description="Default: all but waits.")] = None


Span = Annotated[_Span, Depends()]
Search = Annotated[_Search, Depends()]


@contextlib.contextmanager
def _recorder(call: Call) -> Iterator[Recording]:
    if (recorder := call.site.backend.history) is None:
        raise HTTPException(503, "the daemon has not started yet")
    try:
        yield recorder
    except (HistoryUnavailable, Unavailable) as error:
        raise HTTPException(503, str(error)) from None


async def _entries(call: Call, asked: _Search, before: int | None, limit: int) -> list[HistoryEntry]:
    now = call.clock.to_wall(call.clock.now())
    start, end = asked.times(now + _AHEAD, now)
    kinds = [
        kind.value for kind in Kind if kind is asked.kind or (asked.kind is None and kind is not Kind.WAIT)
    ]
    with _recorder(call) as recorder:
        entries = await recorder.archive.search(asked.search, kinds, start, end, before, limit)
    return await asyncio.to_thread(lambda: list(map(describe_entry, entries)))


async def _report(call: Call, span: _Span, most_late: int) -> ShiftReport:
    start, end = span.times(call.clock.to_wall(call.clock.now()) + 0.001, SHIFT_SECONDS)
    with _recorder(call) as recorder:
        facts = await recorder.facts(start, end, most_late)
    return await asyncio.to_thread(shift_report, call.shop.plant.name, start, end, facts)


def _download(text: str, name: str) -> Response:
    return Response(
        text, media_type="text/csv", headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )


@reads.get("/history", response_model=HistoryPage)
async def search_history(
    call: Call,
    asked: Search,
    before: Annotated[
        int | None, Query(ge=0, lt=2**62, description="The last id of the page before.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Ended jobs, alarms and instructions, the newest first."""
    entries = await _entries(call, asked, before, limit + 1)
    return reply(HistoryPage(entries[:limit], len(entries) > limit))


@reads.get("/history.csv", response_class=Response, responses=_CSV)
async def export_history(call: Call, asked: Search, zone: Zone = None) -> Response:
    """The same for a spreadsheet, up to 50,000 entries."""
    local, entries = time_zone(zone), await _entries(call, asked, None, MOST_EXPORTED + 1)
    if len(entries) > MOST_EXPORTED:
        raise HTTPException(422, f"over {MOST_EXPORTED:,} entries match; export a shorter span, or one kind")
    return _download(await asyncio.to_thread(entries_csv, entries, local), "history.csv")


@reads.get("/report", response_model=ShiftReport)
async def read_report(call: Call, span: Span) -> Response:
    """For the last eight hours, unless a span is given. It lists the 50 latest of the late jobs."""
    return reply(await _report(call, span, MOST_LATE_SHOWN))


@reads.get("/report.csv", response_class=Response, responses=_CSV)
async def export_report(call: Call, span: Span, zone: Zone = None) -> Response:
    """The same for a spreadsheet, with up to 50,000 late jobs."""
    local, report = time_zone(zone), await _report(call, span, MOST_EXPORTED)
    start: datetime = report.start.astimezone(local)
    return _download(await asyncio.to_thread(report_csv, report, local), f"report-{start:%Y-%m-%d-%H%M}.csv")
