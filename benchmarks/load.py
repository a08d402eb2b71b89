"""How many vehicles one daemon carries: over Mosquitto, with traffic control, the store and metrics on.

The daemon is the plain `shopfleet run`, on one core. This process is the virtual plant, and shares the other
with Mosquitto. Reaction is timed at the vehicles, from the sending of a state to the arrival of an order that
the journal shows it to have caused, so it includes the broker, the commit and this process's own delays.
CPU and memory include the daemon's child processes, but not PostgreSQL, which shares this process's core.
"""

import argparse
import asyncio
import contextlib
import gc
import itertools
import math
import os
import re
import sys
import tempfile
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson
import psutil

from adapters.store import entries, transfer
from adapters.store.address import Address
from adapters.store.directory import JOURNAL, StateDirectory
from adapters.store.journal import segments
from benchmarks.plants import large_plant, to_yaml
from controller.events import JobSubmitted, Started, VehicleReported
from shopfleet.daemon.recipe import Recipe
from shopfleet.logs import configure_logging
from simulator.network.plant import Radio, VirtualPlant
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.postgres import PostgreSql

STATES_PER_SECOND = 5
FLOOR_SECONDS = 4
LONGEST_RAMP = 120  # seconds for the fleet to get busy
LONG_BACKLOG = 100_000
STORES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}

HEADINGS = (
    "Store",
    *("Vehicles", "Nodes", "Waiting jobs", "States/s", "Orders/s", "Vehicles with a job", "CPU", "Memory"),
    *("CPU per state", "Floor", "Ratio", "Reaction, median", "99th percentile", "Violations"),
    "CPU taken by the host",
)


class TimedPlant(VirtualPlant):
    def __init__(self, *arguments, **options):
        self.state_sent, self.orders = {}, []
        super().__init__(*arguments, **options)
        self._desk._submit_waiting_jobs_again = lambda: None  # they are in the store already

    def _emit(self, event):
        if isinstance(event, VehicleReported):
            self.state_sent[event.vehicle, event.sequence] = time.monotonic()
        super()._emit(event)

    def _pass_on(self, hear, topic, payload):
        if topic.endswith("/order"):
            self.orders.append((time.monotonic(), payload))
        super()._pass_on(hear, topic, payload)


@dataclass
class Reading:
    time: float
    cpu: float
    states: float
    orders: float
    stolen: float  # seconds that a virtual machine's host kept from its cores


def stock(recipe, state_dir, count):
    """Put waiting jobs in the store, as if an earlier run had accepted them."""
    products = itertools.cycle(recipe.plant_file.plant.products)
    jobs = [JobSubmitted(f"stock-{number}", next(products)) for number in range(count)]
    core, changes = recipe.controller(durable=True), {}
    for event in (Started(), *jobs):
        changes |= entries.changes(core.handle(event, 0.0))
    directory = StateDirectory(state_dir)
    directory.commit({key: record for key, record in changes.items() if key.startswith("job/")}, {})
    directory.close()
    return jobs


def take_reading(process, url):
    with urllib.request.urlopen(f"{url}metrics", timeout=60) as response:
        metrics = response.read().decode()

    def total(direction, kind):
        found = re.search(rf'^\w*{direction}\w*{{kind="{kind}"}} (\S+)', metrics, re.MULTILINE)
        return float(found[1]) if found else 0.0

    cpu = sum(sum(member.cpu_times()[:4]) for member in (process, *process.children()))
    stolen = psutil.cpu_times().steal
    return Reading(time.monotonic(), cpu, total("received", "state"), total("sent", "order"), stolen)


def reactions(plant, state_dir, start, end):
    """Work that the core puts off to an immediate tick still counts against the state that caused it."""
    arrived = {}
    for moment, payload in plant.orders:
        order = orjson.loads(payload)
        arrived.setdefault((order["orderId"], order["orderUpdateId"]), moment)
    put_off = None
    for segment in segments(state_dir / JOURNAL):
        for entry in map(orjson.loads, itertools.islice(segment.lines(), 1, None)):
            fields, commands, sent = entry["fields"], entry["commands"] or (), None
            if entry["event"] == "VehicleReported":
                sent = plant.state_sent.get((fields["vehicle"], fields["sequence"]))
            elif entry["event"] == "Tick":
                sent, put_off = put_off, None
            for kind, command in commands:
                if kind == "WakeAt" and command["time"] <= entry["t"]:
                    put_off = sent
                elif kind == "Drive" and sent and start <= sent <= end:
                    yield arrived.get((command["order"], command["update"]), math.inf) - sent


async def floor(plant_path, mosquitto, core):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "benchmarks.load_floor", plant_path, str(mosquitto.port), str(FLOOR_SECONDS)),
        stdout=asyncio.subprocess.PIPE,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    )
    return float((await process.communicate())[0])


