"""`--orders` and `--plan`: the jobs with which `run` or `demo` begins."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from shopfleet.examples import locate

if TYPE_CHECKING:
    from controller.events import JobSubmitted
    from shopfleet.daemon.recipe import Recipe

Orders = Annotated[
    Path | None, typer.Option("--orders", metavar="FILE", help="Submit this CSV order list at the start.")
]
PlanFile = Annotated[
    Path | None,
    typer.Option("--plan", metavar="FILE", help="Submit and follow a plan from `shopfleet plan --json`."),
]


def first_jobs(
    recipe: "Recipe", orders: Path | None, plan: Path | None
) -> "tuple[Recipe, list[JobSubmitted]]":
    """The recipe to run, and the jobs, with `due` in plant seconds from the start."""
    from controller.events import JobSubmitted

    plant = recipe.plant_file.plant
    if plan is not None:
        from adapters.files.batch_plan import load_plan

        if orders or recipe.policy:
            raise InputError("a plan brings its own jobs and policy; leave out --orders and --policy")
        planned, visits = load_plan(plan, plant)
        jobs = [JobSubmitted(job.id, job.product, job.priority, job.due, "--plan") for job in planned]
        return replace(recipe, plan=[list(visit) for visit in visits]), jobs
    if orders is None:
        return recipe, []
    from adapters.web.order_list import jobs_from_file  # the same ids as `shopfleet submit` gives

    jobs, now = [], datetime.now(UTC)
    for job in jobs_from_file(locate(orders), plant.products, recipe.speed):
        due = (
            (datetime.fromisoformat(job["due"]) - now).total_seconds() * recipe.speed if job["due"] else None
        )
        jobs.append(JobSubmitted(job["id"], job["product"], job["priority"], due, "--orders"))
    return recipe, jobs
