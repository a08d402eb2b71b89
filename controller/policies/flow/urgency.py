"""The jobs that cannot wait for a cheap moment: a priority above the usual, or a due date at risk."""

from statistics import median_low

from controller.policies.base import ShopView
from controller.policies.flow.admission import Window
from controller.policies.flow.cost_table import CostTable
from controller.policies.views import JobView

# A job in a busy shop takes about this many times its bare operations and trips.
_STRETCH = 4


class Urgency:
    def __init__(self, shop: ShopView, table: CostTable) -> None:
        self._table = table
        inside = shop.in_shop.values()
        self._usual_priority = median_low([job.priority for job in inside] or [0])
        at_risk = sorted((job for job in inside if self._is_at_risk(job, shop.now, 0)), key=_due)
        # If every job were hurried, none would be, and output would fall just when it is needed.
        self._most = max(2, len(inside) // 4)
        self.pressed = dict.fromkeys(at_risk[: self._most])

    def due_to_enter(self, shop: ShopView, window: Window) -> list[JobView]:
        """Waiting jobs that would be late if they kept their place in the queue."""
        return [job for job in window.due if self._is_at_risk(job, shop.now, shop.backlog(job.station))]

    def note_release(self, job: JobView, now: float) -> None:
        if self.has_room() and self._is_at_risk(job, now, 0):
            self.pressed[job] = None

    def has_room(self) -> bool:
        return len(self.pressed) < self._most

    def is_rushed(self, job: JobView) -> bool:
        return job.priority > self._usual_priority or job in self.pressed

    def _is_at_risk(self, job: JobView, now: float, jobs_ahead: int) -> bool:
        if job.due is None:
            return False
        operations, trip = job.routing.operations[job.step :], self._table.trip
        bare = trip + sum(min(times.values()) + trip for times in operations)
        return job.due - now < _STRETCH * bare + jobs_ahead * self._table.prices["cycle"]


def _due(job: JobView) -> tuple[float, int]:
    return job.due or 0.0, job.number
