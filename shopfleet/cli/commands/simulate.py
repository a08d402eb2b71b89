"""`shopfleet simulate`"""

import warnings
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopfleet.cli import list_options

if TYPE_CHECKING:
    from adapters.files.orders import OrderList
    from controller.policies.base import Policy
    from simulator.intake import Arrival


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


def command(
    plant: Annotated[str, typer.Argument(metavar="PLANT", help="A plant file, or a bundled example's name.")],
    hours: Annotated[
        float | None,
        typer.Option(
            help="Plant time to run. Default: 8, or until the last of a given set of jobs has left."
        ),
    ] = None,
    warmup: Annotated[float, typer.Option(help="The first hours, which the figures leave out.")] = 0.0,
    seed: Annotated[int, typer.Option(help="The same seed gives the same run.")] = 0,
    vehicles: Annotated[int | None, typer.Option(metavar="N", help="Use only the first N vehicles.")] = None,
    policy: Annotated[
        str | None, typer.Option(help="flow, balance, nearest, fifo or module:Class. Default: the plant's.")
    ] = None,
    traffic: Annotated[Switch, typer.Option(help="Off: vehicles pass through each other.")] = Switch.ON,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Only N jobs arrive.")] = None,
    orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="This .xlsx or CSV list, all at the start, and no other job."),
    ] = None,
    encoding: list_options.Encoding = None,
    column: list_options.Column = None,
    sheet: list_options.Sheet = None,
    dates: list_options.Dates = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="The jobs of a saved plan, made as planned.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all that happens as JSON Lines.")
    ] = None,
) -> None:
    """Run the controller and a virtual plant on a virtual clock."""
    from adapters.files.plant_loader import load_plant
    from controller.errors import InputError
    from shopfleet.cli.summary import finish
    from shopfleet.examples import locate
    from shopfleet.simulation import PolicyFailedWarning, simulate

    sources = sum(given is not None for given in (jobs, orders, plan))
    if sources > 1:
        raise InputError("--jobs, --orders and --plan each say which jobs arrive; give only one")
    if plan and policy:
        raise InputError("--plan takes the policy's place; leave out --policy")
    path = locate(plant)
    plant_file = load_plant(path)
    for source in (path, orders, plan):
        if trace and source and trace.exists() and source.exists() and trace.samefile(source):
            raise InputError(f"--trace would overwrite {source}; choose another file")
    if not sources and not plant_file.simulation.arrivals_per_hour:
        advice = "set simulation.arrivals_per_hour, or give --jobs N or --orders FILE.csv"
        typer.echo(f"warning: no job will arrive; {advice}", err=True)
    if vehicles is not None:
        plant_file = replace(plant_file, plant=plant_file.plant.with_first_vehicles(vehicles))
    chosen: str | Policy | None = policy
    arrivals: int | list[Arrival] | None = jobs
    if orders:
        reading = list_options.reading(encoding, column, sheet, dates)
        arrivals = _arrivals(list_options.read_aloud(orders, plant_file.plant.products, reading))
    if plan:
        from shopfleet.planning import follow_plan

        chosen, arrivals = follow_plan(plan, plant_file.plant)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PolicyFailedWarning)
        summary = simulate(
            plant_file,
            hours=hours,
            warmup=warmup,
            seed=seed,
            policy=chosen,
            traffic=traffic is Switch.ON,
            jobs=arrivals,
            trace=trace,
        )
    for warning in caught:
        typer.echo(f"warning: {warning.message}", err=True)
    finish(summary, as_json)


def _arrivals(listed: "OrderList") -> "list[Arrival]":
    from datetime import datetime

    from simulator.intake import Arrival

    start = datetime.now()
    return [Arrival(job.product, 0.0, job.job, job.priority, job.due_in(start)) for job in listed.jobs]
