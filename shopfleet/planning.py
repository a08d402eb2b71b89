"""Plan a known batch, and hand a plan to a running shop."""

import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from adapters.files.batch import load_batch
from adapters.files.batch_json import batch_from_json
from adapters.files.batch_plan import load_plan, plan_from_json
from adapters.files.orders import OrderList, Reading, load_order_list
from adapters.files.plant_loader import load_plant
from controller.errors import InputError
from controller.model.plant import Battery, Plant
from controller.planning import methods
from controller.planning.batch import Batch
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.planning.result import FleetPoint, Plan
from controller.planning.run import Run
from controller.policies.base import Policy
from controller.policies.follow_plan.policy import FollowPlan
from shopfleet.examples import locate
from simulator.intake import Arrival

__all__ = ["Plan", "follow_plan", "plan", "size_fleet"]

BatchSource = str | os.PathLike[str] | Mapping[str, Any] | Batch
SIZING_SECONDS = 2.0


def plan(
    batch: BatchSource,
    *,
    method: str = "default",
    seconds: float | None = None,
    seed: int = 0,
    vehicles: int | None = None,
    return_to_lu: bool | None = None,
    orders: str | os.PathLike[str] | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    battery: tuple[float, float] | None = None,
    progress: Callable[[float, float], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Plan:
    """Schedule a batch's machines and vehicles together, and validate the result.

    `batch` is a file, a bundled example's name, or the JSON format as a dict; with `orders`, a plant file.
    `seconds` leaves out compiling. With `iterations` and no `seconds`, a seed always gives the same schedule.
    `battery` is (driving time on a full charge, time to charge fully), for `pso-ga`.
    `progress(seconds, makespan)` hears of each gain, from any thread. Once `stop()` is true, the best
    schedule so far is returned.
    """
    default_seconds = methods.find_method(method).seconds
    _check(method, seconds, seed, iterations, workers, battery)
    loaded = read_batch(batch, orders=orders, vehicles=vehicles, return_to_lu=return_to_lu)
    began = time.monotonic()
    methods.prepare(method, on_grid=loaded.grid is not None)
    compile_seconds = time.monotonic() - began
    run = Run(
        seed=seed,
        seconds=default_seconds if seconds is None and iterations is None else seconds,
        iterations=iterations,
        workers=workers or _cores(),
        clock=time.monotonic,
        stop=stop or (lambda: False),
        on_better=progress,
        battery=Battery(*battery) if battery else None,
    )
    outcome = methods.solve(loaded, method, run)
    return Plan(
        batch=loaded,
        schedule=outcome.schedule,
        method=method,
        seed=seed,
        bound=outcome.bound,
        seconds=run.elapsed,
        compile_seconds=compile_seconds,
        decoded=outcome.decoded,
        history=tuple(run.history),
        interrupted=run.stop(),
    )


def size_fleet(
    batch: Batch, sizes: Iterable[int], *, seeds: int = 3, seed: int = 0, **options: Any
) -> tuple[FleetPoint, ...]:
    """Plan with each fleet size and several seeds. `options` go to `plan`; a size cut short is left out."""
    if options.get("seconds") is None and options.get("iterations") is None:
        options["seconds"] = methods.find_method(options.get("method", "default")).seconds and SIZING_SECONDS
    curve: list[FleetPoint] = []
    for size in sizes:
        makespans = []
        for offset in range(seeds):
            result = plan(batch, vehicles=size, seed=seed + offset, **options)
            if result.interrupted:
                return tuple(curve)
            makespans.append(result.makespan)
        curve.append(FleetPoint(size, tuple(makespans)))
    return tuple(curve)


def follow_plan(source: str | os.PathLike[str] | Plan, plant: Plant) -> tuple[Policy, list[Arrival]]:
    """The policy that follows a plan for this plant, and the plan's jobs, all to be submitted at the start.

    It loads the search now, so that planning again never has to compile while the shop runs.
    """
    jobs, visits = (
        plan_from_json(source.to_json(), plant)
        if isinstance(source, Plan)
        else load_plan(Path(source), plant)
    )
    methods.prepare("default", on_grid=False)
    return FollowPlan(visits), [Arrival(job.product, 0.0, job.id, job.priority, job.due) for job in jobs]


def read_batch(
    source: BatchSource,
    *,
    orders: str | os.PathLike[str] | None = None,
    vehicles: int | None = None,
    return_to_lu: bool | None = None,
) -> Batch:
    if isinstance(source, Batch | Mapping):
        if orders is not None:
            raise InputError("an order list needs a plant file; give its path in place of the batch")
        batch = source if isinstance(source, Batch) else batch_from_json(dict(source))
    elif orders is None:
        batch = load_batch(locate(Path(source)))
    else:
        plant = load_plant(locate(Path(source))).plant
        batch = batch_of(plant, load_order_list(locate(Path(orders)), plant.products, Reading()))
    if return_to_lu is not None and not (batch.grid or batch.from_plant):
        batch = replace(batch, deliver=return_to_lu)
    return batch if vehicles is None else batch.with_fleet(vehicles)


def batch_of(plant: Plant, listed: OrderList, start: datetime | None = None) -> Batch:
    """The list's jobs, for a plant that begins them at `start`, or now."""
    start = (start or datetime.now()).astimezone().replace(microsecond=0)
    if not listed.jobs:
        raise InputError(
            "the order list asks for no part, so there is nothing to plan; give a row a quantity"
        )
    jobs = []
    for job in listed.jobs:
        due_at = job.due.astimezone().isoformat() if isinstance(job.due, datetime) else None
        jobs.append(PlannedJob(job.job, job.product, job.priority, job.due_in(start), due_at, job.order))
    return replace(plant_batch(plant, jobs), starts_at=start.isoformat())


def _check(
    method: str,
    seconds: float | None,
    seed: int,
    iterations: int | None,
    workers: int | None,
    battery: tuple[float, float] | None,
) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"seconds is {seconds:g}; give a number above 0")
    for name, value, least in (("seed", seed, 0), ("iterations", iterations, 1), ("workers", workers, 1)):
        if value is not None and value < least:
            raise InputError(f"{name} is {value}; give {least} or more")
    if battery is not None and method != "pso-ga":
        raise InputError(f"{method} plans no charging; choose the method pso-ga, or leave the battery out")
    if battery is not None and not all(0 < part < math.inf for part in battery):
        raise InputError(f"battery is {battery}; give a driving time and a charging time, both above 0")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
