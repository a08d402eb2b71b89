"""How strongly each job is drawn towards the front of the order."""

import numpy as np

from controller.planning.bounds import lower_bound
from controller.planning.compiled import Array
from controller.planning.tasks import Tasks

TOP_PRIORITY = 48
DUE_AT_ONCE = 36
END_IN_BOUNDS = 2  # a batch ends within about this many lower bounds


def urgency(tasks: Tasks) -> Array:
    """Priorities count by rank. A due time counts by how far before the end of the batch it lies."""
    jobs = tasks.batch.jobs
    levels, rank = np.unique([job.priority for job in jobs], return_inverse=True)
    weight = TOP_PRIORITY * rank / max(1, len(levels) - 1)
    if any(job.due is not None for job in jobs):
        end = END_IN_BOUNDS * max(1.0, tasks.time(lower_bound(tasks)))
        weight += DUE_AT_ONCE * np.clip([0 if job.due is None else 1 - job.due / end for job in jobs], 0, 1)
    weights: Array = np.ceil(weight - weight.min()).astype(np.int32)
    return weights
