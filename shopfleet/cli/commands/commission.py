"""`shopfleet commission`."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from shopfleet.cli import options
from shopfleet.cli.broker_options import ReadBroker, takes_broker
from shopfleet.cli.remote import printable

if TYPE_CHECKING:
    from shopfleet.commissioning.findings import Finding, Findings
    from shopfleet.commissioning.pilot import Errand

_COLOURS = {"ok": "green", "note": "yellow", "fault": "red", "skipped": "bright_black"}
_INTERRUPTED = 130


@takes_broker
def command(
    plant: options.PlantArgument,
    read_broker: ReadBroker,
    vehicle: Annotated[str, typer.Argument(metavar="VEHICLE", help="Its name in the plant file.")],
    pick: Annotated[
        str | None, typer.Option(metavar="STATION", help="Where to pick. Default: the nearest source.")
    ] = None,
    drop: Annotated[
        str | None, typer.Option(metavar="STATION", help="Where to drop. Default: the nearest sink.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long it may take to answer.")] = 5.0,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before it moves.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as one JSON object.")] = False,
    charger: Annotated[
        str | None, typer.Option(metavar="NODE", help="Where to charge. Default: the nearest charger.")
    ] = None,
    no_charging: Annotated[bool, typer.Option("--no-charging", help="Do not try charging.")] = False,
) -> None:
    """Try out one vehicle, and say which settings it needs.

    The vehicle moves: a short drive, an order update, a pause, a cancel, a pick, a drop and a visit to a
    charger. Stop the daemon and clear the track first. Exit status 1 means that a fault was found.
    """
    import asyncio
    import signal
    from dataclasses import replace

    from adapters.files.plant_loader import load_plant
    from adapters.vda5050.profile import Profile
    from shopfleet.commissioning.findings import Findings
    from shopfleet.commissioning.pilot import choose_errand
    from shopfleet.commissioning.session import Session
    from shopfleet.commissioning.trial import Trial
    from shopfleet.examples import locate

    if not 0.1 <= timeout <= 600:
        raise InputError(f"--timeout {timeout:g} is out of range; give 0.1 to 600 seconds")
    plant_file = load_plant(locate(plant))
    shop = plant_file.plant
    if (spec := shop.vehicles.get(vehicle)) is None:
        raise InputError(
            f"there is no vehicle {vehicle!r}; use one of {', '.join(shop.vehicles)}", file=plant
        )
    errand = choose_errand(shop, spec, pick, drop, charger)
    if no_charging:
        errand = replace(errand, charger=None)
    broker = read_broker()
    _confirm(vehicle, errand, broker.url, yes)
    findings = Findings(lambda finding: _show(finding, as_progress=as_json))

    async def run() -> None:
        # These signals must stop the vehicle too, even in a background job, which ignores Ctrl-C.
        trial = asyncio.current_task()
        assert trial is not None
        for number in (signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, trial.cancel)
        session = Session(shop, spec, plant_file.vda5050.get(spec.type.name) or Profile(), broker, timeout)
        async with session.link:
            await session.link.ready(max(timeout, 3.0))
            await Trial(shop, errand, session, findings, plant_file.control.position_tolerance).run()

    try:
        asyncio.run(run())
    except (KeyboardInterrupt, asyncio.CancelledError):
        typer.echo("Interrupted. Any order of the trial is being cancelled; check that it stands.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    if as_json:
        print(json.dumps(findings.to_dict()))
    else:
        _conclude(vehicle, findings)
    raise typer.Exit(0 if findings.passed else 1)


def _confirm(vehicle: str, errand: "Errand", broker: str, yes: bool) -> None:
    lines = [
        f"{vehicle} WILL MOVE, commanded through {broker}.",
        f"From where it stands it drives about ten edges, towards {errand.pick.name} and beyond.",
        f"Then it picks at {errand.pick.name}, and drops at {errand.drop.name}.",
        *([f"Last it drives to {errand.charger}, and charges for a few minutes."] if errand.charger else []),
        f"Nothing keeps it from other vehicles. Clear the track, put a load at {errand.pick.name},",
        "and stay within reach of its emergency stop.",
        *(f"{s.name} will not be asked for its permit." for s in (errand.pick, errand.drop) if s.handshake),
    ]
    typer.echo("\n".join(map(printable, lines)), err=True)
    if not yes:
        typer.echo("Start? [y/N] ", nl=False, err=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("not confirmed, so nothing was sent; answer y, or give --yes")
    typer.echo(err=True)


def _show(finding: "Finding", as_progress: bool) -> None:
    import shutil
    import textwrap

    margin = f"{finding.step:<10}{typer.style(f'{finding.verdict:<8}', fg=_COLOURS[finding.verdict])}"
    width = max(shutil.get_terminal_size().columns - 19, 30) if sys.stdout.isatty() else sys.maxsize
    lines = textwrap.wrap(printable(finding.text), width, break_on_hyphens=False)
    typer.echo((margin + ("\n" + " " * 18).join(lines)).rstrip(), err=as_progress)


def _conclude(vehicle: str, findings: "Findings") -> None:
    import yaml

    if findings.habits:
        twin = yaml.safe_dump({vehicle: findings.habits}, allow_unicode=True, sort_keys=False)
        typer.echo("\nTo simulate a vehicle like it, put this under `simulation.habits`:\n")
        typer.echo(twin, nl=False)
    if findings.settings:
        typer.echo("\nMerge this into the plant file, and run the trial again:\n")
        typer.echo(yaml.safe_dump(findings.settings, allow_unicode=True, sort_keys=False), nl=False)
    else:
        verdict = "passed, and needs no other setting" if findings.passed else "did not pass"
        typer.echo(f"\n{printable(vehicle)} {verdict}.")
