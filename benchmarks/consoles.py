"""What twenty open consoles, one of them stalled, cost the control loop.

One daemon runs as in `benchmarks.load`, and reaction is timed in the same way, at the vehicles. Windows with
and without consoles alternate, so both see the same plant and the same machine. A window with consoles
begins once they have connected. Then all stay open for a soak, to show whether the daemon's memory grows.
"""

import argparse
import asyncio
import contextlib
import gc
import itertools
import os
import socket
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil

from adapters.web.routes.console import OPEN_PATHS
from benchmarks.load import STATES_PER_SECOND, TimedPlant, reactions, share_with_a_job, stock
from benchmarks.plants import large_plant, to_yaml
from shopfleet.daemon.recipe import Recipe
from shopfleet.logs import configure_logging
from simulator.network.plant import Radio
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto

CONSOLES = 20
WITH_A_SELECTION = 10  # each asks about its vehicle once a second
WITH_THE_JOB_LIST = 2
CONNECTING_SECONDS = 1.5
HEADINGS = (
    *("Vehicles", "Speed", "Waiting jobs", "Orders timed", "99th percentile, no console", "With 20", "Ratio"),
    *("95% interval", "Medians", "CPU", "Frames/s", "Memory, no console", "With 20", "After the soak"),
)


class Consoles:
    """They ask for what the page asks for. A browser's own work would take the plant's core."""

    def __init__(self, url, vehicles):
        self._address = ("127.0.0.1", urlsplit(url).port)
        self._vehicles = vehicles
        self.frames = self.watched_seconds = 0

    @contextlib.asynccontextmanager
    async def open(self, reload):
        """With `reload`, one of them also fetches the page's files."""
        work = [self._stall(), self._fetch(sorted(OPEN_PATHS), pause=0) if reload else asyncio.sleep(0)]
        work += [self._watch() for _ in range(CONSOLES - 1)]
        polled = [f"/api/v1/vehicles/{name}" for name in self._vehicles[:WITH_A_SELECTION]]
        polled += ["/api/v1/jobs?limit=50"] * WITH_THE_JOB_LIST
        work += [self._fetch(itertools.repeat(path), 1, n / len(polled)) for n, path in enumerate(polled)]
        tasks, began = [asyncio.create_task(each) for each in work], time.monotonic()
        yield
        self.watched_seconds += (time.monotonic() - began) * (CONSOLES - 1)
        for task in tasks:
            task.cancel()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    @staticmethod
    def _request(path):
        return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()

    async def _watch(self):
        reader, writer = await asyncio.open_connection(*self._address, limit=2**20)
        with contextlib.closing(writer):
            writer.write(self._request("/console/feed"))
            while data := await reader.read(2**20):
                self.frames += data.count(b"event: frame")
        raise ConnectionError("the daemon closed a console that was reading")

    async def _stall(self):
        """It never reads, and comes back about when the daemon has given it up."""
        while True:
            with socket.socket() as stalled:
                stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
                stalled.connect(self._address)
                stalled.send(self._request("/console/feed"))
                await asyncio.sleep(35)

    async def _fetch(self, paths, pause, delay=0.0):
        await asyncio.sleep(delay)
        reader, writer = await asyncio.open_connection(*self._address)
        with contextlib.closing(writer):
            for path in paths:
                writer.write(self._request(path))
                head = await reader.readuntil(b"\r\n\r\n")
                assert head.startswith(b"HTTP/1.1 200"), (path, head)
                await reader.readexactly(int(head.split(b"content-length: ")[1].split(b"\r")[0]))
                await asyncio.sleep(pause)


async def until_busy(url):
    for _ in range(20):
        if await asyncio.to_thread(share_with_a_job, url) >= 0.8:
            return
        await asyncio.sleep(2)


async def window(process, seconds):
    start, cpu = time.monotonic(), sum(process.cpu_times()[:2])
    await asyncio.sleep(seconds)
    return start, time.monotonic(), sum(process.cpu_times()[:2]) - cpu


