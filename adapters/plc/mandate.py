"""One bridge to a station. Any other stays a spare, and takes over when that one leaves or falls silent."""

import asyncio
from collections.abc import Callable

import structlog

from adapters.mqtt import presence
from adapters.mqtt.link import Message
from adapters.mqtt.messages import Presence, Standing

log = structlog.get_logger()


class Mandate:
    """This bridge's claim to one station. `changed` is set whenever `held` may have changed."""

    def __init__(self, station: str, topic: str, publish: Callable[[Message], object]) -> None:
        self.topic = topic
        self.changed = asyncio.Event()
        self.rival: Presence | None = None  # the bridge that we have given way to
        self._station, self._publish = station, publish
        self._claim = presence.PresenceClaim(topic, self)
        self._silence: asyncio.TimerHandle | None = None
        self._unheard = False  # the broker drops what we say on the topic

    @property
    def held(self) -> bool:
        return self._claim.held

    def connected(self) -> None:
        self._stop_watching()
        self._claim.connected()
        if self._unheard:
            self._claim.assume()

    def disconnected(self) -> None:
        self._stop_watching()
        self._claim.disconnected()
        self.changed.set()

    def resign(self) -> None:
        self._stop_watching()
        self._claim.resign()

    def hear(self, payload: bytes, retained: bool) -> None:
        """Raises `Malformed` if the message cannot be read."""
        other = self._claim.hear(payload, retained)
        self._unheard = False
        if self._silence is not None and self.rival is not None and not retained:
            if other.state == "running":
                self._watch(other)
            elif other.state == "offline" and other.instance == self.rival.instance:
                self.connected()

    def _watch(self, rival: Presence) -> None:
        self._stop_watching()
        self.rival = rival
        self._silence = asyncio.get_running_loop().call_later(2.5 * presence.REPEAT_EVERY, self.connected)

    def _stop_watching(self) -> None:
        if self._silence is not None:
            self._silence.cancel()
            self._silence = None

    # What the presence claim asks and reports

    def publish(self, message: Message) -> None:
        self._publish(message)

    def standing(self) -> Standing:
        return Standing()  # a bridge keeps no history

    def on_won(self) -> None:
        if self.rival is not None:
            log.info("taking over from the other bridge", station=self._station)
        self.rival = None
        self.changed.set()

    def on_lost(self, rival: Presence) -> None:
        log.warning(
            "another bridge serves this station; waiting as a spare", station=self._station, host=rival.host
        )
        self._watch(rival)
        self.changed.set()

    def on_no_echo(self) -> None:
        """An ACL may be older than the topic, and the station must still be served."""
        log.warning("a second bridge would go unnoticed; let us read and write this topic", topic=self.topic)
        self._unheard = True
        self._claim.assume()
