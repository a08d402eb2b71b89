"""The real web server on the real core and virtual plant, joined directly, on a clock that the test moves."""

import asyncio
import contextlib
import time
from collections import deque
from dataclasses import replace

import httpx
import orjson

from adapters.files.plant_loader import load_plant
from adapters.store.history import PassingHistory
from adapters.web.backend import Counters
from adapters.web.history.recorder import Recorder
from adapters.web.server import serve
from adapters.web.settings import WebSettings
from controller.commands import Compute, WakeAt
from controller.core import Controller
from controller.events import Computed, Started, Tick
from controller.policies.registry import make_policy
from controller.settings import PERFECT_LINK
from shopfleet.examples import locate
from simulator.world import World

VIEWER, OPERATOR = "v" * 24, "o" * 24
TOKENS = f"# name role token\nwall screen  viewer  {VIEWER}\nshift-lead operator {OPERATOR}\n"


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


class SteppedShop:
    """A `Backend` that is its own clock and its own demo controls."""

    def __init__(self, plant_file=None, *, jobs=0, policy="nearest", speed=1.0, trace=None):
        plant_file = plant_file or load_plant(locate("reference-shop"))
        settings = replace(plant_file.control, timeouts=PERFECT_LINK)
        self.controller = Controller(plant_file.plant, settings, make_policy(policy, settings))
        self.shop = self.controller.shop
        self.clock = self.demo = self
        self.speed, self.counters, self.mix = speed, Counters(), plant_file.simulation.mix
        self.journal, self.problems = [], []
        self._inbox, self._observers, self._wake_at, self._began = deque(), [], None, time.time()
        self.world = World(plant_file, self._inbox.append, jobs=jobs, trace=trace)
        self.history = Recorder(self.shop, self, PassingHistory())
        self.observe(self.history.observe)
        self._handle(Started())
        self.world.start()
        self.advance(0)

    def now(self):
        return self.world.now

    def to_wall(self, plant_time):
        return self._began + plant_time / self.speed

    def from_wall(self, unix_time):
        return (unix_time - self._began) * self.speed

    def not_ready(self):
        return self.problems

    def observe(self, observer):
        self._observers.append(observer)
        return lambda: self._observers.remove(observer)

    async def submit(self, event):
        self.journal.append(event)
        commands = self._handle(event)
        self.advance(0)
        return commands

    def break_machine(self, station, seconds):
        self.world.machines[station].break_down(seconds)
        self.advance(0)

    def stop_vehicle(self, vehicle, seconds):
        self.world.vehicles[vehicle].emergency_stop(seconds)
        self.advance(0)

    def advance(self, seconds):
        end = self.now() + seconds
        while True:
            while self._inbox:
                self._handle(self._inbox.popleft())
            wake_at = float("inf") if self._wake_at is None else self._wake_at
            upcoming = min(self.world.next_time, wake_at)
            self.world.advance(min(upcoming, end))
            if upcoming > end:
                return
            if wake_at <= self.now() + 1e-9:
                self._wake_at = None
                self._inbox.append(Tick())

    def advance_until(self, condition, most=20_000):
        for _ in range(most):
            if found := condition():
                return found
            self.advance(1)
        raise AssertionError(f"not so within {most} plant seconds")

    async def run(self):
        """Follow the wall clock, for a browser to watch."""
        while True:
            await asyncio.sleep(0.02)
            self.advance(0.02 * self.speed)

    def _handle(self, event):
        commands = self.controller.handle(event, self.now())
        for observer in self._observers:
            observer(event, commands, self.now())
        for command in commands:
            if isinstance(command, WakeAt):
                self._wake_at = command.time
            elif isinstance(command, Compute):
                self._inbox.append(Computed(command.key, command.task()))
            else:
                self.world.deliver(command)
        return commands


@contextlib.asynccontextmanager
async def client_of(backend, **settings):
    async with (
        serve(backend, WebSettings(port=0, **settings)) as url,
        httpx.AsyncClient(base_url=url, trust_env=False, timeout=30) as client,
    ):
        yield client


async def messages(response):
    """Server-sent events as (kind, data, id)."""
    fields = {}
    async for line in response.aiter_lines():
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        else:
            if "data" in fields:
                yield fields["event"], orjson.loads(fields["data"]), fields.get("id")
            fields = {}
