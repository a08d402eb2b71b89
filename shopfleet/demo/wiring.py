"""Wires the demo together. The daemon and the plant share a loop, but talk only through the broker."""

import asyncio
import importlib
import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any

from rich.console import Console

from adapters.mqtt.broker import Broker
from adapters.web.settings import WebSettings
from controller.commands import Command, JobUpdate
from controller.events import (
    Event,
    RemoveVehicle,
    SetLaneClosed,
    SetPaused,
    SetStationService,
    SetVehicleService,
)
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.first_jobs import FirstJobs
from shopfleet.daemon.recipe import Recipe
from shopfleet.daemon.service import console, on_signals, tune_interpreter
from shopfleet.demo.screen import Screen
from simulator.floor import Trace
from simulator.intake import Arrival
from simulator.network.plant import VirtualPlant
from simulator.referee import Referee
from simulator.summary import Summary
from simulator.world import World


async def run_demo(
    recipe: Recipe,
    broker: Broker,
    web: WebSettings | None,
    terminal: Console,
    *,
    seed: int,
    jobs: int | Sequence[Arrival] | None,
    listed: FirstJobs,
    trace: Trace | None,
) -> Summary:
    """Run the demo until the jobs are finished, or a signal comes."""
    if web is not None:
        importlib.import_module("adapters.web.server")  # this is slow, so do it before the plant's clock runs
    daemon = Daemon(recipe, broker)
    plant = VirtualPlant(
        recipe.plant_file, broker, speed=recipe.speed, seed=seed, jobs=jobs, trace=trace, job_prefix=""
    )
    daemon.backend.demo = plant
    daemon.events.observe(partial(_excuse_operator, plant.world.referee))
    goal = jobs if jobs is None or isinstance(jobs, int) else len(jobs)
    if goal:
        daemon.events.observe(partial(_stop_at_goal, daemon, plant.world, goal))
    screen = Screen(terminal, daemon, plant, goal)
    on_signals(daemon.stop)
    running = asyncio.create_task(plant.run())
    try:
        # The devices must be connected before the daemon asks them to report.
        await _wait_for_first(running, asyncio.create_task(plant.connected.wait()))
        async with daemon.running(), console(daemon, web) as url:
            screen.greet(url)
            if jobs is None and recipe.plant_file.simulation.arrivals_per_hour:
                plant.act(partial(_give_each_vehicle_work, plant.world, daemon.backend.mix))
            tune_interpreter()
            gathering = asyncio.create_task(_gather_into_orders(daemon, plant.world, listed))
            await _wait_for_first(
                running, asyncio.create_task(screen.follow()), asyncio.create_task(daemon.wait())
            )
            gathering.cancel()
            daemon.stop()
    finally:
        plant.stop()
        await asyncio.wait([running])
    return running.result()


async def _wait_for_first(running: asyncio.Task[Summary], *others: asyncio.Task[Any]) -> None:
    """Wait for any of the tasks to end, then end the others, except for the plant's."""
    done, _ = await asyncio.wait([running, *others], return_when=asyncio.FIRST_COMPLETED)
    for task in others:
        task.cancel()
    await asyncio.wait(others)
    for task in done:
        task.result()


async def _gather_into_orders(daemon: Daemon, world: World, listed: FirstJobs) -> None:
    """The virtual plant submits a list's jobs one by one. Once all are in, they become its orders' parts."""
    if listed.orders or listed.planned:
        while not world.intake.exhausted or world.intake.unanswered:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        await (listed.gather_plan if listed.planned else listed.submit)(daemon.backend)


def _give_each_vehicle_work(world: World, mix: Mapping[str, float]) -> None:
    """Submit one job for each vehicle.

    The first arrival may be minutes away, and an empty shop looks like a broken one.
    """
    products = [name for name in world.plant.products if not mix or mix.get(name)]
    for product in islice(cycle(products), len(world.vehicles)):
        world.intake.submit(product)


def _stop_at_goal(
    daemon: Daemon, world: World, goal: int, event: Event, commands: Sequence[Command], now: float
) -> None:
    """Stop the daemon before the devices disconnect, or it would raise an alarm for each of them."""
    if any(isinstance(command, JobUpdate) for command in commands) and (world.finished >= goal or world.done):
        daemon.stop()


def _excuse_operator(referee: Referee, event: Event, commands: Sequence[Command], now: float) -> None:
    """Once someone has paused or closed something from the console, a shop that stands is no deadlock."""
    if isinstance(event, SetPaused | SetVehicleService | SetStationService | SetLaneClosed | RemoveVehicle):
        referee.patience = math.inf
