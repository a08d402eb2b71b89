"""`shopfleet virtual-plant`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from shopfleet.cli import options
from shopfleet.cli.broker_options import ReadBroker, takes_broker

if TYPE_CHECKING:
    from simulator.network.plant import VirtualPlant
    from simulator.summary import Summary

_PROGRESS_EVERY = 10.0


@takes_broker
def command(
    plant: options.PlantArgument,
    read_broker: ReadBroker,
    speed: options.Speed = 1.0,
    seed: Annotated[int, typer.Option(help="Fixes the arrivals, stops and breakdowns.")] = 0,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Let N jobs arrive, and stop when they are finished. 0: do only the daemon's jobs.",
        ),
    ] = None,
    external: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Leave this vehicle or station to real equipment. Repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what really happened, as JSON Lines.")
    ] = None,
    state_rate: Annotated[
        float,
        typer.Option(metavar="N", help="States a real second from each vehicle, besides those on a change."),
    ] = 1.0,
    loss: Annotated[
        float, typer.Option(metavar="SHARE", help="The chance that a QoS 0 message is lost.")
    ] = 0.0,
    repeat: Annotated[float, typer.Option(metavar="SHARE", help="The chance that one comes twice.")] = 0.0,
    log_format: options.LogFormatOption = options.LogFormat.AUTO,
) -> None:
    """Run virtual vehicles and stations as MQTT clients.

    Start `shopfleet run` with the same plant, broker and speed, before or after. Ctrl-C ends the run and
    prints the summary.
    """
    import asyncio

    from adapters.files.plant_loader import load_plant
    from shopfleet.cli.summary import finish
    from shopfleet.examples import locate
    from shopfleet.logs import configure_logging
    from simulator.network.plant import Radio, VirtualPlant
    from simulator.trace import open_trace

    for flag, value, low, high in (
        ("--state-rate", state_rate, 0.05, 100),
        ("--loss", loss, 0, 0.9),
        ("--repeat", repeat, 0, 1),
    ):
        if not low <= value <= high:
            raise InputError(f"{flag} {value:g} is out of range; give {low:g} to {high:g}")
    plant_file = load_plant(locate(plant))
    configure_logging(log_format.value)
    broker = read_broker()

    async def run() -> "Summary":
        with open_trace(trace) as write:
            radio = Radio(1 / state_rate, loss, repeat)
            return await _serve(
                VirtualPlant(
                    plant_file,
                    broker,
                    speed=speed,
                    seed=seed,
                    jobs=jobs,
                    external=external or (),
                    trace=write,
                    radio=radio,
                )
            )

    finish(asyncio.run(run()), as_json)


async def _serve(plant: "VirtualPlant") -> "Summary":
    import asyncio
    import signal

    from adapters.supervision import stop_on_death, vital_task

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, plant.stop)
    failures: list[Exception] = []

    def fail(failure: Exception) -> None:
        failures.append(failure)
        plant.stop()

    with stop_on_death(fail):
        narrator = vital_task(_narrate(plant), "narrator")
        try:
            summary = await plant.run()
        finally:
            narrator.cancel()
    if failures:
        raise typer.Exit(1)
    return summary


async def _narrate(plant: "VirtualPlant") -> None:
    """Keep the log and systemd up to date."""
    import asyncio
    import time

    import structlog

    from adapters.systemd import Notifier

    log, notifier, world = structlog.get_logger(), Notifier(), plant.world
    await plant.connected.wait()
    notifier.ready()
    log.info("virtual plant connected", plant=world.plant.name, vehicles=len(world.vehicles))
    online, told, due, slipped = None, 0, time.monotonic() + _PROGRESS_EVERY, 0.0
    while True:
        await asyncio.sleep(0.25)
        notifier.feed()
        if online != (online := plant.controller_online):
            log.info("the controller is online" if online else "waiting for `shopfleet run` on this broker")
        for violation in world.referee.violations[told:]:
            log.error("violation", text=str(violation))
            told += 1
        if time.monotonic() >= due:
            due += _PROGRESS_EVERY
            if online:
                log.info("progress", hours=round(world.now / 3600, 2), jobs_finished=world.finished)
            notifier.status(f"{world.finished} jobs finished, {told} violations")
            if plant.slipped - slipped > 0.1 * _PROGRESS_EVERY:
                log.warning("this machine cannot keep up; lower --speed or --state-rate")
            slipped = plant.slipped
