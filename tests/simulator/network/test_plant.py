"""The virtual plant on a broker, with the test as its controller."""

import asyncio
import contextlib
import json

import pytest

from adapters.mqtt import protocol
from adapters.mqtt.link import Link
from adapters.mqtt.topics import Topics
from adapters.vda5050.master import MasterCodec
from controller.commands import Action, Ask, Drive, Handling, JobStatus, JobUpdate, Request
from controller.events import ActionStatus, VehicleReported
from simulator.intake import Arrival
from simulator.network.devices import vehicle_codec
from simulator.network.plant import Radio, VirtualPlant
from tests.support.mosquitto import Mosquitto
from tests.support.vda5050 import small_fleet
from tests.support.waiting import until

TOPICS = Topics("small")
SHOP = small_fleet("2.1", "3.0")


class Bench:
    def __init__(self, mosquitto, **options):
        self.mosquitto = mosquitto
        self.plant = VirtualPlant(SHOP, mosquitto.broker, **({"speed": 1000, "job_prefix": ""} | options))
        self.codec = MasterCodec(SHOP.plant, {})
        self.heard = []
        self.link = Link(
            mosquitto.broker,
            "test",
            subscriptions=[("#", 1)],
            on_message=lambda topic, payload, _: self.heard.append((topic, payload)),
        )

    def on(self, ending):
        return [json.loads(payload) for topic, payload in self.heard if topic.endswith(ending)]

    def controller(self, state, instance="first"):
        presence = {"version": 1, "state": state, "instance": instance}
        self.link.publish(TOPICS.controller, json.dumps(presence).encode(), 1, True)

    def send(self, command):
        self.link.publish(*self.codec.encode(command)[0])

    def accept(self, job):
        self.link.publish(*protocol.encode_status(TOPICS, JobUpdate(job, "MOVE", JobStatus.ACCEPTED)))

    async def pass_time(self, seconds):
        end = self.plant.world.now + seconds
        await until(lambda: self.plant.world.now > end)


@pytest.fixture
def start(tmp_path):
    @contextlib.asynccontextmanager
    async def started(**options):
        with Mosquitto(tmp_path) as mosquitto:
            bench = Bench(mosquitto, **options)
            async with bench.link:
                await bench.link.ready(30)
                bench.task = asyncio.create_task(bench.plant.run())
                await until(bench.plant.connected.is_set)
                yield bench
                bench.plant.stop()
                await bench.task

    return started


async def test_its_clock_waits_for_a_controller_and_a_new_one_gets_the_waiting_jobs_again(start):
    async with start(jobs=[Arrival("MOVE", at=10)]) as bench:
        await until(lambda: bench.on("V1/state") and bench.on("M1/state"))
        assert bench.plant.world.now == 0
        bench.controller("running")
        await until(lambda: bench.on("submit"))
        bench.accept("1")
        await until(lambda: not bench.plant.world.intake.unanswered)
        bench.heard.clear()
        bench.controller("running", "second")
        assert (await until(lambda: bench.on("submit")))[0]["job"] == "1"


async def test_a_standstill_counts_only_under_a_controller(start):
    async with start(jobs=[Arrival("MOVE")], speed=5000) as bench:
        bench.controller("running")
        bench.accept("1")
        bench.controller("offline")
        await until(lambda: bench.plant.world.floor.open_jobs and not bench.plant.controller_online)
        bench.send(Ask("V1", "1", Request.REPORT))
        bench.plant.world.referee.patience = 2000
        await bench.pass_time(3000)
        assert not bench.plant.summary().violations
        bench.controller("running", "second")
        await until(bench.task.done)
        assert [violation.kind for violation in bench.task.result().violations] == ["standstill"]


async def test_a_rebooting_vehicle_leaves_its_will_and_comes_back(start):
    async with start() as bench:
        bench.controller("running")
        bench.plant.act(lambda: bench.plant.world.vehicles["V2"].reboot(100))
        await until(lambda: len(bench.on("V2/connection")) >= 3)
        states = [message["connectionState"] for message in bench.on("V2/connection")]
        assert states[:3] == ["ONLINE", "CONNECTION_BROKEN", "ONLINE"]


async def test_every_device_announces_itself_to_a_restarted_broker(start):
    async with start() as bench:
        bench.mosquitto.restart(kill=True)
        bench.heard.clear()
        for ending in ("V1/connection", "V2/factsheet", "M1/state", "M2/state"):
            await until(lambda ending=ending: bench.on(ending))


async def test_rubbish_is_refused_and_the_plant_goes_on(start):
    async with start() as bench:
        for topic in (
            TOPICS.work("M1"),
            TOPICS.controller,
            TOPICS.status("x"),
            bench.codec.topic("V1", "order"),
        ):
            bench.link.publish(topic, b"[1,")
        errors = await until(lambda: [error for state in bench.on("V1/state") for error in state["errors"]])
        assert errors[0]["errorType"] == "validationError"
        bench.send(Drive("V1", "1", 0, 0, ("P1", "A")))
        await until(lambda: bench.on("V1/state")[-1]["lastNodeId"] == "A")


async def test_a_poor_radio_loses_and_repeats_states(start):
    async with start(radio=Radio(state_interval=0.005, loss=0.3, repeat=0.3)) as bench:
        await until(lambda: len(bench.on("V1/state")) > 50)
        counts = [state["headerId"] for state in bench.on("V1/state")]
        assert len(set(counts)) < len(counts)
        assert len(set(counts)) <= counts[-1] - counts[0]


async def test_a_real_vehicle_is_left_alone_but_takes_parts_and_can_be_hit(start):
    async with start(jobs=[Arrival("MOVE")], external=["V2", "M2"]) as bench:
        world = bench.plant.world
        bench.controller("running")
        await until(lambda: bench.on("submit") and bench.on("V1/state"))
        assert not bench.on("V2/connection") + bench.on("M2/state")
        bench.send(Drive("V2", "1", 0, 0, ("A", "IN"), action=Action("2", Handling.PICK, "1", "MOVE", "IN")))
        beside_v1 = world.vehicles["V1"].snapshot().position
        report = VehicleReported("V2", "1", actions={"2": ActionStatus.FINISHED}, position=beside_v1)
        bench.link.publish(*vehicle_codec(world, "V2", {}).state(report, []))
        await until(lambda: world.floor.parts["1"].place == "V2")
        await bench.pass_time(1)
        assert [violation.kind for violation in bench.plant.summary().violations] == ["collision"]
