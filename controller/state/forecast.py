"""When the jobs with a due time are expected to end. Only `jobs/lateness.py` changes it."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class Forecast:
    ends: dict[str, float] = field(default_factory=dict)  # by job; those far back in a queue have none
    late: dict[str, None] = field(default_factory=dict)  # the jobs of `ends` that are expected to be late
    late_count: int = 0  # those, and the overdue ones further back
    alarmed: tuple[str, ...] = ()  # the subjects of its alarms
    made_at: float = 0.0
    made_for: int = 0  # the book's count of changes at that time
