"""Which of the waiting jobs a window holds, and which of them must enter before which."""

from collections.abc import Collection, Sequence
from itertools import groupby

from controller.policies.base import ShopView
from controller.policies.flow.lines import Needs
from controller.policies.views import JobView

AT_ONCE = 5.0  # jobs that come within so many seconds are one list, and have no order of arrival
_LONGEST_LIST = 300  # of one routing


def in_turn(shop: ShopView, sources: Sequence[str], size: int, kept: Collection[JobView]) -> list[JobView]:
    """The next jobs, and those due soonest. Those of one list come in the list's own mix, however sorted."""
    queues = [queue for source in sources for queue in shop.queues(source, _LONGEST_LIST)]
    oldest = min((queue[0].submitted for queue in queues), default=0.0)
    turns: dict[JobView, tuple[float, float, int]] = {}
    for queue in queues:
        taken = 0
        for moment, listed in groupby(queue, lambda job: (job.submitted - oldest) // AT_ONCE):
            jobs = list(listed)
            for place, job in enumerate(jobs[: size - taken]):
                share = -1.0 if job in kept else (place + 0.5) / len(jobs)
                turns[job] = (moment, share, job.number)
            taken += len(jobs)
            if taken >= size:
                break
    chosen = sorted(turns, key=turns.__getitem__)[:size]
    due = [job for source in sources for job in shop.due_soonest(source, size)]
    return list(dict.fromkeys((*chosen, *sorted(due, key=lambda job: job.due or 0.0)[:size])))


def must_follow(jobs: Sequence[JobView], needs: Needs, distance: int) -> list[int]:
    """For each job, a bit for each that has to enter before it."""

    def follows(job: JobView, other: JobView) -> bool:
        if job.due is not None and (other.due is None or job.due < other.due):
            return False
        if job.routing is other.routing:
            return True
        one_list = job.submitted - other.submitted <= AT_ONCE
        far_behind = job.number - other.number > distance and not one_list
        return far_behind and not needs[job.routing].isdisjoint(needs[other.routing])

    return [
        sum(1 << at for at, other in enumerate(jobs) if other.number < job.number and follows(job, other))
        for job in jobs
    ]
