"""The virtual plant on a broker: one connection for each device, and one for the jobs."""

import asyncio
import random
import secrets
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

import structlog

from adapters.files.plant_file import PlantFile
from adapters.mqtt import protocol
from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link, Message
from adapters.mqtt.messages import Malformed
from adapters.mqtt.topics import Topics, level
from adapters.vda5050.master import MalformedMessage
from controller.commands import Action
from controller.events import (
    Event,
    GateReported,
    JobSubmitted,
    StationOffline,
    StationReported,
    VehicleConnection,
    VehicleDescribed,
    VehicleReported,
)
from simulator.floor import Trace
from simulator.intake import Arrival
from simulator.network.devices import (
    Device,
    ExternalListener,
    GateDevice,
    StationDevice,
    VehicleDevice,
    vehicle_codec,
)
from simulator.network.jobs import JobDesk
from simulator.network.pace import Pace, RoundRobin
from simulator.parts import Workpiece
from simulator.summary import Summary
from simulator.world import World

log = structlog.get_logger()

# All in wall seconds.
_STATION_INTERVAL = 5.0
_RESEND_INTERVAL = 1.0
_NEWS_LAG = 5.0
_CONNECT_WITHIN = 10.0
_LAST_STATUS_WITHIN = 3.0
_NO_MORE_JOBS_AFTER = 5.0
_HEARTBEAT_GRAIN = 0.002


@dataclass(frozen=True, slots=True)
class Radio:
    """How the devices use the network. Chances apply to each QoS 0 message, in both directions."""

    state_interval: float = 1.0  # wall seconds between a vehicle's states, besides those on a change
    loss: float = 0.0
    repeat: float = 0.0


