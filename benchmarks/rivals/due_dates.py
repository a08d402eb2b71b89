"""Two textbook rules for due dates, in our own writing. Machines and vehicles are chosen as by `nearest`."""

import math
from statistics import fmean

from controller.policies.base import ShopView
from controller.policies.baselines import Nearest
from controller.policies.queries import sources
from controller.policies.views import JobView

_SOONEST = 16  # at each source
# The usual constants of the apparent tardiness cost: the wait expected for each second of later work, and
# how many operations ahead the rule looks.
_WAIT, _LOOK_AHEAD = 2.0, 3.0


class EarliestDueDate(Nearest):
    def key(self, shop: ShopView, job: JobView, usual: float) -> float:
        return math.inf if job.due is None else job.due

    def in_turn(self, shop: ShopView, jobs: list[JobView]) -> list[JobView]:
        soonest = (job for source in sources(shop) for job in shop.due_soonest(source, _SOONEST))
        jobs = list(dict.fromkeys((*jobs, *soonest)))
        usual = fmean([times[0] for job in jobs if (times := _work_left(job))] or [1.0])
        return sorted(jobs, key=lambda job: (-job.priority, self.key(shop, job, usual), job.number))


class ApparentTardinessCost(EarliestDueDate):
    """After Vepsalainen and Morton. A job with only its last trip left counts as a short operation."""

    def key(self, shop: ShopView, job: JobView, usual: float) -> float:
        if job.due is None:
            return math.inf
        work, *later = _work_left(job) or [usual / 10]
        slack = job.due - shop.now - work - (1 + _WAIT) * sum(later)
        return math.log(max(work, 1e-3)) + max(0.0, slack) / (_LOOK_AHEAD * usual)


def _work_left(job: JobView) -> list[float]:
    return [fmean(times.values()) for times in job.routing.operations[job.next_step :]]
