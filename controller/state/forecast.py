"""When jobs are expected to end. `jobs/lateness.py` changes all but the sketch."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Sketch:
    """For jobs with no due time too. `jobs/forecasting.py` makes one when somebody asks."""

    made_at: float = -math.inf
    ends: dict[str, float] = field(default_factory=dict)
    waiting: int = 0  # how many of those
    last_end: float = 0.0
    cycle: float = 0.0  # seconds between two ends


@dataclass(slots=True)
class Forecast:
    ends: dict[str, float] = field(default_factory=dict)  # by job; those far back in a queue have none
    late: dict[str, None] = field(default_factory=dict)  # the jobs of `ends` that are expected to be late
    late_count: int = 0  # those, and the overdue ones further back
    alarmed: tuple[str, ...] = ()  # the subjects of its alarms
    made_at: float = 0.0
    made_for: int = 0  # the book's count of changes at that time
    sketch: Sketch = Sketch()
