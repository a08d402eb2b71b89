"""The presence rule on a virtual clock, behind a broker that loses, delays, repeats and reorders messages."""

import heapq
import itertools
import random
from types import SimpleNamespace

import pytest

from adapters.mqtt import presence
from adapters.mqtt.messages import Standing
from adapters.mqtt.presence import PresenceClaim

STORM, LATEST, CALM = 30.0, 20.0, 15.0  # seconds


class Network:
    """Until `storm_ends`, anything may happen to a message. After that it takes a millisecond."""

    def __init__(self, seed, monkeypatch, storm_ends=STORM):
        self.luck, self.now, self.storm_ends = random.Random(seed), 0.0, storm_ends
        self.loss = self.luck.choice([0, 0.2, 0.6, 1])
        self.daemons, self.retained, self.published = [], [], 0
        self._timers, self._order = [], itertools.count()
        # No two clocks agree, and each may be set at any time.
        wall = SimpleNamespace(time=lambda: 1e9 + self.now + self.luck.uniform(-60, 60))
        monkeypatch.setattr(presence, "time", wall)
        monkeypatch.setattr(
            presence, "secrets", SimpleNamespace(token_hex=lambda size: self.luck.randbytes(size).hex())
        )

    def call_later(self, seconds, then):
        timer = SimpleNamespace(then=then)
        timer.cancel = lambda: setattr(timer, "then", lambda: None)
        heapq.heappush(self._timers, (self.now + seconds, next(self._order), timer))
        return timer

    def run(self, seconds):
        end = self.now + seconds
        while self._timers and self._timers[0][0] <= end:
            self.now, _, timer = heapq.heappop(self._timers)
            timer.then()
        self.now = end

    def carry(self, then):
        if self.now >= self.storm_ends:
            self.call_later(0.001, then)
        elif self.luck.random() >= self.loss:
            for _ in range(self.luck.choice([1, 1, 1, 2])):
                self.call_later(self.luck.choice([0.001, 0.001, 2, LATEST / 2]) * self.luck.random(), then)

    def publish(self, message):
        self.published += 1
        self.carry(lambda: self._distribute(message))

    def _distribute(self, message):
        if message.retain:
            self.retained.append(message.payload)
        for daemon in self.daemons:
            daemon.deliver(message.payload, retained=False)

    def restore_broker(self):
        """It comes back from an earlier save, and sends no wills."""
        del self.retained[self.luck.randint(0, len(self.retained)) :]
        for daemon in self.daemons:
            daemon.lose_link(will=False)

    def some_time(self):
        return self.luck.uniform(0, self.storm_ends - self.now)


class Daemon:
    """As the real one, it ends when it loses."""

    def __init__(self, network, durable, first_job=None):
        self.network, self.durable, self.first_job = network, durable, first_job
        self.alive, self.connection = True, None
        self.claim = PresenceClaim("controller", self, "alive", network.call_later)
        network.daemons.append(self)

    def connect(self):
        if self.alive and self.connection is None:
            self.connection = object()
            if self.network.retained:
                self.deliver(self.network.retained[-1], retained=True)
            self.claim.connected()

    def lose_link(self, will=True):
        if self.connection is not None:
            self.connection = None
            self.claim.disconnected()
            if will:
                self.network.publish(self.claim.message("offline"))
            self.network.call_later(self.network.some_time(), self.connect)

    def deliver(self, payload, retained):
        if connection := self.connection:
            self.network.carry(lambda: connection is self.connection and self.claim.hear(payload, retained))

    def take_a_job(self):
        self.first_job = self.first_job or 1e9 + self.network.now

    def publish(self, message):
        if self.connection:
            self.network.publish(message)

    def standing(self):
        return Standing(durable=self.durable, first_job=self.first_job)

    def on_lost(self, rival):
        self.alive, self.connection = False, None

    def on_won(self):
        pass

    def on_no_echo(self):
        pass


def weather(network, jobs_for):
    luck = network.luck
    for daemon in network.daemons:
        network.call_later(network.some_time(), daemon.connect)
        for _ in range(luck.randint(0, 4)):
            network.call_later(network.some_time(), daemon.lose_link)
        if daemon in jobs_for and luck.random() < 0.5:
            network.call_later(network.some_time(), daemon.take_a_job)
    for _ in range(luck.randint(0, 2)):
        network.call_later(network.some_time(), network.restore_broker)
    network.run(STORM + LATEST + CALM)


@pytest.mark.parametrize("count", [2, 3])
def test_any_order_of_lost_and_late_messages_leaves_exactly_one(count, monkeypatch):
    for seed in range(300):
        network = Network(seed, monkeypatch)
        for _ in range(count):
            durable = network.luck.random() < 0.5
            Daemon(network, durable, network.luck.choice([None, 1.0, 2.0]) if durable else None)
        weather(network, jobs_for=network.daemons)
        left = [daemon for daemon in network.daemons if daemon.alive]
        assert [daemon.claim.held for daemon in left] == [True], f"seed {seed}"
        network.published = 0
        network.run(5 * presence.REPEAT_EVERY)
        assert network.published <= 6, f"seed {seed}: it has not gone quiet"


def test_the_one_with_the_history_of_the_plant_always_stays(monkeypatch):
    for seed in range(300):
        network = Network(seed, monkeypatch)
        real = Daemon(network, durable=True, first_job=1.0)
        without_store, with_empty_store = Daemon(network, durable=False), Daemon(network, durable=True)
        weather(network, jobs_for=[without_store])
        assert real.claim.held and not without_store.alive and not with_empty_store.alive, f"seed {seed}"


@pytest.mark.parametrize(
    ("running", "newcomer", "newcomer_wins"),
    [
        ((True, 2.0), (True, 1.0), False),  # an old store is started by mistake
        ((True, None), (True, 1.0), True),  # the plant's store returns to find an empty one
        ((False, 2.0), (True, 1.0), True),
        ((False, 2.0), (True, None), False),
        ((False, None), (True, None), False),
        ((True, None), (False, None), False),
    ],
)
def test_on_a_sound_network_the_two_never_command_together(running, newcomer, newcomer_wins, monkeypatch):
    network = Network(0, monkeypatch, storm_ends=0)
    first, second = Daemon(network, *running), Daemon(network, *newcomer)
    first.connect()
    network.run(5)
    assert first.claim.held
    second.connect()
    for _ in range(5000):
        network.run(0.001)
        assert not (first.claim.held and second.claim.held)
    assert (first.alive, second.claim.held) == (not newcomer_wins, newcomer_wins)
