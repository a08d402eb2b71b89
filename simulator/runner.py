"""Runs the core against the virtual plant on the virtual clock."""

import json
import math
from collections import deque
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from adapters.files.plant_file import PlantFile
from controller.commands import (
    Alarm,
    AlarmChanged,
    Ask,
    Command,
    Compute,
    Drive,
    JobStatus,
    JobUpdate,
    Operate,
    Process,
    Refused,
    Remember,
    WakeAt,
)
from controller.core import Controller
from controller.events import (
    Computed,
    Event,
    GateReported,
    JobSubmitted,
    Started,
    StationOffline,
    StationReported,
    Tick,
    VehicleConnection,
    VehicleDescribed,
    VehicleReported,
)
from controller.policies.base import Policy
from controller.policies.registry import make_policy
from controller.settings import PERFECT_LINK, Timeouts
from controller.traffic.control import TrafficControl
from controller.traffic.free import FreeFloor
from simulator.clock import Timer, after
from simulator.floor import Trace
from simulator.intake import Arrival
from simulator.link import Link, LinkFaults
from simulator.summary import Summary
from simulator.world import World

_HEARTBEAT = 5.0
_EVENTS_IN_AN_INSTANT = 2_000_000


class Runner:
    """One run over a perfect link. Scripted faults go in through `at`, and instructions through `tell`."""

    durable = False
    _lag = 0.0  # how late the news of a job may be

    def __init__(
        self,
        plant_file: PlantFile,
        *,
        seed: int = 0,
        policy: str | Policy | None = None,
        traffic: bool | type = True,
        jobs: int | Sequence[Arrival] | None = None,
        warmup: float = 0.0,
        trace: Trace | None = None,
    ) -> None:
        self.settings = replace(plant_file.control, seed=seed, timeouts=self._timeouts(plant_file))
        if policy is None or isinstance(policy, str):
            self.settings = replace(self.settings, policy=policy or self.settings.policy)
            policy = make_policy(self.settings.policy, self.settings)
        self.alarms: list[Alarm] = []  # the first thousand raised
        self.policy_failure: Alarm | None = None  # the first
        self.refusals: deque[Refused] = deque(maxlen=1000)
        self.events = 0
        self._traffic: Any = TrafficControl if traffic is True else traffic or FreeFloor
        self._inbox: deque[Event] = deque()
        self._policy = policy
        self.world = World(
            plant_file,
            self._hear,
            seed=seed,
            jobs=jobs,
            warmup=warmup,
            traffic=traffic is not False,
            lag=self._lag,
            trace=trace,
        )
        self.world.referee.patience += max(0.0, 2 * (self.settings.stall_alarm - 300))
        self._alarm_clock = Timer(self.world.env, lambda: self.tell(Tick()))
        self._started = False
        self.controller = self._new_controller()

    def at(self, time: float, what: Event | Callable[[], object]) -> None:
        """At this plant time, tell the core an event or call a function."""
        after(self.world.env, time - self.world.now, what if callable(what) else lambda: self.tell(what))

    def tell(self, event: Event) -> None:
        self._inbox.append(event)

    def run(self, until: float = math.inf, stop: Callable[[], object] | None = None) -> Summary:
        """Run on to a plant time, or until `stop()`. With no time, end when all jobs have left or stand."""
        world, env, inbox = self.world, self.world.env, self._inbox
        if not self._started:
            self._started = True
            self._start()
        endless = until == math.inf
        if not endless and until > env.now:
            env.timeout(until - env.now)
        while True:
            if inbox:
                self._drain()
            if (stop and stop()) or env.peek() > until or (endless and (world.done or world.referee.stalled)):
                return replace(world.summary(), alarms=list(self.controller.shop.alarms.active.values()))
            env.step()

    def _timeouts(self, plant_file: PlantFile) -> Timeouts:
        return PERFECT_LINK

    def _new_controller(self) -> Controller:
        plant = self.world.plant
        return Controller(plant, self.settings, self._policy, traffic=self._traffic, durable=self.durable)

    def _start(self) -> None:
        self.tell(Started())
        self.world.start()

    def _hear(self, event: Event) -> None:
        self._inbox.append(event)

    def _drain(self) -> None:
        inbox, now = self._inbox, self.world.now
        limit = self.events + len(inbox) + _EVENTS_IN_AN_INSTANT
        while inbox:
            self.events += 1
            if self.events > limit:
                raise RuntimeError(
                    f"the controller and the plant talk without end at {now:.1f} s: {inbox[0]}"
                )
            self._handle(inbox.popleft(), now)

    def _handle(self, event: Event, now: float) -> None:
        for command in self.controller.handle(event, now):
            self._obey(command)

    def _obey(self, command: Command) -> None:
        if isinstance(command, (Drive, Process, Operate, JobUpdate, Ask)):
            self._send(command)
        elif isinstance(command, WakeAt):
            self._wake_at(command.time)
        elif isinstance(command, Compute):
            self._inbox.append(Computed(command.key, _result_of(command)))
        elif isinstance(command, Refused):
            self.refusals.append(command)
        elif isinstance(command, AlarmChanged) and command.active:
            if len(self.alarms) < 1000:
                self.alarms.append(command.alarm)
            if command.alarm.code == "policy_failed":
                self.policy_failure = self.policy_failure or command.alarm

    def _wake_at(self, time: float) -> None:
        now = self.world.now
        if time == math.inf:
            self._alarm_clock.cancel()
            return
        seconds = time - now
        while now + seconds < time:  # rounding must not wake the core early
            seconds = math.nextafter(seconds, math.inf)
        self._alarm_clock.start(seconds)

    def _send(self, command: Drive | Process | Operate | JobUpdate | Ask) -> None:
        self.world.deliver(command)


