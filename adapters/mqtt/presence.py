"""Keeps two daemons from commanding one plant.

On each connection a daemon says `starting`, and one that is running answers. A retained `running` alone
proves nothing, since a power cut or a restored broker leaves one behind: it only makes the newcomer wait.
"""

import asyncio
import secrets
import socket
import time
from collections.abc import Callable
from typing import Literal

import structlog

from adapters.mqtt.link import Message
from adapters.mqtt.messages import Presence, read
from adapters.mqtt.topics import VERSION

ANSWER_WAIT = 1.5

log = structlog.get_logger()


class PresenceClaim:
    def __init__(
        self,
        topic: str,
        publish: Callable[[Message], object],
        on_won: Callable[[], None],
        on_lost: Callable[[Presence], None],
    ) -> None:
        self.instance = secrets.token_hex(6)
        self.held = False
        self._topic, self._publish, self._on_won, self._on_lost = topic, publish, on_won, on_lost
        self._since = time.time()
        self._predecessor = ""  # the instance that a retained message calls running
        self._timer: asyncio.TimerHandle | None = None  # set while we are starting

    def message(self, state: Literal["starting", "running", "offline"]) -> Message:
        presence = Presence(
            version=VERSION,
            state=state,
            instance=self.instance,
            host=socket.gethostname(),
            since=self._since,
            replaces=self._predecessor,
        )
        return Message(self._topic, presence.model_dump_json().encode(), qos=1, retain=state != "starting")

    def connected(self) -> None:
        self._publish(self.message("starting"))
        self._wait(3 * ANSWER_WAIT, self._warn_of_no_echo)

    def disconnected(self) -> None:
        self.held = False
        self._predecessor = ""
        self._stop_waiting()

    def resign(self) -> None:
        if self.held:
            self._publish(self.message("offline"))
        self.disconnected()

    def hear(self, payload: bytes, retained: bool) -> None:
        """Take in a message from the presence topic. Raises `Malformed` if it cannot be read."""
        other = read(Presence, payload)
        if other.instance == self.instance:
            self._hear_ourselves(other, retained)
        elif other.state != "running":
            if self.held:  # answer a newcomer, or overwrite another daemon's late will
                self._publish(self.message("running"))
        elif retained:
            self._predecessor = other.instance
        elif self.held and self._outranks(other):
            self._publish(self.message("running"))
        else:
            self.disconnected()
            self._on_lost(other)

    def _hear_ourselves(self, ours: Presence, retained: bool) -> None:
        if ours.state == "offline" and self.held:  # the broker has sent the will of our previous connection
            self._publish(self.message("running"))
        elif ours.state == "starting" and not retained and self._timer is not None:
            # The broker sends what it has retained first, so by now we have seen it.
            self._wait(ANSWER_WAIT if self._predecessor else 0.0, self._win)

    def _outranks(self, other: Presence) -> bool:
        """Whether we stay and the other running daemon must stop. Both of them apply this same rule.

        A daemon that was replaced while it was frozen has missed events, so it loses. Otherwise the one that
        started first wins.
        """
        if self.instance == other.replaces or self._predecessor == other.instance:
            return self._predecessor == other.instance
        return (self._since, self.instance) < (other.since, other.instance)

    def _win(self) -> None:
        self._timer = None
        self.held = True
        self._publish(self.message("running"))
        self._on_won()

    def _warn_of_no_echo(self) -> None:
        log.warning("the broker does not pass on what we publish; check its ACL", topic=self._topic)
        self.connected()

    def _wait(self, seconds: float, then: Callable[[], None]) -> None:
        self._stop_waiting()
        self._timer = asyncio.get_running_loop().call_later(seconds, then)

    def _stop_waiting(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
