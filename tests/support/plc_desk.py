"""A bridge in this process, and a test in the controller's place."""

import asyncio
import contextlib

from adapters.files.plant_loader import parse_plant
from adapters.mqtt import protocol
from adapters.mqtt.link import Link
from adapters.mqtt.topics import Topics
from adapters.plc.bridge import Bridge
from controller.commands import Process, Work
from controller.events import StationOffline, StationReported
from tests.support.waiting import until

TOPICS = Topics("tiny-shop")
BRACKET = Work("17", "BRACKET", 0, 120.0)
NO_NOTE = protocol.JobNote()


class Desk:
    """Keeps each station's last state, and sends SAW its work list until it is echoed, as the daemon does."""

    def __init__(self, broker):
        self.states, self.work = {}, None
        self._names = {TOPICS.state(name): name for name in ("SAW", "MILL")}
        subscriptions = [(topic, 1) for topic in self._names]
        self.link = Link(broker, "desk", subscriptions=subscriptions, on_message=self._hear)

    def _hear(self, topic, payload, retained):
        name = self._names[topic]
        state = self.states[name] = protocol.decode_state(name, payload)
        unanswered = self.work and isinstance(state, StationReported) and state.revision != self.work.revision
        if name == "SAW" and unanswered:
            self._send_work()

    def _send_work(self):
        self.link.publish(*protocol.encode_work(TOPICS, self.work, lambda job: self._note))

    def send(self, revision, work=(), requests=(), note=NO_NOTE):
        self._note = note
        self.work = Process("SAW", revision, work, requests)
        self._send_work()

    async def report(self, test=lambda report: True, station="SAW"):
        def found():
            state = self.states.get(station)
            return isinstance(state, StationReported) and test(state) and state

        return await until(found, 15, f"a report, after {self.states}")

    async def silence(self, station="SAW"):
        await until(lambda: self.states.get(station) == StationOffline(station), 15, "silence")


@contextlib.asynccontextmanager
async def bridging(shop, broker):
    bridge = Bridge("tiny-shop", parse_plant(shop).plc, broker)
    task = asyncio.create_task(bridge.run())
    try:
        yield bridge
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
