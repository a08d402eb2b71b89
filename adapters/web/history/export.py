"""The shift report and the history for a spreadsheet. Times are in the reader's zone, with no offset."""

from collections.abc import Iterable, Iterator
from datetime import datetime, tzinfo

from adapters.files.reports.spreadsheet import csv_text
from adapters.web.history.report import HistoryEntry, ShiftReport

_REPORT_COLUMNS = ("section", "name", "measure", "value", "unit", "time", "detail")
_ENTRY_COLUMNS = ("time", "kind", "subject", "text", "status", "by", "product", "order", "due", "seconds")
_COUNTS = ("finished", "late", "cancelled", "lost")


def _local(moment: datetime | None, zone: tzinfo | None) -> str:
    return "" if moment is None else f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S}"


def report_csv(report: ShiftReport, zone: tzinfo | None) -> str:
    """One figure a row, so that a filter or a pivot table can make any view of it."""
    rows = ((*row, *[""] * (len(_REPORT_COLUMNS) - len(row))) for row in _report_rows(report, zone))
    return csv_text(_REPORT_COLUMNS, rows)


def _report_rows(report: ShiftReport, zone: tzinfo | None) -> Iterator[tuple[object, ...]]:
    # Whole seconds, since a decimal point means something else to a German spreadsheet.
    for edge, moment in (("start", report.start), ("end", report.end)):
        yield "span", report.plant, edge, "", "", _local(moment, zone), moment.astimezone(zone).tzname()
    yield "span", report.plant, "recorded", round(report.covered_seconds), "s"
    for count in _COUNTS:
        yield "total", report.plant, count, getattr(report, count), "jobs"
    for output in report.products:
        for count in _COUNTS:
            yield "output", output.product, count, getattr(output, count), "jobs"
    for job in report.late_jobs:
        detail = f"{job.product}, due {_local(job.due, zone)}" + (f", order {job.order}" if job.order else "")
        yield "late job", job.job, "late by", round(job.seconds), "s", _local(job.finished, zone), detail
    for section, devices in (("machine", report.machines), ("vehicle", report.vehicles)):
        for device in devices:
            yield "downtime", device.name, section, round(device.down_seconds), "s"
            for state, seconds in device.seconds.items():
                yield section, device.name, state, round(seconds), "s"
    for wait in report.waits:
        yield (
            "wait",
            wait.job,
            f"at {wait.place}",
            round(wait.seconds),
            "s",
            _local(wait.began, zone),
            wait.cause,
        )
    for place in report.lost_time:
        for cause, seconds in place.causes.items():
            yield "lost time", place.node, cause, round(seconds), "s"
    for alarm in report.alarms:
        yield "alarm", alarm.code, "raised", alarm.count, "times"
        yield "alarm", alarm.code, "active", round(alarm.seconds), "s"


def entries_csv(entries: Iterable[HistoryEntry], zone: tzinfo | None) -> str:
    def row(entry: HistoryEntry) -> tuple[object, ...]:
        what = entry.kind.value, entry.subject, entry.text, entry.status, entry.by, entry.product, entry.order
        seconds = None if entry.seconds is None else round(entry.seconds)
        return _local(entry.at, zone), *what, _local(entry.due, zone), seconds

    return csv_text(_ENTRY_COLUMNS, map(row, entries))
