"""The tiny shop under a daemon in this process, with a client that hears all that the broker carries."""

import asyncio
import contextlib
import json
import math

from adapters.mqtt.link import Link
from adapters.mqtt.topics import Topics
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.recipe import Recipe
from shopfleet.examples import locate
from simulator.network.plant import VirtualPlant
from tests.support.waiting import until

SPEED = 1000


def tiny_recipe(*edits, **fields):
    """Each edit replaces some text of the plant file. Its timeouts are short, so that tests are."""
    text = (
        locate("tiny-shop").read_text()
        + "\ncontrol: {policy: nearest, timeouts: {resend: 0.3, roll_call: 1}}\n"
    )
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return Recipe("tiny-shop.yaml", text, **{"speed": SPEED, **fields})


PLANT = tiny_recipe().plant_file.plant
PRODUCT = next(iter(PLANT.products))
TOPICS = Topics(PLANT.name)


@contextlib.asynccontextmanager
async def daemon_on(broker, state_dir=None, recipe=None, **options):
    async with Daemon(recipe or tiny_recipe(), broker, state_dir, **options).running() as daemon:
        await until(lambda: daemon.gateway.claim.held)
        yield daemon


@contextlib.asynccontextmanager
async def plant_on(broker, speed=SPEED, **options):
    """No job arrives by itself."""
    plant = VirtualPlant(tiny_recipe().plant_file, broker, speed=speed, jobs=[], **options)
    plant.world.referee.patience = math.inf
    running = asyncio.create_task(plant.run())
    try:
        await until(plant.connected.is_set)
        yield plant
    finally:
        plant.stop()
        assert (await running).violations == []


class Client:
    def __init__(self, broker):
        self.heard = []
        self.link = Link(broker, f"test-{id(self)}", subscriptions=[("#", 1)], on_message=self._hear)

    async def __aenter__(self):
        await self.link.__aenter__()
        await self.link.ready(30)
        return self

    async def __aexit__(self, *_):
        await self.link.__aexit__()

    def _hear(self, topic, payload, retained):
        self.heard.append((topic, payload))

    def on(self, ending):
        return [json.loads(payload) for topic, payload in self.heard if topic.endswith(ending)]

    def send(self, topic, retain=False, **fields):
        assert self.link.publish(topic, json.dumps({"version": 1, **fields}).encode(), 1, retain)

    async def submit(self, job, product=PRODUCT, **fields):
        """The status that answers."""
        before = len(self.on(TOPICS.status(job)))
        self.send(TOPICS.submit, job=job, product=product, **fields)
        return (await until(lambda: self.on(TOPICS.status(job))[before:], what=f"news of {job}"))[0]

    async def finished(self, *jobs):
        def done():
            return all(any(s["status"] == "finished" for s in self.on(TOPICS.status(job))) for job in jobs)

        await until(done, 60, f"the end of {jobs}")
