"""`shopfleet compare`"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from shopfleet.cli.commands.simulate import Switch

if TYPE_CHECKING:
    from shopfleet.comparison import Comparison

_HEADINGS = ("Jobs an hour", "Lead min", "95% lead min", "In shop", "Machine %", "Vehicle %", "Empty %")
_PROBLEMS_SHOWN = 10


def command(
    plant: Annotated[str, typer.Argument(metavar="PLANT", help="A plant file, or a bundled example's name.")],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policies", "--policy", metavar="A,B", help="Names or module:Class. Default: all built-in ones."
        ),
    ] = None,
    vehicles: Annotated[
        list[str] | None,
        typer.Option(metavar="SIZES", help="Fleet sizes, as in 1-4 or 2,4,6. Default: up to six sizes."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each policy and size.")] = 3,
    hours: Annotated[
        float | None, typer.Option(help="Plant time of a run. Default: enough for about 160 jobs.")
    ] = None,
    warmup: Annotated[
        float | None, typer.Option(help="The first hours, which the figures leave out. Default: a third.")
    ] = None,
    arrivals: Annotated[
        float | None, typer.Option(metavar="RATE", help="Jobs an hour. Default: the plant file's.")
    ] = None,
    traffic: Annotated[Switch, typer.Option(help="Off: vehicles pass through each other.")] = Switch.ON,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: all cores.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page with charts.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table as CSV.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as one JSON object.")] = False,
) -> None:
    """Compare policies, and see how many vehicles you need."""
    import json

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from adapters.files.reports.output import check_target, write_file
    from shopfleet.comparison import compare
    from shopfleet.comparison.report import comparison_csv, comparison_report
    from shopfleet.examples import locate

    path = locate(plant)
    outputs = [(file, make) for file, make in ((report, comparison_report), (csv, comparison_csv)) if file]
    for file, _ in outputs:
        check_target(file, [path])
    if report and csv and report.resolve() == csv.resolve():
        raise InputError(f"--report and --csv both name {csv}; choose two files")
    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True
    ) as bar:
        task = bar.add_task("Simulating", total=None)

        def show(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and done * 10 // total > (done - 1) * 10 // total:
                console.print(f"{done} of {total} runs done", highlight=False)

        comparison = compare(
            path,
            policies=None if policies is None else _items(policies),
            vehicles=None if vehicles is None else _sizes(_items(vehicles)),
            seeds=seeds,
            hours=hours,
            warmup=warmup,
            arrivals_per_hour=arrivals,
            traffic=traffic is Switch.ON,
            workers=workers,
            progress=show,
        )
    if as_json:
        print(json.dumps(comparison.to_dict()), flush=True)
    else:
        _print(comparison)
    for file, make in outputs:
        write_file(file, make(comparison))
        typer.echo(f"Wrote {file}", err=True)
    if comparison.problems:
        raise typer.Exit(1)


def _items(values: list[str]) -> list[str]:
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def _sizes(items: list[str]) -> Iterator[int]:
    for item in items:
        match = re.fullmatch(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", item)
        if match is None or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"--vehicles has {item!r}; give fleet sizes as in 3, 1-4 or 2,4,6")
        yield from range(int(match[1]), int(match[2] or match[1]) + 1)


def _print(comparison: "Comparison") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from shopfleet.comparison.results import MEASURES

    numbers = [Column(name.replace(" ", "\n", 1), justify="right") for name in ("Limit", *_HEADINGS)]
    table = Table(Column("Fleet", justify="right"), "Policy", *numbers, box=box.SIMPLE_HEAD, pad_edge=False)
    best = comparison.recommended
    for row, following in zip(comparison.rows, [*comparison.rows[1:], None], strict=True):
        cells = [str(row.vehicles), row.policy, f"{row.limit:.2f}", *map(row.cell, MEASURES)]
        table.add_row(
            *(Text(cell.replace(" ± ", "±")) for cell in cells),
            style="red" if row.problems else "bold green" if row is best else None,
            end_section=following is not None and following.vehicles != row.vehicles,
        )
    # A narrow terminal may wrap lines, but no figure is cut short.
    console = Console(width=Console(width=10_000).measure(table).maximum)
    console.print(Text(comparison.plant, style="bold"), soft_wrap=True)
    console.print(Text(comparison.conditions()))
    console.print(table)
    console.print(Text(comparison.verdict(), style="bold"))
    for problem in comparison.problems[:_PROBLEMS_SHOWN]:
        console.print(Text(problem, style="red"), soft_wrap=True)
    if len(comparison.problems) > _PROBLEMS_SHOWN:
        console.print(f"and {len(comparison.problems) - _PROBLEMS_SHOWN} more problems, which --json lists")
