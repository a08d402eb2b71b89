"""A network that loses, repeats and delays messages, for runs on the virtual clock."""

import random
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from simpy import Environment

from simulator.clock import after

Message = TypeVar("Message")


@dataclass(frozen=True, slots=True)
class LinkFaults:
    """The probability of each fault, for each message.

    As on MQTT, one device's messages keep their order, except for the stale copies.
    """

    loss: float = 0.0
    repeat: float = 0.0
    delay: float = 0.0
    stale: float = 0.0  # a device's report comes once more, after newer ones
    max_delay: float = 5.0


class Link(Generic[Message]):
    def __init__(
        self, env: Environment, faults: LinkFaults, luck: random.Random, receive: Callable[[Message], None]
    ) -> None:
        self._env = env
        self._faults = faults
        self._random = luck
        self._receive = receive
        self._queues: dict[str, deque[Message]] = {}

    def send(self, device: str, message: Message, *, reliable: bool = False, is_report: bool = False) -> None:
        faults, chance = self._faults, self._random.random
        if not reliable and chance() < faults.loss:
            return
        copies = 2 if chance() < faults.repeat else 1
        for _ in range(copies):
            if device in self._queues:
                self._queues[device].append(message)
            elif chance() < faults.delay:
                self._queues[device] = deque([message])
                after(self._env, chance() * faults.max_delay, lambda: self._flush(device))
            else:
                self._receive(message)
        if is_report and chance() < faults.stale:
            after(self._env, chance() * faults.max_delay, lambda: self._receive(message))

    @contextmanager
    def faultless(self, device: str) -> Iterator[None]:
        """Deliver what the device has under way, and for now lose and delay nothing."""
        self._flush(device)
        faults, self._faults = self._faults, LinkFaults()
        try:
            yield
        finally:
            self._faults = faults

    def _flush(self, device: str) -> None:
        for message in self._queues.pop(device, ()):
            self._receive(message)
