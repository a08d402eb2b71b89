"""`shopfleet bridge`."""

from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from shopfleet.cli import options
from shopfleet.cli.broker_options import ReadBroker, takes_broker

if TYPE_CHECKING:
    from collections.abc import Mapping

    from adapters.plc.bridge import Bridge
    from adapters.plc.tag_map import TagMap


@takes_broker
def command(
    plant: options.PlantArgument,
    read_broker: ReadBroker,
    station: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Serve only this station. Repeatable. Default: all with a tag map."
        ),
    ] = None,
    read: Annotated[
        bool, typer.Option("--read", help="Print every tag once and stop. Writes nothing, needs no broker.")
    ] = False,
    log_format: options.LogFormatOption = options.LogFormat.AUTO,
) -> None:
    """Connect OPC UA and Modbus TCP stations to the broker.

    Each station's `plc` section in the plant file says where its PLC is and which tags to use.
    """
    import asyncio
    import logging

    from adapters.files.plant_loader import load_plant
    from adapters.plc.bridge import Bridge
    from shopfleet.examples import locate
    from shopfleet.logs import configure_logging

    loaded = load_plant(locate(plant), draft=True)
    tag_maps = _chosen(loaded.plc, station, plant)
    configure_logging(log_format.value)
    for library in ("asyncua", "pymodbus"):  # they log every failed attempt; the bridge logs each change
        logging.getLogger(library).setLevel(logging.CRITICAL)
    if read:
        raise typer.Exit(0 if asyncio.run(_read(tag_maps)) else 1)
    broker = read_broker()

    async def run() -> None:
        await _serve(Bridge(loaded.plant.name, tag_maps, broker))

    asyncio.run(run())


def _chosen(tag_maps: "Mapping[str, TagMap]", names: list[str] | None, file: str) -> "Mapping[str, TagMap]":
    from adapters.files.entry import suggestion

    if not tag_maps:
        raise InputError("no station has a `plc` section; add one, with `url` and `tags`", file=file)
    for name in names or ():
        if name not in tag_maps:
            raise InputError(
                f"--station {name!r} has no `plc` section; {suggestion(name, tag_maps)}", file=file
            )
    return {name: tag_maps[name] for name in names or tag_maps}


async def _read(tag_maps: "Mapping[str, TagMap]") -> bool:
    from adapters.plc.probe import probe

    sound = True
    for name, tag_map in tag_maps.items():
        print(f"{name} at {tag_map.endpoint.url}")
        if not await probe(tag_map, lambda line: print(f"  {line}")):
            sound = False
    return sound


async def _serve(bridge: "Bridge") -> None:
    import asyncio
    import signal

    from adapters.supervision import stop_on_death
    from adapters.systemd import Notifier

    notifier = Notifier()
    serving = asyncio.create_task(bridge.run(on_ready=notifier.ready))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
    failures: list[Exception] = []

    def fail(failure: Exception) -> None:
        failures.append(failure)
        serving.cancel()

    with stop_on_death(fail):
        while not serving.done():
            await asyncio.wait([serving], timeout=0.5)
            notifier.status(_status(bridge))
            notifier.feed()
    notifier.stopping()
    if failures:
        raise typer.Exit(1)
    if not serving.cancelled():
        serving.result()


def _status(bridge: "Bridge") -> str:
    spare = [name for name, station in bridge.stations.items() if station.mandate.rival]
    silent = [name for name, station in bridge.stations.items() if not station.online and name not in spare]
    groups = {"silent": silent, "served by another bridge": spare}
    said = [f"{words}: {', '.join(names)}" for words, names in groups.items() if names]
    return "; ".join(said) or "every station is online"
