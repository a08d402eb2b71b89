"""A single connection to the broker. This is the only file that knows aiomqtt and paho.

aiomqtt spends a task on every message received and sent, and paho reads one packet for each turn of the
loop. `Client` hands messages straight to a callback, and reads all that has arrived. For that it overrides
aiomqtt's private callbacks, and uses three private parts of paho for which there is no public hook:
`_handle_on_message`, the length of `_out_packet`, and `_sock_close`. So pyproject.toml admits only the minor
versions of both that have been tried.
"""

import asyncio
import contextlib
import logging
import socket
import ssl
import sys
import time
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from functools import partial
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from adapters.mqtt.broker import Broker
from adapters.supervision import vital_task
from controller.errors import InputError

MAX_UNSENT = 20_000  # beyond this the broker is not keeping up, and a message counts as lost
READ_BURST = 500  # packets for one turn of the loop
TOPICS_PER_SUBSCRIBE = 100
CLOSE_WAIT = 2.0  # seconds that the broker gets to close the connection after our DISCONNECT

_SILENT = logging.Logger("aiomqtt", logging.CRITICAL)

Receiver = Callable[[str, bytes, bool], None]
"""Takes the topic, the payload, and whether the broker had retained it from before we subscribed."""

CONNECTION_ERRORS = (aiomqtt.MqttError, OSError)


def as_refusal(broker: Broker, error: BaseException) -> InputError | None:
    """Returns the error to show if this lasts and a setting must be wrong, or None for any other failure."""
    if isinstance(error, MqttConnectError) and error.rc in (4, 5, 134, 135):
        who = f"user {broker.username!r}" if broker.username else "a client with no user name"
        return InputError(
            f"{broker.url} refused {who}; "
            "check --broker-user, --broker-password-file and the broker's accounts"
        )
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLError):
        cause = cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return InputError(
            f"the certificate of {broker.url} is not trusted ({cause.verify_message.rstrip('.')}); "
            "give its CA's certificate with --broker-ca, and use the host name that it was issued for"
        )
    reason = getattr(cause, "reason", None) or ""
    if "ALERT" in reason:
        alert = reason.rpartition("ALERT_")[2].replace("_", " ").lower()
        return InputError(
            f"{broker.url} refused our certificate ({alert}); "
            "give one from a CA that it trusts with --broker-cert and --broker-key"
        )
    if reason == "WRONG_VERSION_NUMBER":
        return InputError(f"{broker.url} does not speak TLS; use its TLS port, or mqtt://")
    return None


