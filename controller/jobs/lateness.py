"""Raises an alarm as soon as a job with a due time is expected to end too late."""

import heapq
from collections.abc import Iterable

from controller.jobs.forecasting import dated_ends
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop

SHORTEST_INTERVAL = 10.0
INTERVAL_PER_JOB = 0.5
RECOVERY_MARGIN = 30.0  # a late job must gain this much beyond its due time, or its alarm would flicker
MOST_ALARMS = 5  # further late orders share one


def is_late(shop: Shop, job: Job) -> bool:
    """It was finished after its due time, or is expected to be."""
    if job.due is None or job.cancelled:
        return False
    if job.stage in ENDED:
        return job.stage is Stage.FINISHED and job.since > job.due
    return job.id in shop.jobs.forecast.late or job.due < shop.now


def review(shop: Shop) -> None:
    book, forecast = shop.jobs, shop.jobs.forecast
    interval = max(SHORTEST_INTERVAL, INTERVAL_PER_JOB * len(forecast.ends))
    unchanged = forecast.made_for == book.due_changes
    if unchanged and (not forecast.ends or shop.now < forecast.made_at + interval):
        return
    forecast.made_at, forecast.made_for = shop.now, book.due_changes
    ends = dated_ends(shop)
    late = [
        job
        for job, end in ends.items()
        if job.due is not None and end > job.due - (RECOVERY_MARGIN if job.id in forecast.late else 0)
    ]
    forecast.ends = {job.id: end for job, end in ends.items()}
    forecast.late = {job.id: None for job in late}
    overdue = sum(backlog.due_before(shop.now) for backlog in book.backlogs.values())
    counted = sum(job.id not in book.in_shop and (job.due or 0.0) < shop.now for job in late)
    forecast.late_count = len(late) + overdue - counted
    _alarm(shop, late)


def _alarm(shop: Shop, late: Iterable[Job]) -> None:
    forecast = shop.jobs.forecast
    first: dict[str, Job] = {}
    for job in sorted(late, key=lambda job: job.due or 0.0):
        first.setdefault(job.order or job.id, job)
    # An order keeps its alarm, and with it the acknowledgement, when a more pressing one turns up.
    named = heapq.nsmallest(MOST_ALARMS, first, key=lambda subject: subject not in forecast.alarmed)
    texts = {}
    for subject in named:
        job = first[subject]
        state = "is past its due time" if (job.due or 0.0) < shop.now else "is expected to be late"
        texts[subject] = f"{'Order' if job.order else 'Job'} {subject} {state}"
    if len(first) > len(named):
        texts[""] = "Further orders are expected to be late"
    for subject in (*forecast.alarmed, *texts):
        shop.alarm("job_late", subject, texts.get(subject))
    forecast.alarmed = tuple(texts)
