"""Keeps two daemons from commanding one plant, and two bridges from serving one station.

On each connection a process says `starting`, and from when it holds the claim it repeats `running`. Each
message carries its sender's standing. Whoever hears of a higher standing than its own gives way, and
whoever hears of a lower one answers.

Two can never both give way. A standing never falls, so a message, however late, understates its sender, and
the highest of all hears of none above it. Nor can two both stay, since `running` is repeated until it gets
through.

A retained `running` proves nothing, since a power cut or a restored broker leaves one behind. It only makes
the newcomer wait for an answer.
"""

import asyncio
import secrets
import socket
import time
from collections.abc import Callable
from typing import Literal, Protocol

from adapters.mqtt.link import Message
from adapters.mqtt.messages import Presence, Standing, read
from adapters.mqtt.topics import VERSION

ANSWER_WAIT = 1.5  # longer than the pause between two attempts to reconnect
REPEAT_EVERY = 2.0

State = Literal["starting", "running", "offline"]


class Timer(Protocol):
    def cancel(self) -> None: ...


class Claimant(Protocol):
    """The process that makes a claim."""

    def publish(self, message: Message) -> object: ...

    def standing(self) -> Standing:
        """What it has of the plant's history. The claim fills in `commanded` and `took_over`."""

    def on_won(self) -> None: ...

    def on_lost(self, rival: Presence) -> None: ...

    def on_no_echo(self) -> None:
        """The broker has not passed our own message back, so no rival can hear us either."""


def outranks(one: Presence, other: Presence) -> bool:
    """Whether `one` stays and `other` gives way. Both of them apply this same rule."""
    if one.standing is None or other.standing is None:  # release 0.1.0 knows only this much
        if other.instance == one.replaces or one.instance == other.replaces:
            return other.instance == one.replaces
        return (one.since, one.instance) < (other.since, other.instance)
    if _share_a_store(one, other):
        return one.standing.term > other.standing.term
    return _rank(one, one.standing) > _rank(other, other.standing)


def _share_a_store(one: Presence, other: Presence) -> bool:
    """If so, the database has decided between them already."""
    ours, theirs = one.standing, other.standing
    return bool(ours and theirs and ours.store and ours.store == theirs.store and ours.term != theirs.term)


def _rank(presence: Presence, standing: Standing) -> tuple[object, ...]:
    has_jobs = standing.first_job is not None and (standing.durable or standing.commanded)
    return (
        has_jobs and standing.durable,
        has_jobs,
        standing.commanded,  # an old store that is started by mistake must not evict the plant's daemon
        standing.durable,
        -(standing.first_job or 0.0) if has_jobs else 0.0,  # the longer history
        standing.took_over,  # one that was replaced while it was away has missed events
        -presence.since,
        presence.instance,
    )


class PresenceClaim:
    def __init__(
        self,
        topic: str,
        claimant: Claimant,
        repeats_topic: str | None = None,
        call_later: Callable[[float, Callable[[], None]], Timer] | None = None,
    ) -> None:
        self.instance = secrets.token_hex(6)
        self.held = False
        self._topic, self._repeats_topic, self._claimant = topic, repeats_topic or topic, claimant
        self._call_later = call_later or asyncio.get_running_loop().call_later
        self._since = time.time()
        self._commanded, self._took_over = False, 0.0
        self._starting = self._echoed = self._after_outage = False
        self._predecessor: Presence | None = None  # another that is said to be running
        self._last_holder: Presence | None = None  # another that has run since we last did
        self._timer: Timer | None = None

    def message(self, state: State) -> Message:
        payload = self._presence(state).model_dump_json().encode()
        return Message(self._topic, payload, qos=1, retain=state != "starting")

    def connected(self) -> None:
        self._starting, self._echoed = True, False
        self._say("starting")
        self._wait(3 * ANSWER_WAIT, self._miss_echo)

    def disconnected(self) -> None:
        # When a broker comes back, the daemon that has the plant may be a little later than a newcomer.
        self._after_outage = not self._commanded
        self.held = self._starting = False
        self._predecessor = None
        self._stop_waiting()

    def resign(self) -> None:
        if self.held:
            self._say("offline")
        self.disconnected()

    def assume(self) -> None:
        """Hold the claim from now on."""
        if (last := self._last_holder) is not None:  # later than it, even if our clock is behind
            self._took_over = max(
                self._took_over, time.time(), last.standing.took_over + 1 if last.standing else 0
            )
        self.held = self._commanded = True
        self._starting, self._last_holder = False, None
        self._say("running")
        self._wait(REPEAT_EVERY, self._repeat)
        self._claimant.on_won()

    def hear(self, payload: bytes, retained: bool) -> Presence:
        """Take in a message from the presence topic. Raises `Malformed` if it cannot be read."""
        other = read(Presence, payload)
        if other.instance == self.instance:
            self._hear_ourselves(other, retained)
        else:
            self._hear_another(other, retained)
        return other

    def _hear_ourselves(self, ours: Presence, retained: bool) -> None:
        if ours.state == "offline" and self.held:  # the broker has sent the will of our previous connection
            self._say("running")
        elif ours.state == "starting" and not retained and self._starting and not self._echoed:
            self._echoed = True  # the broker sends what it has retained first, so by now we have seen it
            self._wait(ANSWER_WAIT if self._may_get_an_answer() else 0.0, self.assume)

    def _may_get_an_answer(self) -> bool:
        if self._predecessor is None:
            return self._after_outage
        ours = self._presence("starting")
        return not (_share_a_store(ours, self._predecessor) and outranks(ours, self._predecessor))

    def _hear_another(self, other: Presence, retained: bool) -> None:
        if (self.held or self._starting) and not retained and self._must_yield_to(other):
            self.disconnected()
            self._after_outage, self._last_holder = False, other
            self._claimant.on_lost(other)
        elif self.held:  # answer it, or overwrite what it has left retained
            self._say("running")
        elif other.state == "running":
            self._predecessor = self._last_holder = other
        elif other.state == "offline":
            self._last_holder = self._last_holder or other
            if not self._starting and self._predecessor and self._predecessor.instance == other.instance:
                self._predecessor = None
        elif self._starting and other.standing is not None:
            self._say("starting")  # it may have subscribed too late for our first

    def _must_yield_to(self, other: Presence) -> bool:
        if other.state == "offline":
            return False
        if other.standing is None and not (self._commanded and other.state == "running"):
            return other.state == "running"  # release 0.1.0 never gives way to one that is starting
        return outranks(other, self._presence("running"))

    def _presence(self, state: State) -> Presence:
        standing = self._claimant.standing()
        ours = {"commanded": standing.commanded or self._commanded, "took_over": self._took_over}
        return Presence(
            version=VERSION,
            state=state,
            instance=self.instance,
            host=socket.gethostname(),
            since=self._since,
            replaces=self._predecessor.instance if self._predecessor else "",
            standing=standing.model_copy(update=ours),
        )

    def _say(self, state: State) -> None:
        self._claimant.publish(self.message(state))

    def _repeat(self) -> None:
        self._claimant.publish(Message(self._repeats_topic, self.message("running").payload))
        self._wait(REPEAT_EVERY, self._repeat)

    def _miss_echo(self) -> None:
        self.connected()
        self._claimant.on_no_echo()

    def _wait(self, seconds: float, then: Callable[[], None]) -> None:
        self._stop_waiting()
        self._timer = self._call_later(seconds, then)

    def _stop_waiting(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
