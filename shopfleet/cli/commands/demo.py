"""`shopfleet demo`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError
from shopfleet.cli import batch_options, list_options, options, web_options


def command(
    plant: options.PlantArgument = "reference-shop",
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="FACTOR",
            help="Plant seconds in a real second. Default: so that a job takes about half a minute.",
            callback=options.check_speed,
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Let N jobs arrive, and stop when they are finished."),
    ] = None,
    orders: batch_options.Orders = None,
    encoding: list_options.Encoding = None,
    column: list_options.Column = None,
    sheet: list_options.Sheet = None,
    dates: list_options.Dates = None,
    plan: batch_options.PlanFile = None,
    policy: options.PolicyName = None,
    seed: Annotated[int, typer.Option(help="Fixes the arrivals, stops and breakdowns.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what really happened, as JSON Lines.")
    ] = None,
    http: web_options.Http = "127.0.0.1:0",
    token_file: web_options.TokenFile = None,
    tls_cert: web_options.TlsCert = None,
    tls_key: web_options.TlsKey = None,
    allow_host: web_options.AllowHost = None,
) -> None:
    """Watch a virtual shop run, over real MQTT.

    It starts a broker, the daemon and a virtual plant. It prints the console's address, and a summary when
    it stops.
    """
    import asyncio

    from rich.console import Console
    from rich.text import Text

    from adapters.mqtt.embedded import embedded_broker
    from shopfleet.cli.summary import finish
    from shopfleet.daemon.event_path import CoreFailed
    from shopfleet.daemon.recipe import Recipe
    from shopfleet.demo.speed import watchable_speed
    from shopfleet.demo.wiring import run_demo
    from shopfleet.examples import locate
    from shopfleet.logs import configure_logging
    from simulator.trace import open_trace

    web = web_options.web_settings(http, token_file, tls_cert, tls_key, allow_host)
    source = locate(plant)
    options.refuse_overwrite("--trace", trace, source, orders, plan)
    if jobs and (orders or plan):
        raise InputError("--jobs, --orders and --plan each say which jobs arrive; give only one")
    recipe = Recipe.read(source, policy)
    recipe = recipe.at_speed(speed or watchable_speed(recipe.plant_file))
    reading = list_options.reading(encoding, column, sheet, dates)
    recipe, listed = batch_options.first_jobs(recipe, orders, plan, reading)
    work = batch_options.arrivals(listed, recipe.speed) or jobs
    terminal = Console(stderr=True, highlight=False)
    configure_logging("text", "warning", lambda line: terminal.print(Text(line), soft_wrap=True))
    if work is None and not recipe.plant_file.simulation.arrivals_per_hour:
        advice = "submit some from the console, give --jobs N, or set simulation.arrivals_per_hour"
        terminal.print(Text(f"No job arrives by itself in this plant; {advice}.", "yellow"), soft_wrap=True)
    with open_trace(trace) as write, embedded_broker() as broker:
        try:
            summary = asyncio.run(
                run_demo(recipe, broker, web, terminal, seed=seed, jobs=work, listed=listed, trace=write)
            )
        except CoreFailed:
            raise typer.Exit(1) from None
    finish(summary, as_json)
