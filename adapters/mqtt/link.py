"""A connection to the broker that comes back by itself whenever it is lost."""

import asyncio
import contextlib
import math
import random
import time
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Self

from adapters.mqtt.broker import Broker
from adapters.mqtt.client import CONNECTION_ERRORS, Client, Receiver, as_refusal
from adapters.supervision import vital_task
from controller.errors import InputError

FIRST_RETRY, LAST_RETRY = 0.05, 1.0


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Link:
    """`async with Link(...) as link` keeps it connected. Every callback runs on the loop and must not block.

    `on_connect` runs after each connection, once the subscriptions stand. `on_disconnect` gets the reason
    when a connection is lost, and when an attempt fails for a new reason. Leaving the block sends what is
    queued and suppresses the will; leaving it after `cut` does not. The broker may deny us the topics in
    `optional`.
    """

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        *,
        subscriptions: Sequence[tuple[str, int]] = (),
        optional: Collection[str] = (),
        on_message: Receiver = lambda topic, payload, retained: None,
        on_connect: Callable[[], None] = lambda: None,
        on_disconnect: Callable[[str], None] = lambda reason: None,
        will: Message | None = None,
        keepalive: float = 15,
    ) -> None:
        self.broker = broker
        self.will = will  # read at each connection
        self._client_id = client_id
        self._subscriptions = list(subscriptions)
        self._optional = optional
        self._on_message = on_message
        self._on_connect = on_connect
        self._on_disconnect = on_disconnect
        self._keepalive = math.ceil(keepalive)
        self._client: Client | None = None
        self._connected = asyncio.Event()
        self.trouble = ""  # why there is no connection, once an attempt has failed
        self.refusal: InputError | None = None  # set if the broker refused the last attempt
        self.refused_since: float | None = None  # the first refusal since the last connection
        self._away_until = 0.0
        self._task: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        self._task = vital_task(self._keep_connected(), f"mqtt {self._client_id}")
        return self

    async def __aexit__(self, *_: object) -> None:
        client = self._client
        if client is not None and await client.drain():
            async with client.closing_after_broker():
                await self.abandon()
        else:  # there is no broker, or none that answers
            await self.abandon()

    async def abandon(self) -> None:
        """Leave without waiting for the broker. The connection's task sends DISCONNECT on its way out."""
        assert self._task is not None
        while not self._task.done():  # Python 3.11's wait_for can swallow a cancellation
            self._task.cancel()
            await asyncio.wait([self._task], timeout=0.5)
        if not self._task.cancelled():
            self._task.result()

    @property
    def connected(self) -> bool:
        return self._connected.is_set()

    def lasting_refusal(self) -> InputError | None:
        """The broker's refusal, once it has outlasted our patience. Its accounts may just not be up yet."""
        since = self.refused_since
        return (
            self.refusal if since is not None and time.monotonic() - since >= self.broker.patience else None
        )

    async def ready(self, timeout: float | None = None) -> None:
        """Wait for a connection. A lasting refusal, or the timeout, raises `InputError`."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while not self.connected:
            if self._task is not None and self._task.done():
                self._task.result()
            if refusal := self.lasting_refusal():
                raise refusal
            if deadline is not None and self.refusal is None and time.monotonic() > deadline:
                raise InputError(
                    f"no broker answers at {self.broker.url} ({self.trouble or 'timed out'}); "
                    "start it, or correct --broker"
                )
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(0.05):
                    await self._connected.wait()

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> bool:
        """Send without waiting. Returns False if the message is lost, as it is without a connection."""
        return self._client is not None and self._client.send(topic, payload, qos, retain)

    async def confirm(self) -> bool:
        """Make a round trip. If it succeeds, all that the broker had for us before has arrived."""
        client = self._client
        if client is None or not self.connected:
            return False
        try:
            await client.subscribe(self._subscriptions[:1])
        except CONNECTION_ERRORS:
            if client is self._client:
                self.cut()
        return client is self._client

    def cut(self, seconds: float = 0.0) -> None:
        """Break the connection as a failing radio would, so that the will is sent, and stay away a while."""
        self._away_until = time.monotonic() + seconds
        if self._client is not None:
            self._client.cut()
            self._client = None
            self._connected.clear()

    async def _keep_connected(self) -> None:
        pause = FIRST_RETRY
        while True:
            began = time.monotonic()
            reason = await self._connect_once()
            if self.refusal is not None and self.refused_since is None:
                self.refused_since = time.monotonic()
            if reason != self.trouble:
                self.trouble = reason
                self._on_disconnect(reason)
            pause = FIRST_RETRY if time.monotonic() - began > 2 * LAST_RETRY else min(2 * pause, LAST_RETRY)
            await asyncio.sleep(max(pause * random.uniform(0.5, 1), self._away_until - time.monotonic()))

    async def _connect_once(self) -> str:
        """Hold one connection for as long as it lasts, and say why it ended."""
        client = Client(self.broker, self._client_id, self.will, self._keepalive, self._on_message)
        step = "connecting"
        try:
            async with client:
                self._client, step = client, "subscribing"
                await client.subscribe_to_all(self._subscriptions, self._optional)
                self.trouble, self.refusal, self.refused_since = "", None, None
                self._connected.set()
                self._on_connect()
                await client.wait_until_lost()
        except InputError as error:
            self.refusal = error
            return str(error)
        except CONNECTION_ERRORS as error:
            self.refusal = as_refusal(self.broker, error)
            if self.refusal is None and "timed out" in str(error) and not self.connected:
                return f"{step} took more than {self.broker.timeout:g} s, the --broker-timeout"
            return str(self.refusal or error)
        finally:
            self._client = None
            self._connected.clear()
            client.release()
        return "the connection was lost"
