"""`shopfleet run`."""

from pathlib import Path
from typing import Annotated

import typer

from shopfleet.cli import batch_options, options, web_options
from shopfleet.cli.broker_options import ReadBroker, takes_broker
from shopfleet.cli.options import setting


@takes_broker
def command(
    plant: options.PlantArgument,
    read_broker: ReadBroker,
    state_dir: Annotated[
        Path | None, setting("--state-dir", "DIR", "Keep jobs here. Without it, a restart forgets them.")
    ] = None,
    http: web_options.Http = "off",
    policy: options.PolicyName = None,
    speed: options.Speed = 1.0,
    orders: batch_options.Orders = None,
    plan: batch_options.PlanFile = None,
    config: options.Config = None,
    journal_mb: Annotated[
        int, setting("--journal-mb", "MB", "The journal's size, beyond which its oldest part goes.", min=1)
    ] = 512,
    token_file: web_options.TokenFile = None,
    tls_cert: web_options.TlsCert = None,
    tls_key: web_options.TlsKey = None,
    allow_host: web_options.AllowHost = None,
    log_format: options.LogFormatOption = options.LogFormat.AUTO,
    log_level: options.LogLevelOption = options.LogLevel.INFO,
) -> None:
    """Run the daemon that commands a plant over MQTT.

    It waits for the broker, and reconnects by itself. SIGTERM or Ctrl-C stops it cleanly.
    """
    import asyncio
    import gc

    gc.disable()  # during the start, garbage collection would take a tenth of the time and find nothing
    import structlog

    from adapters.systemd import Notifier
    from shopfleet.daemon.daemon import Daemon
    from shopfleet.daemon.event_path import CoreFailed
    from shopfleet.daemon.recipe import Recipe
    from shopfleet.daemon.service import serve
    from shopfleet.examples import locate
    from shopfleet.logs import configure_logging

    async def run() -> None:
        configure_logging(log_format.value, log_level.value)
        web = web_options.web_settings(http, token_file, tls_cert, tls_key, allow_host)
        broker = read_broker()
        recipe, jobs = batch_options.first_jobs(Recipe.read(locate(plant), policy, speed), orders, plan)
        notifier = Notifier()
        daemon = Daemon(recipe, broker, state_dir, journal_bytes=journal_mb << 20, notifier=notifier)
        if state_dir is None:
            structlog.get_logger().warning("no --state-dir, so a restart forgets every job")
        await serve(daemon, web, notifier, jobs)

    try:
        asyncio.run(run())
    except CoreFailed:
        raise typer.Exit(1) from None
    finally:
        gc.enable()