async def measure(folder, store, vehicles, backlog, given, core):
    plant_path, state_dir = folder / "plant.yaml", folder / "state"
    plant_path.write_text(to_yaml(large_plant(max(4, vehicles // 2), vehicles)))
    recipe = Recipe.read(plant_path, given.policy, given.speed)
    jobs = stock(recipe, state_dir, backlog)
    flags = ["--state-dir", state_dir, "--http", "127.0.0.1:0", "--speed", given.speed]
    flags += ["--policy", recipe.settings.policy]
    with Mosquitto(folder) as mosquitto, contextlib.ExitStack() as stack:
        if store == "postgresql":
            url = stack.enter_context(PostgreSql(fsync=True)).new_database()
            transfer.move(state_dir, Address(url))
            flags += ["--store", url]
        radio = Radio(1 / STATES_PER_SECOND)
        plant = TimedPlant(recipe.plant_file, mosquitto.broker, speed=given.speed, radio=radio)
        for job in jobs:
            plant.world.intake.expect(job.job, job.product)
        running = asyncio.create_task(plant.run())
        gc.collect()
        gc.freeze()
        gc.disable()  # a pause here would be charged to the daemon
        with DaemonProcess(
            folder / "daemon.log",
            *(plant_path, "--broker", mosquitto.url, *flags),
            preexec_fn=lambda: os.sched_setaffinity(0, {core}),
        ) as daemon:
            url, process = (await daemon.logs("console", 300))["url"], psutil.Process(daemon.process.pid)
            deadline = time.monotonic() + LONGEST_RAMP
            while await asyncio.to_thread(share_with_a_job, url) < 0.8 and time.monotonic() < deadline:  # noqa: ASYNC110
                await asyncio.sleep(2)
            await asyncio.sleep(given.warmup)
            readings = [await asyncio.to_thread(take_reading, process, url)]
            while readings[-1].time < readings[0].time + given.seconds:
                await asyncio.sleep(5)
                readings.append(await asyncio.to_thread(take_reading, process, url))
            memory = sum(member.memory_full_info().pss for member in (process, *process.children()))
            busy = await asyncio.to_thread(share_with_a_job, url)
            await asyncio.sleep(0.5)
            assert await daemon.stop() == 0, daemon.log.read_text()[-3000:]
        floor_cpu = await floor(plant_path, mosquitto, core)
        plant.stop()
        violations = (await running).violations
        gc.unfreeze()
        gc.enable()
    first, last = readings[0], readings[-1]
    seconds, cpu, states = last.time - first.time, last.cpu - first.cpu, last.states - first.states
    delays = np.array(list(reactions(plant, state_dir, first.time, last.time))) * 1000
    median, tail = np.percentile(delays, [50, 99], method="higher") if len(delays) else (math.nan, math.nan)
    return (
        STORES[store],
        *(vehicles, f"{len(plant.world.plant.layout.nodes):,}", f"{backlog:,}", f"{states / seconds:.0f}"),
        *(f"{(last.orders - first.orders) / seconds:.0f}", f"{busy:.0%}", f"{cpu / seconds:.0%}"),
        *(f"{memory / 1e6:.0f} MB", f"{cpu / states * 1e6:.0f} µs", f"{floor_cpu * 1e6:.0f} µs"),
        *(f"{cpu / states / floor_cpu:.2f}", f"{median:.1f} ms", f"{tail:.1f} ms", len(violations)),
        f"{(last.stolen - first.stolen) / seconds / os.cpu_count():.0%}",
    )


def share_with_a_job(url):
    with urllib.request.urlopen(f"{url}api/v1/vehicles", timeout=60) as response:
        answer = orjson.loads(response.read())
    vehicles = answer["vehicles"] if isinstance(answer, dict) else answer
    return sum(bool(vehicle["job"]) for vehicle in vehicles) / len(vehicles)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, nargs="*", default=[20, 50, 100, 200])
    parser.add_argument("--long-backlog", type=int, nargs="*", default=[200], help="sizes to repeat with one")
    parser.add_argument("--warmup", type=float, default=20, help="seconds, once the fleet is busy")
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument(
        "--speed", type=float, default=1, help="more than 1 means more driving for each state"
    )
    parser.add_argument("--policy")
    parser.add_argument(
        "--stores", nargs="+", choices=STORES, default=["sqlite"], help="each size runs on these in turn"
    )
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the stores and the logs")
    given = parser.parse_args()
    configure_logging("text", "error")
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[-1]})
    print(f"| {' | '.join(HEADINGS)} |\n|{'---:|' * len(HEADINGS)}", flush=True)
    cases = [(size, 3 * size) for size in given.vehicles] + [
        (size, LONG_BACKLOG) for size in given.long_backlog
    ]
    with tempfile.TemporaryDirectory() as scratch:
        for number, ((vehicles, backlog), store) in enumerate(itertools.product(cases, given.stores)):
            folder = (given.keep or Path(scratch)).absolute() / f"{number}-{store}-{vehicles}-{backlog}"
            folder.mkdir(parents=True)
            row = asyncio.run(measure(folder, store, vehicles, backlog, given, cores[0]))
            print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(f"\nLoad average at the end: {os.getloadavg()[0]:.1f} on {len(cores)} cores")


if __name__ == "__main__":
    main()
