"""How late a chain's jobs end. Tails give only the makespan, so this takes the rest of the order."""

from typing import Any

import numpy as np

from controller.planning.compiled import at, inlined
from controller.planning.search.chain import ANY, Chain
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
def lateness_from(chain: Chain, end: int, exchanged: bool) -> int:
    """Moves the trial on from this position, with each vehicle on the route that it was matched with."""
    for position in range(end, len(chain.order)):
        entry: Any = np.int64(chain.order[at(position)])
        if exchanged:
            for vehicle in range(chain.fleet):
                if chain.match[at(vehicle)] == chain.order[at(position)] & ANY:
                    entry = entry & ~ANY | vehicle
        advance(chain, chain.trial, entry)
    return lateness_in_trial(chain)
