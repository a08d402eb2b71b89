"""How late a chain's jobs end. Among schedules of one makespan, the search keeps the least late."""

import numpy as np

from controller.planning.compiled import Array, at, inlined
from controller.planning.search.chain import Chain
from controller.planning.search.lanes import copy_row
from controller.planning.search.timing import advance


@inlined
def lateness_in_trial(chain: Chain) -> int:
    """The sum over all jobs, once `chain.trial` has been moved through the whole order."""
    total = 0
    if chain.dated:
        for job in range(chain.jobs):
            total += max(0, np.int64(chain.trial[at(job)]) - chain.due[at(job)])
    return total


@inlined
def decode_lateness(chain: Chain) -> int:
    copy_row(chain.trial, 0, chain.start, 0, len(chain.head))
    for position in range(len(chain.order)):
        advance(chain, chain.trial, chain.order[at(position)])
    return lateness_in_trial(chain)


def press_late_jobs(chain: Chain, weights: Array) -> None:
    """Draw each job's end towards the front of the order by this much more."""
    ends = chain.steps["last"]
    chain.steps["weight"][ends] += weights[chain.steps["job"][ends]]