async def alternate(process, consoles, given):
    without, with_them, memory = [], [], [process.memory_info().rss]
    for _ in range(given.rounds):
        without.append(await window(process, given.window))
        async with consoles.open(reload=True):
            await asyncio.sleep(CONNECTING_SECONDS)
            with_them.append(await window(process, given.window))
        await asyncio.sleep(0.3)
    async with consoles.open(reload=False):
        for seconds in (given.window, given.soak):
            await asyncio.sleep(seconds)
            memory.append(process.memory_info().rss)
    return without, with_them, memory


def tail(windows):
    return np.percentile(np.concatenate(windows), 99, method="higher")


def interval(without, with_them):
    """Of the ratio, from drawing whole rounds again, since delays come in bursts."""
    draws = np.random.default_rng(0).integers(len(without), size=(1000, len(without)))
    ratios = [tail([with_them[n] for n in draw]) / tail([without[n] for n in draw]) for draw in draws]
    return np.percentile(ratios, [2.5, 97.5])


async def measure(folder, vehicles, speed, backlog, given, core):
    plant_path, state_dir = folder / "plant.yaml", folder / "state"
    plant_path.write_text(to_yaml(large_plant(max(4, vehicles // 2), vehicles)))
    recipe = Recipe.read(plant_path, given.policy, speed)
    jobs = stock(recipe, state_dir, backlog)
    flags = ["--state-dir", state_dir, "--http", "127.0.0.1:0", "--speed", speed]
    with Mosquitto(folder) as mosquitto:
        plant = TimedPlant(
            recipe.plant_file, mosquitto.broker, speed=speed, radio=Radio(1 / STATES_PER_SECOND)
        )
        for job in jobs:
            plant.world.intake.expect(job.job, job.product)
        running = asyncio.create_task(plant.run())
        gc.disable()  # a pause here would be charged to the daemon
        with DaemonProcess(
            folder / "daemon.log",
            *(plant_path, "--broker", mosquitto.url, "--policy", recipe.settings.policy, *flags),
            preexec_fn=lambda: os.sched_setaffinity(0, {core}),
        ) as daemon:
            url = (await daemon.logs("console", 300))["url"]
            consoles = Consoles(url, list(recipe.plant_file.plant.vehicles))
            await until_busy(url)
            await asyncio.sleep(given.warmup)
            *groups, memory = await alternate(psutil.Process(daemon.process.pid), consoles, given)
            assert await daemon.stop() == 0 and not daemon.logged("console_update_failed")
        plant.stop()
        await running
        gc.enable()
    delays = [
        [np.array(list(reactions(plant, state_dir, *each[:2]))) * 1000 for each in group] for group in groups
    ]
    if not all(len(each) for group in delays for each in group):
        counts = [list(map(len, group)) for group in delays]
        raise SystemExit(f"{vehicles} vehicles: some windows saw no order ({counts}); use a quiet machine")
    cpu = [sum(each[2] for each in group) / (given.rounds * given.window) for group in groups]
    return (
        *(vehicles, speed, f"{backlog:,}", " and ".join(f"{sum(map(len, each)):,}" for each in delays)),
        *(f"{tail(each):.1f} ms" for each in delays),
        f"{tail(delays[1]) / tail(delays[0]):.2f}",
        "{:.2f} to {:.2f}".format(*interval(*delays)),
        "{:.1f} and {:.1f} ms".format(*(np.median(np.concatenate(each)) for each in delays)),
        "{:.0%} and {:.0%}".format(*cpu),
        f"{consoles.frames / consoles.watched_seconds:.1f}",
        *(f"{each / 1e6:.0f} MB" for each in memory),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=["20,10,2000", "200,1,100000"], metavar="VEHICLES,SPEED,JOBS"
    )
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--window", type=float, default=5, help="seconds")
    parser.add_argument("--warmup", type=float, default=5, help="seconds")
    parser.add_argument("--soak", type=float, default=20, help="seconds")
    parser.add_argument("--policy")
    given = parser.parse_args()
    configure_logging("text", "error")
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[-1]})
    print(f"| {' | '.join(HEADINGS)} |\n|{'---:|' * len(HEADINGS)}", flush=True)
    for case in given.cases:
        with tempfile.TemporaryDirectory() as folder:
            row = asyncio.run(measure(Path(folder), *map(int, case.split(",")), given, cores[0]))
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(f"\nLoad average at the end: {os.getloadavg()[0]:.1f} on {len(cores)} cores")


if __name__ == "__main__":
    main()
