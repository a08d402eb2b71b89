"""How long each operation really takes, and how it turns out.

Each is drawn from a stream of its own, so that one seed gives every policy the same luck with each job.
"""

import math

from controller.commands import Work
from controller.events import Result
from simulator.floor import Floor
from simulator.parts import Workpiece


def work_time(floor: Floor, machine: str, work: Work) -> float:
    """Log-normal, with the machine's mean."""
    simulation = floor.simulation
    seconds = work.seconds * simulation.time_factors.get(machine, 1.0)
    if not simulation.time_variation:
        return seconds
    luck = floor.stream("operation times", work.job, str(work.operation), str(work.attempt))
    variance = math.log1p(simulation.time_variation**2)
    return seconds * luck.lognormvariate(-variance / 2, math.sqrt(variance))


def finish(floor: Floor, machine: str, part: Workpiece) -> None:
    assert part.begun is not None
    part.step = part.begun + 1
    failures = floor.simulation.failures.get(machine)
    if failures is None or part.product is None:
        return
    details = part.product.details_of(part.begun)
    draw = floor.stream("results", part.id, str(part.begun), str(part.reworks)).random()
    if draw < failures.scrap:
        part.result, part.scrap_end = Result.SCRAP, details.scrap or part.product.sink
    elif draw < failures.scrap + failures.rework and details.rework is not None:
        part.result, part.step = Result.REWORK, details.rework
        part.reworks += 1
        floor.reworks += floor.env.now >= floor.warmup
