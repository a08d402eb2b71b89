"""Run a plant on the virtual clock."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from adapters.files.plant_file import PlantFile
from adapters.files.plant_loader import load_plant
from controller.errors import InputError
from controller.policies.base import Policy
from shopfleet.examples import locate
from simulator.intake import Arrival
from simulator.runner import Runner
from simulator.summary import Summary
from simulator.trace import open_trace

__all__ = ["Arrival", "PolicyFailedWarning", "Summary", "simulate"]

DEFAULT_HOURS = 8.0


class PolicyFailedWarning(RuntimeWarning):
    """The figures of a run are not, or not only, those of the policy that was asked for."""


def simulate(
    plant: PlantFile | str | Path,
    *,
    hours: float | None = None,
    warmup: float = 0.0,
    seed: int = 0,
    vehicles: int | None = None,
    policy: str | Policy | None = None,
    traffic: bool | type = True,
    jobs: int | Sequence[Arrival] | None = None,
    trace: str | Path | None = None,
) -> Summary:
    """Run the controller against the virtual plant, and return what the referee saw.

    `plant` is a loaded plant file, a path, or a bundled example's name. `hours` includes `warmup`.
    `jobs` limits the plant's arrivals to a number, or replaces them with a list; without `hours`, the run
    then lasts until the last job has left. With neither, it lasts 8 hours.
    If the policy fails, the run goes on as the daemon would, and ends with a `PolicyFailedWarning`.
    """
    plant_file = plant if isinstance(plant, PlantFile) else load_plant(locate(str(plant)))
    if vehicles is not None:
        plant_file = replace(plant_file, plant=plant_file.plant.with_first_vehicles(vehicles))
    if hours is None and jobs is None:
        hours = DEFAULT_HOURS
    _check(hours, warmup, jobs)
    runner = Runner(plant_file, seed=seed, policy=policy, traffic=traffic, jobs=jobs, warmup=warmup * 3600)
    with open_trace(trace) as runner.world.floor.trace:  # opened last, so that bad input overwrites no file
        summary = runner.run(math.inf if hours is None else hours * 3600)
        runner.world.end_run()
    if failure := runner.policy_failure:
        consequence = (
            "Whenever it failed, the oldest job moved first, so the figures are not the policy's own"
        )
        text = f"{failure.text} (first at {failure.since:.0f} s). {consequence}"
        warnings.warn(text, PolicyFailedWarning, stacklevel=2)
    return summary


def _check(hours: float | None, warmup: float, jobs: int | Sequence[Arrival] | None) -> None:
    if hours is not None and not 0 < hours < math.inf:
        raise InputError(f"hours is {hours:g}; give a number above 0")
    if not 0 <= warmup < math.inf:
        raise InputError(f"warmup is {warmup:g}; give a number of hours from 0 on")
    if hours is not None and warmup >= hours:
        raise InputError(f"warmup is {warmup:g} of {hours:g} hours, so nothing would be counted; raise hours")
    if isinstance(jobs, int) and jobs < 1:
        raise InputError(f"jobs is {jobs}; give 1 or more")