class VirtualPlant:
    """Make it on a running loop, then `await run()`. Its clock stands until a controller is heard.

    `jobs` is a number of arrivals, a list of them, or None for an endless stream. With 0, it serves the jobs
    of others, and ends once those are done. Job ids begin with `job_prefix`;
    by default a random one, so that they clash with none that a daemon remembers.
    """

    def __init__(
        self,
        plant_file: PlantFile,
        broker: Broker,
        *,
        speed: float = 1.0,
        seed: int = 0,
        jobs: int | Sequence[Arrival] | None = None,
        external: Collection[str] = (),
        trace: Trace | None = None,
        job_prefix: str | None = None,
        radio: Radio | None = None,
    ) -> None:
        self._run_id = secrets.token_hex(3)
        self.world = world = World(
            plant_file,
            self._emit,
            seed=seed,
            jobs=jobs,
            job_prefix=f"{self._run_id}-" if job_prefix is None else job_prefix,
            external=external,
            lag=_NEWS_LAG * speed,
            trace=trace,
        )
        self.connected = asyncio.Event()  # set once every device has connected
        self._broker = broker
        self._radio = radio or Radio()
        self._random = random.Random(seed)
        self._goal = jobs if jobs is None or isinstance(jobs, int) else len(jobs) or None
        self._busy_at = 0.0  # when a job was last in the shop
        self._topics = Topics(world.plant.name)
        self._stopped = asyncio.Event()
        self._pace = Pace(world, speed, self._after_step)
        self._vehicles = {
            name: VehicleDevice(
                vehicle, vehicle_codec(world, name, plant_file.vda5050), self._supply_blank_part
            )
            for name, vehicle in world.vehicles.items()
        }
        self._stations = {
            name: StationDevice(station, self._topics)
            for name, station in world.stations.items()
            if station.reports and not station.external
        }
        gates = {
            name: GateDevice(gate, self._topics) for name, gate in world.gates.items() if not gate.external
        }
        fixed: dict[str, Device] = {**self._stations, **gates}
        self._devices: dict[str, Device] = {**self._vehicles, **fixed}
        self._links = {name: self._device_link(name, device) for name, device in self._devices.items()}
        self._desk = JobDesk(world, self._topics, lambda message: self._desk_link.publish(*message))
        self._listener = ExternalListener(world, plant_file.vda5050)
        self._desk_link = Link(
            broker,
            f"shopfleet-plant-{self._run_id}",
            subscriptions=[*self._listener.subscriptions.items(), *self._desk.subscriptions.items()],
            on_message=self._desk_hears,
            on_disconnect=self._desk_cut_off,
        )
        self._heartbeats = [
            RoundRobin(self._radio.state_interval, [device.report for device in self._vehicles.values()]),
            RoundRobin(_STATION_INTERVAL, [device.report for device in fixed.values()]),
            RoundRobin(_RESEND_INTERVAL, [self._desk.resend]),
        ]

    @property
    def controller_online(self) -> bool:
        return self._desk.controller_online

    @property
    def slipped(self) -> float:
        """Wall seconds by which the clock has fallen behind because the machine was too busy."""
        return self._pace.slipped

    async def run(self, *, until_stopped: bool = False) -> Summary:
        """Run until `stop` is called.

        Given a number of jobs, it also ends when they are finished or the shop stands still.
        """
        if until_stopped:
            self._goal = None
        self.world.start()
        links = [await link.__aenter__() for link in (*self._links.values(), self._desk_link)]
        tasks = [
            asyncio.create_task(job)
            for job in (self._pace.keep(), self._stopped.wait(), self._wait_for_goal(links))
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            return self.summary()
        finally:
            for task in tasks:
                task.cancel()
            self.world.end_run()
            await self._disconnect(links)

    def stop(self) -> None:
        self._stopped.set()

    def summary(self) -> Summary:
        return self.world.summary()

    def act(self, action: Callable[[], object]) -> None:
        """Do something to `world`, such as a fault, at the present moment. Call it on the loop."""
        self._pace.act(action)

    def break_machine(self, name: str, seconds: float) -> None:
        self.act(partial(self.world.stations[name].break_down, seconds))

    def stop_vehicle(self, name: str, seconds: float) -> None:
        self.act(partial(self.world.vehicles[name].emergency_stop, seconds))

    async def _wait_for_goal(self, links: list[Link]) -> None:
        for link in links:
            await link.ready(max(_CONNECT_WITHIN, self._broker.patience))
        self.connected.set()
        world, loop = self.world, asyncio.get_running_loop()
        while not self._goal_is_reached():  # noqa: ASYNC110 - the world has no event to wait on
            await asyncio.sleep(0.01)
        # Stay connected until the controller has reported the last job as finished.
        deadline = loop.time() + _LAST_STATUS_WITHIN
        while self._desk.finished_heard < world.finished and loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    def _goal_is_reached(self) -> bool:
        world = self.world
        if self._goal == 0:
            if world.floor.parts or not world.intake.arrived:
                self._busy_at = time.monotonic()
            return world.referee.stalled or time.monotonic() - self._busy_at > _NO_MORE_JOBS_AFTER
        return self._goal is not None and (
            world.finished >= self._goal or world.done or world.referee.stalled
        )

    async def _disconnect(self, links: list[Link]) -> None:
        self._pace.running = False
        for name, device in self._devices.items():
            self._links[name].publish(*device.farewell())
        self._links = {}  # a retained state must not follow the farewell
        await asyncio.gather(*(link.__aexit__() for link in links))

    def _device_link(self, name: str, device: Device) -> Link:
        def hears(topic: str, payload: bytes, retained: bool) -> None:
            for _ in range(self._copies()):
                self._pass_on(device.hear, topic, payload)
            # Another maker's master control announces no presence, so its first order starts the clock.
            self._start_clock(not retained)

        return Link(
            self._broker,
            f"shopfleet-plant-{self._run_id}-{level(name)}",
            subscriptions=list(device.subscriptions.items()),
            on_message=hears,
            on_connect=lambda: self.act(device.greet),
            will=device.will(),
        )

    def _desk_hears(self, topic: str, payload: bytes, retained: bool) -> None:
        overheard = topic in self._listener.subscriptions
        self._pass_on(self._listener.hear if overheard else self._desk.hear, topic, payload)

    def _desk_cut_off(self, reason: str) -> None:
        self._desk.controller_online = False
        if self.connected.is_set():
            log.warning("no link to the broker", reason=reason)

    def _pass_on(self, hear: Callable[[str, bytes], None], topic: str, payload: bytes) -> None:
        try:
            self.act(partial(hear, topic, payload))
        except (Malformed, MalformedMessage) as error:
            log.warning("message dropped", topic=topic, problem=str(error))

    def _start_clock(self, cause: bool) -> None:
        if cause and not self._pace.running and self.connected.is_set() and self._links:
            self._pace.running = True

    def _after_step(self, wall: float) -> float:
        self._start_clock(self._desk.controller_online)
        if not self._desk.controller_online:
            self.world.referee.progress()  # a shop without a controller is not a deadlocked one
        return max(min(beats.run(wall) for beats in self._heartbeats), _HEARTBEAT_GRAIN)

    def _supply_blank_part(self, action: Action) -> None:
        """Put a blank part into a source for a pick that no daemon has ordered, as in `commission`."""
        source = self.world.sources.get(action.station)
        if source and not self.controller_online and action.job not in self.world.floor.parts:
            source.queue = {
                action.job: Workpiece(action.job, None, self.world.now, source.name),
                **source.queue,
            }

    def _copies(self) -> int:
        radio, chance = self._radio, self._random.random
        if radio.loss and chance() < radio.loss:
            return 0
        return 2 if radio.repeat and chance() < radio.repeat else 1

    def _emit(self, event: Event) -> None:
        if isinstance(event, (VehicleReported, VehicleDescribed, VehicleConnection)):
            lost = isinstance(event, VehicleConnection) and not (event.online or event.asleep)
            self._send(event.vehicle, None if lost else self._vehicles[event.vehicle].say(event))
        elif isinstance(event, StationReported):
            self._send(event.station, self._stations[event.station].say(event))
        elif isinstance(event, GateReported):
            self._send(event.gate, protocol.encode_gate_state(self._topics, event))
        elif isinstance(event, StationOffline):
            self._send(event.station, None)
        elif isinstance(event, JobSubmitted):
            self._desk_link.publish(*protocol.encode_submit(self._topics, event, self._pace.to_unix))

    def _send(self, device: str, message: Message | None) -> None:
        """Publish for a device.

        If `message` is None, cut its connection, so that the broker sends its will.
        """
        link = self._links.get(device)
        if link is None:
            return
        if message is None:
            link.cut()
            return
        for _ in range(1 if message.qos else self._copies()):
            link.publish(*message)
