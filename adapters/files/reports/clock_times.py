"""A plan's times on the clock, where the plan has a start."""

import math
from collections.abc import Iterator
from datetime import datetime

from controller.planning.batch import Batch

_STEPS = (60, 120, 300, 600, 900, 1800, 3600, 7200, 4 * 3600, 6 * 3600, 12 * 3600, 86400)


def moment(batch: Batch, seconds: float) -> datetime:
    """In this computer's zone, through any change of summer time."""
    assert batch.starts_at is not None
    return datetime.fromtimestamp(round(datetime.fromisoformat(batch.starts_at).timestamp() + seconds))


def clock_time(batch: Batch, seconds: float) -> str:
    return f"{moment(batch, seconds):%Y-%m-%d %H:%M}"


def clock_ticks(batch: Batch, end: float, most: int = 12) -> Iterator[tuple[float, str]]:
    """Round times of day for an axis, each with its seconds from the start."""
    step = next((step for step in _STEPS if end / step <= most), 86400 * math.ceil(end / most / 86400))
    start = moment(batch, 0)
    first = -(start.hour * 3600 + start.minute * 60 + start.second) % min(step, 86400)
    for seconds in range(first, int(end) + 1, step):
        at = moment(batch, seconds)
        yield seconds, f"{at:%d %b}" if step >= 86400 or at.hour == at.minute == 0 else f"{at:%H:%M}"