class FaultyRunner(Runner):
    """A run with heartbeats and link timeouts, in which messages can go astray and the core can crash."""

    durable = True
    _lag = 60.0

    def __init__(self, plant_file: PlantFile, *, link: LinkFaults | None = None, **options: Any) -> None:
        self.store: dict[str, str] = {}
        self.crashes = 0
        self.down = False
        self.crash_when: Callable[[int], bool] | None = None  # asked with the count of events, at each one
        self.downtime: Callable[[], float] = lambda: 0.0
        self._retained: dict[tuple[type, str], Event] = {}
        super().__init__(plant_file, **options)
        self._fresh_policy = deepcopy(self._policy)
        floor, link = self.world.floor, link or LinkFaults()
        self._luck = floor.stream("crashes")
        self._up: Link[Event] = Link(floor.env, link, floor.stream("uplink"), self._arrive)
        self._downlink: Link[Command] = Link(floor.env, link, floor.stream("downlink"), self.world.deliver)

    def crash(self, downtime: float = 0.0) -> None:
        """Kill the core. A new one starts from the stored records and the broker's retained messages."""
        if not self.down:
            self.down = True
            self.crashes += 1
            self._inbox.clear()
            self._alarm_clock.cancel()
            after(self.world.env, downtime, self._restart)

    def _timeouts(self, plant_file: PlantFile) -> Timeouts:
        return plant_file.control.timeouts

    def _start(self) -> None:
        super()._start()
        after(self.world.env, _HEARTBEAT, self._beat)

    def _beat(self) -> None:
        self.world.heartbeat()
        after(self.world.env, _HEARTBEAT, self._beat)

    def _restart(self) -> None:
        self._policy = deepcopy(self._fresh_policy)
        self.controller = self._new_controller()
        self.down = False
        self._inbox.clear()
        self.tell(Started(1 + self.crashes, {key: json.loads(text) for key, text in self.store.items()}))
        retained = list(self._retained.values())
        self._luck.shuffle(retained)
        self._inbox.extend(retained)

    def _hear(self, event: Event) -> None:
        if isinstance(event, VehicleReported):
            self._up.send(f"vehicle {event.vehicle}", event, is_report=True)
        elif isinstance(event, StationReported):
            self._up.send(f"station {event.station}", event, is_report=True)
        elif isinstance(event, GateReported):
            self._up.send(f"station {event.gate}", event, is_report=True)
        elif isinstance(event, (VehicleConnection, VehicleDescribed)):
            self._up.send(f"vehicle {event.vehicle}", event, reliable=True)
        elif isinstance(event, StationOffline):
            self._up.send(f"station {event.station}", event, reliable=True)
        elif isinstance(event, JobSubmitted):
            self._up.send("jobs", event)

    def _arrive(self, event: Event) -> None:
        if isinstance(event, (VehicleConnection, VehicleDescribed)):
            self._retained[type(event), event.vehicle] = event
        elif isinstance(event, (StationReported, StationOffline)):
            self._retained[StationReported, event.station] = event
        elif isinstance(event, GateReported):
            self._retained[StationReported, event.gate] = event
        if not self.down:
            self._inbox.append(event)

    def _handle(self, event: Event, now: float) -> None:
        if self.down:
            return
        commands = self.controller.handle(event, now)
        records = [command for command in commands if isinstance(command, Remember)]
        others = commands[len(records) :]
        crashing = self.crash_when is not None and self.crash_when(self.events)
        if crashing:
            # It dies before the commit, or after it with any number of the commands sent.
            sent = self._luck.randint(-1, len(others))
            records, others = ([], []) if sent < 0 else (records, others[:sent])
        for record in records:
            if record.record is None:
                self.store.pop(record.key, None)
            else:
                self.store[record.key] = json.dumps(record.record, allow_nan=False)
        for command in others:
            self._obey(command)
        if crashing:
            self.crash(self.downtime())

    def _send(self, command: Drive | Process | Operate | JobUpdate | Ask) -> None:
        if isinstance(command, JobUpdate):
            self._downlink.send("jobs", command, reliable=command.status is not JobStatus.ACCEPTED)
        elif isinstance(command, Process):
            self._downlink.send(f"station {command.station}", command)
        elif isinstance(command, Operate):
            self._downlink.send(f"station {command.gate}", command)
        else:
            self._downlink.send(f"vehicle {command.vehicle}", command)


def _result_of(command: Compute) -> Any:
    try:
        return command.task()
    except (Exception, SystemExit):  # a policy's task fails here as it would in the daemon
        return None