class Client(aiomqtt.Client):
    def __init__(
        self,
        broker: Broker,
        client_id: str,
        will: tuple[str, bytes, int, bool] | None,
        keepalive: int,
        receiver: Receiver,
    ) -> None:
        super().__init__(
            broker.host,
            broker.port,
            identifier=client_id,
            username=broker.username,
            password=broker.password,
            tls_context=broker.tls,
            will=aiomqtt.Will(*will) if will else None,
            keepalive=keepalive,
            timeout=broker.timeout,
            logger=_SILENT,
            max_inflight_messages=1000,
            max_queued_outgoing_messages=MAX_UNSENT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._broker_url = broker.url
        self._receiver = receiver
        self._received = 0
        self._last_to_acknowledge: Any = None  # a broker acknowledges in order
        self._waits_to_write = False
        self._released = False
        self._tls_error: BaseException | None = None
        self._paho: Any = self._client
        self._paho.connect_timeout = broker.timeout
        self._paho.disable_logger()
        # Nothing uses this callback, and paho builds two costly objects for each call.
        self._paho.on_publish = None
        # paho's topic matcher leaves a reference cycle for each message, and collecting them stalls the loop.
        self._paho._handle_on_message = partial(self._on_message, None, None)  # type: ignore[method-assign]
        if broker.tls is not None:
            self._paho.on_log = self._note_tls_error

    async def subscribe_to_all(
        self, subscriptions: Sequence[tuple[str, int]], optional: Collection[str]
    ) -> None:
        for start in range(0, len(subscriptions), TOPICS_PER_SUBSCRIBE):
            topics = list(subscriptions[start : start + TOPICS_PER_SUBSCRIBE])
            for (topic, _), code in zip(topics, await self.subscribe(topics), strict=False):
                if getattr(code, "is_failure", False) and topic not in optional:
                    raise InputError(f"{self._broker_url} does not let us read {topic}; correct its ACL")

    def send(self, topic: str, payload: bytes, qos: int, retain: bool) -> bool:
        if self._disconnected.done() or len(self._paho._out_packet) >= MAX_UNSENT:
            return False
        sent = self._paho.publish(topic, payload, qos, retain)
        if qos and not sent.rc:
            self._last_to_acknowledge = sent
        return not sent.rc

    async def wait_until_lost(self) -> None:
        await asyncio.wait([self._disconnected])

    async def drain(self, seconds: float = 1.0) -> bool:
        """Wait until all that is queued has been sent and acknowledged. Returns whether it has."""
        deadline = time.monotonic() + seconds
        while self._paho.want_write() or not self._is_acknowledged():
            if self._disconnected.done() or time.monotonic() > deadline:
                return False
            await asyncio.sleep(0.005)
        return True

    def _is_acknowledged(self) -> bool:
        return self._last_to_acknowledge is None or bool(self._last_to_acknowledge.is_published())

    @contextlib.asynccontextmanager
    async def closing_after_broker(self) -> AsyncIterator[None]:
        """Send DISCONNECT inside this block. The connection then stays open until the broker closes it.

        paho closes its socket as soon as it has written DISCONNECT. If the broker is still delivering
        messages, the closed socket answers with a reset, and the broker publishes our will without having
        read the DISCONNECT. So we hold a duplicate of the socket, and discard whatever still arrives.
        """
        sock = self._paho.socket()
        if sock is None:
            yield
            return
        with socket.fromfd(sock.fileno(), sock.family, sock.type) as duplicate:
            duplicate.setblocking(False)
            yield
            deadline = self._loop.time() + CLOSE_WAIT
            with contextlib.suppress(TimeoutError, OSError):
                async with asyncio.timeout_at(deadline):
                    while await self._loop.sock_recv(duplicate, 1 << 16):
                        if self._loop.time() > deadline:  # the timeout cannot fire while data keeps coming
                            break

    def cut(self) -> None:
        self._fail(ConnectionAbortedError("the connection was cut"))
        self._paho._sock_close()

    def release(self) -> None:
        """Close the socket and read the errors, both of which aiomqtt omits after a failed attempt."""
        self._released = True
        self._paho._sock_close()
        for future in (self._connected, self._disconnected):
            if future.done() and not future.cancelled():
                future.exception()

    def _fail(self, error: BaseException) -> None:
        """Fail everything that is waiting. aiomqtt would let a connect or subscribe run into its timeout."""
        failure = aiomqtt.MqttError(str(error))
        failure.__context__ = self._tls_error or error
        waits: list[asyncio.Future[Any]] = [self._connected, self._disconnected]
        for future in (*waits, *self._pending_subscribes.values()):
            if not future.done():
                future.set_exception(failure)

    def _note_tls_error(self, client: Any, userdata: Any, level: int, text: str) -> None:
        # In TLS 1.3 a refused client certificate shows only at the first read, and paho only logs it.
        if isinstance(error := sys.exception(), ssl.SSLError):
            self._tls_error = error

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, code: Any, properties: Any = None
    ) -> None:
        if code.is_failure:
            self._fail(ConnectionResetError("the broker closed the connection"))
        else:
            super()._on_disconnect(client, userdata, flags, code, properties)

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        self._received += 1
        try:
            self._receiver(message.topic, message.payload, bool(message.retain))
        except Exception as error:  # one bad message must not cost the connection
            self._loop.call_exception_handler({"message": "a message was not handled", "exception": error})

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        self._loop.call_soon_threadsafe(self._watch, sock)  # paho calls this from the thread that connects

    def _watch(self, sock: Any) -> None:
        if self._released:
            self._paho._sock_close()
        elif sock.fileno() >= 0:
            self._loop.add_reader(sock.fileno(), self._read)
            self._misc_task = vital_task(self._misc_loop(), "mqtt keep-alive")

    def _read(self) -> None:
        try:
            for _ in range(READ_BURST):
                before = self._received
                self._paho.loop_read()
                if self._received == before:
                    break
        except Exception as error:
            self._fail(error)
            return
        sock = self._paho.socket()
        if isinstance(sock, ssl.SSLSocket) and sock.pending():
            self._loop.call_soon(self._read)  # the selector cannot see bytes that TLS has already decrypted

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._connected.done():
            self._loop.call_soon(self._write, sock)
        else:
            self._loop.call_soon_threadsafe(self._write, sock)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._waits_to_write and sock.fileno() >= 0:
            self._loop.remove_writer(sock.fileno())
        self._waits_to_write = False

    def _write(self, sock: Any) -> None:
        """Write at once, and ask the selector only if the socket is full."""
        try:
            self._paho.loop_write()
        except Exception as error:
            self._fail(error)
            return
        if self._paho.want_write() and not self._waits_to_write and sock.fileno() >= 0:
            self._waits_to_write = True
            self._loop.add_writer(sock.fileno(), self._write, sock)
