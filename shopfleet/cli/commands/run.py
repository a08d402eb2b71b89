"""`shopfleet run`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError
from shopfleet.cli import batch_options, list_options, options, store_options, web_options
from shopfleet.cli.broker_options import ReadBroker, seconds_within, takes_broker
from shopfleet.cli.options import setting


@takes_broker
def command(
    plant: options.PlantArgument,
    read_broker: ReadBroker,
    state_dir: Annotated[
        Path | None, setting("--state-dir", "DIR", "Keep jobs here. Without it, a restart forgets them.")
    ] = None,
    store: Annotated[
        str | None,
        setting(
            "--store",
            "URL",
            "Keep jobs in postgresql://USER@HOST:PORT/DATABASE. --state-dir then takes only the journal.",
        ),
    ] = None,
    store_password_file: store_options.PasswordFile = None,
    standby: Annotated[
        bool, setting("--standby", None, "If another daemon leads on that --store, wait to take over.")
    ] = False,
    lease: Annotated[
        float,
        setting(
            "--lease",
            "SECONDS",
            "A leader that the database does not hear for so long is deposed.",
            callback=seconds_within(1, 600),
        ),
    ] = 5.0,
    http: web_options.Http = "off",
    policy: options.PolicyName = None,
    speed: options.Speed = 1.0,
    orders: batch_options.Orders = None,
    encoding: list_options.Encoding = None,
    column: list_options.Column = None,
    sheet: list_options.Sheet = None,
    dates: list_options.Dates = None,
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
    from functools import partial

    gc.disable()  # during the start, garbage collection would take a tenth of the time and find nothing
    import structlog

    from adapters.store.address import parse_address
    from adapters.supervision import PartDied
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
        if standby and not store:
            raise InputError("--standby needs a store that two daemons share; add --store postgresql://...")
        address = parse_address(store, store_password_file) if store else None
        reading = list_options.reading(encoding, column, sheet, dates)
        recipe, jobs = batch_options.first_jobs(
            Recipe.read(locate(plant), policy, speed), orders, plan, reading
        )
        notifier = Notifier()
        make_daemon = partial(Daemon, recipe, broker, journal_bytes=journal_mb << 20, notifier=notifier)
        if address is not None:
            from shopfleet.daemon.pair import PairMember
            from shopfleet.daemon.standby import Sharing

            sharing = Sharing(address, broker, lease, standby, state_dir)
            await PairMember(recipe, partial(make_daemon, lease=lease), sharing, web, notifier).serve(jobs)
            return
        daemon = make_daemon(state_dir)
        if state_dir is None:
            structlog.get_logger().warning("no --state-dir, so a restart forgets every job")
        await serve(daemon, web, notifier, jobs)

    try:
        asyncio.run(run())
    except (CoreFailed, PartDied):
        raise typer.Exit(1) from None
    finally:
        gc.enable()
