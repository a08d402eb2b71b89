"""`--orders` and `--plan`: the jobs with which `run` or `demo` begins."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from shopfleet.cli.list_options import read_aloud

if TYPE_CHECKING:
    from adapters.files.orders import Reading
    from shopfleet.daemon.first_jobs import FirstJobs
    from shopfleet.daemon.recipe import Recipe
    from simulator.intake import Arrival

Orders = Annotated[
    Path | None,
    typer.Option("--orders", metavar="FILE", help="Submit this .xlsx or CSV order list at the start."),
]
PlanFile = Annotated[
    Path | None,
    typer.Option("--plan", metavar="FILE", help="Submit and follow a plan from `shopfleet plan --json`."),
]


def first_jobs(
    recipe: "Recipe", orders: Path | None, plan: Path | None, reading: "Reading | None" = None
) -> "tuple[Recipe, FirstJobs]":
    """The recipe to run, and its jobs."""
    from shopfleet.daemon.first_jobs import FirstJobs

    plant = recipe.plant_file.plant
    if plan is not None:
        from adapters.files.batch_plan import load_plan

        if orders or recipe.policy:
            raise InputError("a plan brings its own jobs and policy; leave out --orders and --policy")
        planned, visits = load_plan(plan, plant)
        return replace(recipe, plan=[list(visit) for visit in visits]), FirstJobs(planned=planned)
    if orders is None:
        return recipe, FirstJobs()
    from adapters.files.orders import Reading
    from adapters.web.order_list import orders_in  # the same ids as `shopfleet submit` gives

    return recipe, FirstJobs(orders_in(read_aloud(orders, plant.products, reading or Reading()), str(orders)))


def arrivals(jobs: "FirstJobs", speed: float) -> "list[Arrival]":
    """The same jobs for a virtual plant that starts now."""
    from controller.jobs.part_names import part_names
    from simulator.intake import Arrival

    def due(moment: datetime | None, span: float | None) -> float | None:
        return span if moment is None else (moment - datetime.now(UTC)).total_seconds() * speed

    found = []
    for job in jobs.planned:
        moment = None if job.due_at is None else datetime.fromisoformat(job.due_at)
        found.append(Arrival(job.product, 0.0, job.id, job.priority, due(moment, job.due)))
    for order in jobs.orders:
        names = part_names(order.id, [line.quantity for line in order.lines], order.numbered)
        for line in order.lines:
            terms = line.priority or 0, due(line.due, line.due_in_seconds)
            found += [Arrival(line.product, 0.0, next(names), *terms) for _ in range(line.quantity)]
    return found
