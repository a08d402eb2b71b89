import asyncio
import contextlib
import gc
import os
import signal

import pytest

from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import embedded_broker, free_port
from adapters.mqtt.link import Link, Message
from controller.errors import InputError
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import until


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request, tmp_path):
    if request.param == "embedded":
        with embedded_broker() as broker:
            yield broker
    else:
        with Mosquitto(tmp_path) as mosquitto:
            yield mosquitto.broker


def listener(broker, heard, **options):
    return Link(
        broker, "listener", subscriptions=[("t/#", 1)], on_message=lambda *m: heard.append(m), **options
    )


async def test_messages_arrive_whole_and_in_order(broker):
    heard = []
    payloads = [b"%d" % n * (20_000 if n % 50 == 0 else 1) for n in range(600)]
    async with listener(broker, heard) as link, Link(broker, "talker") as talker:
        await asyncio.gather(link.ready(10), talker.ready(10))
        assert all(talker.publish("t/a", payload) for payload in payloads)
        await until(lambda: len(heard) == len(payloads))
    assert heard == [("t/a", payload, False) for payload in payloads]


async def test_messages_leave_nothing_for_the_cycle_collector(broker):
    heard = []
    async with listener(broker, heard) as link:
        await link.ready(10)
        gc.collect()
        gc.disable()
        try:
            for _ in range(500):
                link.publish("t/a", b"state")
            await until(lambda: len(heard) == 500)
            assert gc.collect() < 250
        finally:
            gc.enable()


async def test_a_cut_sends_the_will_and_a_goodbye_does_not(broker):
    heard = []
    async with listener(broker, heard) as link:
        await link.ready(10)
        async with Link(broker, "device", will=Message("t/will", b"gone", 1)) as device:
            await device.ready(10)
            device.cut(0.3)
            assert not device.publish("t/a", b"lost")
            await until(lambda: heard)
            await device.ready(10)
            device.publish("t/a", b"bye", qos=1)
        await until(lambda: len(heard) == 2)
        link.publish("t/a", b"end")
        await until(lambda: len(heard) == 3)
    assert [payload for _, payload, _ in heard] == [b"gone", b"bye", b"end"]


@contextlib.contextmanager
def frozen(mosquitto):
    """The broker gets no processor time, as can happen on a busy host."""
    mosquitto.process.send_signal(signal.SIGSTOP)
    os.waitpid(mosquitto.process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        mosquitto.process.send_signal(signal.SIGCONT)


async def test_a_goodbye_sends_no_will_while_the_broker_still_has_messages_to_deliver(tmp_path):
    heard, will = [], Message("t/will", b"gone", 1)
    with Mosquitto(tmp_path) as mosquitto:
        broker = mosquitto.broker
        async with listener(broker, heard) as link, Link(broker, "a") as first, Link(broker, "b") as second:
            device = await Link(broker, "device", subscriptions=[("news", 0)], will=will).__aenter__()
            await asyncio.gather(*(each.ready(10) for each in (link, first, second, device)))
            link.publish("t/a", b"start")  # once this is back, the broker has done with the device's socket
            await until(lambda: heard)
            # The broker reads one packet of a client in each turn. On waking, it therefore delivers the
            # news to the device, and reads its last message, before it comes to the DISCONNECT.
            with frozen(mosquitto):
                assert first.publish("news", b"1") and second.publish("news", b"2")
                assert device.publish("t/a", b"bye")
                leaving = asyncio.create_task(device.__aexit__())
                await until(lambda: not device.connected)
            await leaving
            await until(lambda: "Client device " in mosquitto.log.read_text())
            link.publish("t/a", b"end")
            await until(lambda: heard[-1][1] == b"end")
    assert [payload for _, payload, _ in heard] == [b"start", b"bye", b"end"]


async def test_a_goodbye_does_not_wait_for_ever_on_a_frozen_broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        device = await Link(mosquitto.broker, "device").__aenter__()
        await device.ready(10)
        with frozen(mosquitto):
            await asyncio.wait_for(device.__aexit__(), 20)
    assert not device.connected


async def test_a_retained_message_is_marked(broker):
    async with Link(broker, "talker") as talker:
        await talker.ready(10)
        talker.publish("t/a", b"old", qos=1, retain=True)
    heard = []
    async with listener(broker, heard):
        assert await until(lambda: heard) == [("t/a", b"old", True)]


async def test_it_subscribes_again_after_a_broker_restart(tmp_path):
    heard, changes = [], []
    with Mosquitto(tmp_path) as mosquitto:
        hooks = {"on_connect": lambda: changes.append("up"), "on_disconnect": changes.append}
        async with listener(mosquitto.broker, heard, **hooks) as link:
            await link.ready(10)
            mosquitto.restart(kill=True)
            await until(lambda: changes.count("up") == 2)
            link.publish("t/a", b"back")
            await until(lambda: heard)
    assert changes[:2] == ["up", "the connection was lost"]


async def test_an_absent_broker_is_named():
    broker = Broker(port=free_port())
    async with Link(broker, "lonely") as link:
        with pytest.raises(InputError, match=f"no broker answers at {broker.url}.*refused"):
            await link.ready(0.3)
