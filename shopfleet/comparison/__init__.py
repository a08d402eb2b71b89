"""Policies and fleet sizes side by side."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from adapters.files.plant_file import PlantFile
from adapters.files.plant_loader import load_plant
from controller.errors import InputError
from controller.policies.base import Policy
from controller.policies.limit import find_limit
from controller.policies.parameters import number, whole_number
from controller.policies.registry import BUILT_IN, make_policy
from shopfleet.comparison.results import Comparison, Row
from shopfleet.comparison.runs import Run, cores, run_all
from shopfleet.examples import locate

__all__ = ["Comparison", "compare"]

_MOST_SIZES = 6  # tried when none are given
_JOBS_IN_A_RUN = 160  # when no length is given
_OVERLOAD = 1.2  # arrivals as a multiple of the plant's limit, if its file gives no rate


def compare(
    plant: PlantFile | str | Path,
    *,
    policies: Iterable[str | Policy] | Mapping[str, str | Policy] | None = None,
    vehicles: Iterable[int] | None = None,
    seeds: int = 3,
    hours: float | None = None,
    warmup: float | None = None,
    arrivals_per_hour: float | None = None,
    traffic: bool = True,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Simulate every policy with every fleet size on seeds 0 to `seeds` - 1, so all meet the same jobs.

    `policies` are names or objects, or a mapping from labels to them; each run gets a copy of an object.
    `hours` includes `warmup`, which is a third of it unless given. `progress` is told runs done and in all.
    """
    plant_file = plant if isinstance(plant, PlantFile) else load_plant(locate(str(plant)))
    labelled = _labelled(BUILT_IN.keys() if policies is None else policies, plant_file)
    sizes = _sizes(vehicles, plant_file)
    seed_list = list(range(whole_number("seeds", seeds, 1, 10_000)))
    workers = cores() if workers is None else whole_number("workers", workers, 1, 1024)
    limits = {
        n: find_limit(plant_file.plant.with_first_vehicles(n), plant_file.simulation.mix) for n in sizes
    }
    top = limits[sizes[-1]]
    if top.jobs_per_hour == 0:
        raise InputError(f"with {sizes[-1]} of the vehicles, {top.bottleneck}; compare larger fleets")
    rate = _arrival_rate(arrivals_per_hour, plant_file, top.jobs_per_hour)
    hours, warmup = _length(hours, warmup, min(rate, top.jobs_per_hour), sizes[-1], plant_file)
    plant_file = replace(plant_file, simulation=replace(plant_file.simulation, arrivals_per_hour=rate))

    cases = list(product(sizes, labelled))
    runs = [
        Run(plant_file, labelled[label], size, seed, hours, warmup, traffic)
        for size, label in cases
        for seed in seed_list
    ]
    tell = progress or (lambda done, total: None)
    tell(0, len(runs))
    outcomes = {}
    for index, outcome in run_all(runs, workers):
        outcomes[index] = outcome
        tell(len(outcomes), len(runs))

    rows = []
    for case, (size, label) in enumerate(cases):
        own = [outcomes[case * len(seed_list) + seed] for seed in seed_list]
        problems = [
            f"{label}, fleet of {size}, seed {seed}: {problem}"
            for seed, outcome in enumerate(own)
            for problem in outcome.problems
        ]
        rows.append(Row(label, size, limits[size].jobs_per_hour, [each.summary for each in own], problems))
    return Comparison(
        plant_file.plant.name, hours, warmup, seed_list, traffic, rate, top.useful_vehicles, rows
    )


def _labelled(
    policies: Iterable[str | Policy] | Mapping[str, str | Policy], plant_file: PlantFile
) -> dict[str, str | Policy]:
    """Give each policy a label. Each is also set up once, so that a mistake shows before any run starts."""
    if isinstance(policies, Mapping):
        labelled = dict(policies)
    else:
        labelled = {}
        for policy in [policies] if isinstance(policies, str) else policies:
            label = policy if isinstance(policy, str) else type(policy).__name__
            if labelled.setdefault(label, policy) != policy:
                raise InputError(f"two policies are called {label}; pass a mapping from labels to policies")
    if not labelled:
        raise InputError(f"there is no policy to compare; name some of {', '.join(BUILT_IN)}")
    for label, policy in labelled.items():
        if isinstance(policy, str):
            make_policy(policy, plant_file.control)
        elif isinstance(policy, type) or not callable(getattr(policy, "decide", None)):
            raise InputError(f"{label} is {policy!r}; pass a name, or an object with a `decide` method")
    return labelled


def _sizes(given: Iterable[int] | None, plant_file: PlantFile) -> Sequence[int]:
    fleet = len(plant_file.plant.vehicles)
    if given is None:
        return sorted({math.ceil(fleet * step / _MOST_SIZES) for step in range(1, _MOST_SIZES + 1)})
    sizes = set()
    for size in given:
        plant_file.plant.with_first_vehicles(size)
        sizes.add(size)
    if not sizes:
        raise InputError(f"there is no fleet size to compare; give some from 1 to {fleet}")
    return sorted(sizes)


def _arrival_rate(given: float | None, plant_file: PlantFile, limit: float) -> float:
    if given is not None:
        return number("the arrival rate", given, 0.001, 1_000_000)
    return plant_file.simulation.arrivals_per_hour or float(f"{min(_OVERLOAD * limit, 100_000):.3g}")


def _length(
    hours: float | None, warmup: float | None, rate: float, vehicles: int, plant_file: PlantFile
) -> tuple[float, float]:
    if warmup is not None:
        number("warmup", warmup, 0)
    if hours is None:
        # A large shop holds many jobs, and takes longer to fill.
        jobs = max(_JOBS_IN_A_RUN, 10 * (len(plant_file.plant.machines) + vehicles))
        hours = float(f"{jobs / rate:.2g}")
        hours = hours if warmup is None else round(warmup + hours * 2 / 3, 6)
    number("hours", hours, 0.001)
    if warmup is None:
        return hours, float(f"{hours / 3:.2g}")
    if warmup >= hours:
        raise InputError(f"warmup is {warmup:g} of {hours:g} hours, so nothing would be counted; raise hours")
    return hours, warmup
