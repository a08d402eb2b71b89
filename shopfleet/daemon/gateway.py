"""The daemon's side of the broker: what comes in is queued, read and passed on; what goes out is counted."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

import structlog

from adapters.mqtt.broker import Broker
from adapters.mqtt.inbox import Arrival, Inbox
from adapters.mqtt.link import Link, Message
from adapters.mqtt.messages import Malformed, Presence, Standing
from adapters.mqtt.presence import PresenceClaim
from adapters.web.backend import Counters
from controller.events import Event
from shopfleet.daemon.wire import UNREADABLE, Outgoing, Source, Wire

SLICE = 0.008  # seconds of handling before the socket, the store and the console get their turn
COMPLAIN_EVERY = 10.0
MAX_UNSENT_STATUSES = 10_000

log = structlog.get_logger()

EventHandler = Callable[[Event, float], object]
"""Takes an event, and the monotonic time at which its message arrived."""


class Listener(Protocol):
    def on_link(self, trouble: str | None) -> None:
        """Report the link's trouble.

        None means that we are connected, and that no other daemon commands the plant.
        """

    def on_rival(self, rival: Presence) -> None: ...

    def standing(self) -> Standing: ...


class Gateway:
    def __init__(
        self, broker: Broker, wire: Wire, counters: Counters, listener: Listener, keepalive: float = 15
    ) -> None:
        self._wire, self._counters, self._listener = wire, counters, listener
        self._inbox = Inbox(depth=64 + len(wire.sources) // 2)
        self._waiting_timer: tuple[float, Callable[[], None]] | None = None
        self._unsent_statuses: deque[Outgoing] = deque(maxlen=MAX_UNSENT_STATUSES)
        self._loop = asyncio.get_running_loop()
        self._handle: EventHandler | None = None  # set while the gateway is open
        self._handling_due = False
        # For each cause, when it was last logged and how many have been dropped since.
        self._complained: dict[str, tuple[float, int]] = {}
        # Senders repeat their jobs whenever `controller` says running, so the repeats have their own topic.
        self.claim = PresenceClaim(wire.topics.controller, self, wire.topics.alive)
        self.link: Link = Link(
            broker,
            f"shopfleet-{self.claim.instance}",  # with a fixed id, a second daemon would throw the first off
            subscriptions=wire.subscriptions,
            optional=[wire.topics.announce, wire.topics.alive],  # an ACL may be older than these
            on_message=self.receive,
            on_connect=self.claim.connected,
            on_disconnect=self._link_lost,
            will=self.claim.message("offline"),
            keepalive=keepalive,
        )

    def open(self, handle: EventHandler) -> None:
        """Start to pass events to `handle`. Until now, messages have only been queued."""
        self._handle = handle
        self._handle_soon()

    def close(self) -> None:
        self._handle = None

    def after_reports(self, then: Callable[[], None]) -> None:
        """Call `then` once the reports that wait now are handled. It replaces an earlier such call.

        Timers take their turn this way. Otherwise an overloaded core would call devices silent, and send its
        commands again, while their answers wait here, and so add to its own load.
        """
        self._waiting_timer = (time.monotonic(), then)
        self._handle_soon()

    def send(self, messages: Iterable[Outgoing]) -> None:
        """Publish the messages.

        Without a link, job statuses wait for it. Other messages are lost, and the core sends them again.
        """
        for kind, message in messages:
            if self.claim.held and self.link.publish(*message):
                self._counters.sent[kind] += 1
            elif kind == "status" and not self.claim.held:
                self._unsent_statuses.append((kind, message))

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        source = self._wire.sources.get(topic)
        if not payload:
            return  # someone has cleared a retained message
        if source is None:
            self._hear_presence(topic, payload, retained)
            return
        self._counters.received[source.kind] += 1
        if len(payload) > source.largest:
            self._reject(topic, source, f"{len(payload):,} bytes is over the limit")
        elif retained and not source.trust_retained:
            if source.is_request:
                self._reject(
                    topic, source, "it was retained, so it may be old; publish it without the retain flag"
                )
        else:
            arrival = Arrival(topic, payload, time.monotonic())
            if not (self._inbox.put_request if source.is_request else self._inbox.put_snapshot)(arrival):
                self._note_dropped(
                    "overload", source.kind, {"topic": topic}, "more arrives than can be handled"
                )
            self._handle_soon()

    def _hear_presence(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic in (self._wire.topics.controller, self._wire.topics.alive):
            try:
                self.claim.hear(payload, retained)
            except Malformed as error:
                self._note_dropped(topic, "controller", {"topic": topic}, str(error))

    def _link_lost(self, reason: str) -> None:
        self.claim.disconnected()
        self._handle_soon()  # a timer may be waiting behind reports
        self._listener.on_link(reason)

    def _handle_soon(self) -> None:
        if not self._handling_due:
            self._handling_due = True
            self._loop.call_soon(self._handle_queued)

    def _handle_queued(self) -> None:
        self._handling_due = False
        until = time.monotonic() + SLICE
        while handle := self._handle:
            held = self.claim.held
            if self._waiting_timer and not (held and self._inbox.oldest_snapshot <= self._waiting_timer[0]):
                then, self._waiting_timer = self._waiting_timer[1], None
                then()
            elif held and (arrival := self._inbox.take()):
                self._pass_on(arrival, handle)
            else:
                return
            if time.monotonic() > until:
                self._handle_soon()
                return

    def _pass_on(self, arrival: Arrival, handle: EventHandler) -> None:
        source = self._wire.sources[arrival.topic]
        try:
            event = source.decode(arrival.payload)
        except UNREADABLE as error:
            self._reject(arrival.topic, source, str(error))
        except Exception as error:  # a fault in a reader, which has changed nothing in the core
            self._reject(arrival.topic, source, f"cannot be read ({error!r:.200})")
        else:
            if event is not None:
                handle(event, arrival.time)

    def _reject(self, topic: str, source: Source, problem: str) -> None:
        self._note_dropped(topic, source.kind, {"topic": topic, **source.about}, problem)
        if source.is_request:
            self.send([self._wire.refusal(source, problem)])

    def _note_dropped(self, cause: str, kind: str, about: dict[str, str], problem: str) -> None:
        """Count a dropped message.

        Each cause is logged only now and then, so that a flood cannot fill the log.
        """
        self._counters.rejected[kind] += 1
        now = time.monotonic()
        last, unlogged = self._complained.get(cause, (-COMPLAIN_EVERY, 0))
        if now - last < COMPLAIN_EVERY:
            self._complained[cause] = (last, unlogged + 1)
            return
        self._complained[cause] = (now, 0)
        more = {"unlogged": unlogged} if unlogged else {}
        log.warning("message dropped", problem=problem[:300], **about, **more)

    # What the presence claim asks and reports

    def publish(self, message: Message) -> None:
        self.link.publish(*message)

    def standing(self) -> Standing:
        return self._listener.standing()

    def on_won(self) -> None:
        news = list(self._unsent_statuses)
        self._unsent_statuses.clear()
        self.send(news)
        self._listener.on_link(None)
        self._handle_soon()

    def on_lost(self, rival: Presence) -> None:
        self._listener.on_rival(rival)

    def on_no_echo(self) -> None:
        topic = self._wire.topics.controller
        log.warning("the broker does not pass on what we publish; check its ACL", topic=topic)
