"""The demo's progress on standard error: a live picture on a terminal, and plain lines elsewhere."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.commands import Command, JobStatus, JobUpdate
from controller.events import Event
from controller.operating import reasons
from controller.state.station import StationState
from controller.state.vehicle import VehicleState
from shopfleet.daemon.daemon import Daemon
from simulator.network.plant import VirtualPlant

REFRESH = 0.25
LINE_EVERY = 10.0
OTHER_LINES = 10  # on the screen, besides those for vehicles and machines
PLACES_DRAWN = 6

Thing = TypeVar("Thing")


class Screen:
    def __init__(self, console: Console, daemon: Daemon, plant: VirtualPlant, goal: int | None) -> None:
        self._console, self._daemon, self._plant, self._goal = console, daemon, plant, goal
        self._shop = daemon.controller.shop

    def greet(self, url: str | None) -> None:
        shop, speed = self._shop, self._daemon.clock.speed
        sizes = f"{_count(len(shop.vehicles), 'vehicle')}, {_count(len(shop.plant.machines), 'machine')}"
        how = f"policy {shop.settings.policy}, at {speed:g} times real time"
        self._say(Text.assemble((shop.plant.name, "bold"), f": {sizes}, {how}"))
        if url is not None:
            self._say(Text.assemble("Console: ", (url, "bold cyan underline")))
        self._say(Text(f"Broker:  {self._daemon.gateway.link.broker.url}", "dim"))
        end = (
            f"It stops after {_count(self._goal, 'job')}, or on Ctrl-C." if self._goal else "Ctrl-C stops it."
        )
        self._say(Text(end, "dim"))

    async def follow(self) -> None:
        """Show the progress until this task is cancelled."""
        if not self._console.is_interactive:
            self._daemon.events.observe(self._tell_of_jobs)
            while True:
                await asyncio.sleep(LINE_EVERY)
                self._say(self._headline())
        with Live(self, console=self._console, auto_refresh=False, transient=True) as live:
            while True:
                live.refresh()
                await asyncio.sleep(REFRESH)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        shop = self._shop
        vehicles = list(shop.vehicles.values())
        machines = [shop.stations[machine.name] for machine in shop.plant.machines]
        room = max(4, console.height - OTHER_LINES)
        vehicle_rows = min(len(vehicles), max(room // 2, room - len(machines)))
        parts: list[RenderableType] = [
            Text(),
            self._headline(),
            Text(),
            self._vehicles(vehicles, vehicle_rows),
        ]
        if machines:
            parts.append(self._machines(machines, room - vehicle_rows))
        yield Group(*parts)

    def _headline(self) -> Text:
        world, jobs = self._plant.world, self._shop.jobs
        minutes, fouls = int(world.now // 60), len(world.referee.violations)
        alarms = len(self._shop.alarms.active)
        return Text.assemble(
            (f"{minutes // 60}:{minutes % 60:02d} h", "bold"),
            "   ",
            (f"{world.finished}{f' of {self._goal}' if self._goal else ''} finished", "bold green"),
            f"   {len(jobs.in_shop)} in the shop   {len(jobs.open) - len(jobs.in_shop)} waiting   ",
            (_count(fouls, "violation"), "bold red" if fouls else "dim"),
            (f"   {_count(alarms, 'alarm')}" if alarms else "", "bold yellow"),
            no_wrap=True,
            overflow="ellipsis",
        )

    def _vehicles(self, vehicles: Sequence[VehicleState], rows: int) -> Table:
        table = _table("Vehicle", "Charge", "Doing")
        for vehicle in _first(vehicles, rows):
            style = "red" if vehicle.trouble else "" if vehicle.job else "dim"
            doing = Text(reasons.of_vehicle(self._shop, vehicle).text, style)
            table.add_row(Text(vehicle.name), f"{vehicle.charge:4.0f}%", doing)
        return _with_rest(table, len(vehicles))

    def _machines(self, machines: Sequence[StationState], rows: int) -> Table:
        table = _table("Machine", "In", "Out", "Doing")
        for machine in _first(machines, rows):
            style = "red" if not machine.available else "" if machine.working else "dim"
            table.add_row(
                Text(machine.name),
                _places(len(machine.input), machine.spec.input_buffer or 0),
                _places(len(machine.output), machine.spec.output_buffer or 0),
                Text(reasons.of_station(self._shop, machine).text, style),
            )
        return _with_rest(table, len(machines))

    def _tell_of_jobs(self, event: Event, commands: Sequence[Command], now: float) -> None:
        for update in commands:
            if isinstance(update, JobUpdate) and update.status is JobStatus.FINISHED:
                job = self._shop.jobs.get(update.job)
                took = f" after {(job.since - job.submitted) / 60:.1f} min" if job else ""
                self._say(Text(f"job {update.job} ({update.product}) finished{took}"))

    def _say(self, text: Text) -> None:
        self._console.print(text, soft_wrap=True)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _table(*headings: str) -> Table:
    table = Table(box=None, header_style="bold", pad_edge=False, expand=True)
    for heading in headings[:-1]:
        table.add_column(heading, no_wrap=True, max_width=20)
    table.add_column(headings[-1], no_wrap=True, ratio=1)
    return table


def _first(things: Sequence[Thing], rows: int) -> Sequence[Thing]:
    return things if len(things) <= rows else things[: rows - 1]


def _with_rest(table: Table, total: int) -> Table:
    if total > table.row_count:
        table.add_row(Text(f"{total - table.row_count} more", "dim"))
    return table


def _places(taken: int, size: int) -> Text:
    if size > PLACES_DRAWN:
        return Text(f"{taken}/{size}")
    return Text.assemble(("#" * taken, "cyan"), ("." * (size - taken), "dim"))
