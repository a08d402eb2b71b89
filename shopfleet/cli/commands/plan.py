"""`shopfleet plan`"""

from pathlib import Path
from typing import Annotated

import typer

from shopfleet.cli import list_options


def command(
    batch: Annotated[
        str,
        typer.Argument(
            metavar="BATCH", help="A .json, .fjs or .dat batch, an example's name, or a plant file."
        ),
    ],
    orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The .xlsx or CSV order list, where BATCH is a plant file."),
    ] = None,
    method: Annotated[
        str, typer.Option(help="default, cp, milp, hga, pso-ga, gaivns, ga or lahc.")
    ] = "default",
    seconds: Annotated[
        float | None,
        typer.Option(
            help="Time to search, without compiling. Default: 10; 60 for cp and milp; none for the rest."
        ),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Moves or generations, in place of a time. Repeats exactly."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the random choices.")] = 0,
    vehicles: Annotated[
        int | None, typer.Option(metavar="N", help="Plan for N vehicles. 0: no transport.")
    ] = None,
    return_to_lu: Annotated[
        bool | None, typer.Option("--return/--no-return", help="Add each job's last trip back to LU.")
    ] = None,
    battery: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="DRIVE CHARGE", help="For pso-ga: driving time on a full charge, and time to charge."
        ),
    ] = None,
    fleet: Annotated[
        str | None,
        typer.Option(metavar="FROM-TO", help="Also size the fleet: try each number of vehicles, as in 1-6."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Runs for each size of --fleet.")] = 3,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the plant is to begin the orders. Default: now.")
    ] = None,
    encoding: list_options.Encoding = None,
    column: list_options.Column = None,
    sheet: list_options.Sheet = None,
    dates: list_options.Dates = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the schedule as one JSON object.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with charts.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write every operation and leg.")
    ] = None,
) -> None:
    """Schedule a known batch: machines and vehicles together. Ctrl-C returns the best so far."""
    import json
    from dataclasses import replace

    from adapters.files.plant_loader import load_plant
    from adapters.files.reports.gantt import plan_csv
    from adapters.files.reports.output import check_target, write_file
    from adapters.files.reports.plan_report import plan_report
    from controller.errors import InputError
    from controller.planning.batch import Batch
    from controller.planning.methods import InvalidScheduleError
    from shopfleet.cli.plan_terminal import ProgressDisplay, fleet_sizes, print_plan, start_time
    from shopfleet.examples import locate
    from shopfleet.planning import batch_of, plan, read_batch, size_fleet

    sizes = fleet_sizes(fleet)
    for target in filter(None, (report, csv)):
        check_target(target, (locate(batch), orders))
    source: str | Batch = batch
    if orders is not None:
        plant, reading = load_plant(locate(batch)).plant, list_options.reading(encoding, column, sheet, dates)
        source = batch_of(plant, list_options.read_aloud(orders, plant.products, reading), start_time(start))
    elif start is not None:
        raise InputError("--start is for a plant and its --orders; give those, or leave it out")
    loaded = read_batch(source, vehicles=vehicles, return_to_lu=return_to_lu)
    try:
        with ProgressDisplay(method) as display:
            options = {"seconds": seconds, "iterations": iterations, "workers": workers, "battery": battery}
            common = {"method": method, "seed": seed, "stop": display.interrupted.is_set, **options}
            result = plan(loaded, progress=display.better, **common)  # type: ignore[arg-type]
            if sizes and not result.interrupted:
                curve = size_fleet(loaded, display.each_size(sizes), seeds=seeds, **common)  # type: ignore[arg-type]
                result = replace(result, fleet_curve=curve)
    except InvalidScheduleError as error:
        typer.echo(f"error: {error}; this is a fault in shopfleet, so try another method", err=True)
        raise typer.Exit(1) from None
    if as_json:
        typer.echo(json.dumps(result.to_json()))
    else:
        print_plan(result)
    for path, render in ((report, plan_report), (csv, plan_csv)):
        if path is not None:
            write_file(path, render(result))
            typer.echo(f"wrote {path}", err=True)
