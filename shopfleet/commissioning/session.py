"""A master's conversation with one vehicle, one request at a time."""

import asyncio
import contextlib
import itertools
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from adapters.files.plant.fleet import known_to_the_core
from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link
from adapters.mqtt.messages import Malformed, Presence, read
from adapters.mqtt.topics import Topics
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.json_values import parse
from adapters.vda5050.master import MalformedMessage, MasterCodec
from adapters.vda5050.profile import Profile
from controller.commands import Ask, Drive, Request
from controller.events import ActionStatus, Mode, VehicleConnection, VehicleDescribed, VehicleReported
from controller.model.plant import Plant, Vehicle

ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)
_SENDS = 3
_ID_DIGITS = 6  # few, since its factsheet may come late


class Session:
    """`patience` is how many seconds the vehicle may take to answer."""

    def __init__(
        self, plant: Plant, vehicle: Vehicle, profile: Profile, broker: Broker, patience: float
    ) -> None:
        self.plant = plant
        self.vehicle = vehicle
        self.kind = vehicle.type  # with the settings that the trial has found
        self.profile = profile
        self.patience = patience
        self.state = VehicleReported(vehicle.name)  # the latest
        self.history: list[VehicleReported] = []
        self.routes: dict[str, list[str]] = {}  # the released nodes of each order, by index
        self.handlings: set[str] = set()  # the ids of the picks and drops that were sent
        self.version: object = None
        self.connection: VehicleConnection | None = None
        self.described: VehicleDescribed | None = None
        # The last status seen of each action, since some vehicles stop listing them.
        self.statuses: dict[str, ActionStatus] = {}
        self.unreadable: dict[str, str] = {}  # by topic
        self.daemon: Presence | None = None
        self._codec = MasterCodec(plant, {vehicle.type.name: profile})
        self._latest: dict[str, bytes] = {}
        self._ids = itertools.count(int(time.time() * 1000))
        self._news = asyncio.Event()
        self._presence = Topics(plant.name).controller
        topics = [self.topic(name) for name in ("factsheet", "connection", "state")]
        self.link = Link(
            broker,
            f"shopfleet-commission-{secrets.token_hex(4)}",
            subscriptions=[(self._presence, 1), *((t, self._codec.subscriptions[t]) for t in topics)],
            on_message=self._hear,
        )

    @property
    def factsheet(self) -> Factsheet:
        return self._codec.factsheet(self.vehicle.name)

    def topic(self, name: str) -> str:
        return self._codec.topic(self.vehicle.name, name)

    def new_id(self) -> str:
        lowest = 10 ** (min(self.factsheet.max_id_length or _ID_DIGITS, _ID_DIGITS) - 1)
        shown = {self.state.order, *self.state.actions}
        fresh = (
            str(lowest + number % (9 * lowest)) for number in itertools.islice(self._ids, len(shown) + 1)
        )
        name = next((each for each in fresh if each not in shown), str(lowest))
        self.statuses.pop(name, None)
        return name

    def complaints(self) -> str:
        return "; ".join(f"{e.kind} {e.text}".strip() for e in self.state.errors) or "it gives no reason"

    def has_shown(self, drive: Drive) -> bool:
        """At any time, since some vehicles blank an order's id at its end."""
        return any((s.order, s.update) == (drive.order, drive.update) for s in reversed(self.history))

    def use(self, profile: Profile) -> None:
        self.profile = profile
        self.kind = replace(self.kind, **known_to_the_core(profile))
        self._codec = MasterCodec(self.plant, {self.vehicle.type.name: profile})
        for topic, payload in self._latest.items():
            self._codec.decode(topic, payload)

    def send(self, command: Drive | Ask) -> None:
        """Nothing goes out in a mode that forbids it."""
        cancels = isinstance(command, Ask) and command.request is Request.CANCEL_ORDER
        if not (self.state.mode is Mode.AUTOMATIC or (cancels and self.state.mode is Mode.STEERED)):
            return
        if isinstance(command, Drive):
            self.routes.setdefault(command.order, [])[command.first_index :] = command.base
            if command.action:
                self.handlings.add(command.action.id)
        for message in self._codec.encode(command):
            self.link.publish(*message)

    def request(self, request: Request) -> Ask:
        return Ask(self.vehicle.name, self.new_id(), request)

    async def until(self, condition: Callable[[], object], seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._news.clear()
                    await self._news.wait()
        return bool(condition())

    async def follow(self, condition: Callable[[], object], seconds: float) -> bool:
        """Like `until`, but a state is asked for now and then, in case the one that matters was lost."""
        deadline = time.monotonic() + seconds
        while not await self.until(condition, min(self.patience, max(deadline - time.monotonic(), 0))):
            if time.monotonic() >= deadline:
                return False
            self.send(self.request(Request.REPORT))
        return True

    async def ask(self, request: Request, seconds: float) -> ActionStatus | None:
        return await self.deliver(self.request(request), seconds)

    async def deliver(self, ask: Ask, seconds: float) -> ActionStatus | None:
        """Send an instant action, and return its status once it has ended or the time is up.

        Returns None if the vehicle never listed it.
        """
        if await self._send_until_answered(ask, lambda: ask.id in self.statuses):
            await self.follow(
                lambda: self.statuses[ask.id] in ENDED or ask.id not in self.state.actions, seconds
            )
        return self.statuses.get(ask.id)

    async def order(self, drive: Drive) -> str | None:
        """Send an order. Returns why the vehicle does not take it, or None if it does."""
        known, before = set(self.state.errors), self.state

        def taken() -> bool:
            # One that blanks its orders may be done before its next state. It must not act twice.
            now = self.state
            acted = (now.loaded, now.charging) != (before.loaded, before.charging)
            return self.has_shown(drive) or bool((drive.action or drive.request) and not now.order and acted)

        def reasons(named: bool) -> list[str]:
            new = (error for error in self.state.errors if error not in known)
            return [f"{e.kind} {e.text}".strip() for e in new if e.order == drive.order or not named]

        await self._send_until_answered(drive, lambda: taken() or reasons(named=True))
        return None if taken() else "; ".join(reasons(named=False)) or "it gives no reason"

    async def _send_until_answered(self, command: Drive | Ask, answered: Callable[[], Any]) -> bool:
        for attempt in range(_SENDS):
            self.send(command)
            if attempt and isinstance(command, Drive):
                self.send(self.request(Request.REPORT))
            pause = max(self.patience / _SENDS, self.factsheet.min_order_interval)
            if await self.until(answered, pause):
                return True
        return False

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        self._news.set()
        if topic == self._presence:
            with contextlib.suppress(Malformed):
                presence = read(Presence, payload)
                self.daemon = None if presence.state == "offline" else presence
            return
        try:
            event = self._codec.decode(topic, payload)
        except MalformedMessage as error:
            self.unreadable[topic] = str(error)
            return
        self._latest[topic] = payload
        if isinstance(event, VehicleConnection):
            self.connection = event
        elif isinstance(event, VehicleDescribed):
            self.described = event
        elif event is not None and not retained:
            self.state, self.version = event, parse(payload).get("version")
            self.history.append(event)
            self.statuses.update(event.actions)
