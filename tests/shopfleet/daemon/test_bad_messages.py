"""Arbitrary bytes and mutated messages on every topic that the daemon reads."""

import asyncio
import copy
import json
import pickle
import random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adapters.mqtt.broker import Broker
from adapters.mqtt.messages import Standing
from adapters.web.backend import Counters
from shopfleet.daemon.gateway import Gateway
from shopfleet.daemon.wire import UNREADABLE, Wire
from tests.support.served_shop import TOPICS, daemon_on, plant_on, tiny_recipe
from tests.support.waiting import until

ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2**31,
    2**64,
    -1e308,
    1e308,
    0.5,
    "",
    "x",
    "\0",
    "\ud800",
    "é" * 999,
    [],
    [[]],
    {},
]
ODD_VALUES += [
    [None],
    [{}],
    float("nan"),
    float("inf"),
    "9999-12-31T23:59:59-23:00",
    "0001-01-01T00:00:00+23:00",
]
ODD_VALUES += ["SAW", "a", "FAILED", "FINISHED", "MANUAL"]


def places(value):
    for key in (
        list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    ):
        yield value, key
        yield from places(value[key])


def mutate(payload, luck):
    if luck.random() < 0.25:
        at = luck.randrange(len(payload))
        return payload[:at] + luck.choice([b"", luck.randbytes(1) + payload[at + 1 :], payload[at + 3 :]])
    message = json.loads(payload)
    for _ in range(luck.randint(1, 2)):
        holder, key = luck.choice(list(places(message)))
        if luck.random() < 0.25 and len(holder) > 1:
            del holder[key]
        else:
            holder[key] = copy.deepcopy(luck.choice(ODD_VALUES))
    return json.dumps(message).encode()


WIRE = Wire(tiny_recipe().plant_file, float)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=100, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.binary(min_size=1) | JSON.map(lambda value: json.dumps(value).encode()))
def test_arbitrary_payloads_are_refused_by_every_reader(payload):
    for source in WIRE.sources.values():
        try:
            event = source.decode(payload)
        except UNREADABLE:
            continue
        assert source.kind == "factsheet", event  # any object is one that says nothing


@pytest.mark.parametrize(
    "payload", [b"[" * 100_000, b'{"a":' * 30_000, b" " * 2_000_000, b"9" * 100_000], ids=len
)
async def test_huge_and_deep_payloads_are_counted_and_dropped(broker, client, payload):
    async with daemon_on(broker) as daemon:
        topics = [topic for topic, _ in WIRE.subscriptions]
        for topic in topics:
            daemon.gateway.receive(topic, payload, False)
        await until(lambda: daemon.counters.rejected.total() == len(topics))
        assert (await client.submit("a"))["status"] == "accepted"


async def test_mutated_messages_crash_nothing_and_invalid_ones_change_nothing(broker, client, state):
    async with daemon_on(broker, state) as daemon:
        async with plant_on(broker):
            await client.submit("a", priority=1, due="2030-01-01T00:00:00Z")
            client.send(TOPICS.cancel, job="z")
            await client.finished("a")
        await client.submit("b")
        samples = {}
        for topic, payload in client.heard:
            if topic in WIRE.sources:
                samples.setdefault(topic, []).append(payload)
        assert {WIRE.sources[topic].kind for topic in samples} == {s.kind for s in WIRE.sources.values()}

        luck, gateway, valid, invalid = random.Random(7), daemon.gateway, 0, 0
        for number in range(2500):
            topic = luck.choice(list(samples))
            before = pickle.dumps(daemon.controller) if number % 10 == 0 else None
            rejected, handled = daemon.counters.rejected.total(), []
            forget = daemon.events.observe(lambda event, *_, handled=handled: handled.append(event))
            gateway.receive(topic, mutate(luck.choice(samples[topic]), luck), False)
            gateway._handle_queued()
            forget()
            if daemon.counters.rejected.total() > rejected:
                invalid += 1
                assert not handled
                assert before is None or before == pickle.dumps(daemon.controller)
            else:
                valid += 1
            if number % 50 == 0:
                await asyncio.sleep(0.002)
                gateway._handle_queued()
                await until(lambda: not gateway._inbox)
        assert min(valid, invalid) > 500
        assert daemon.health.not_ready() == []
        assert (await client.submit("c"))["status"] == "accepted"
        daemon.stop()
        await daemon.wait()


async def test_mutated_claims_crash_nothing():
    rivals, counters, luck = [], Counters(), random.Random(1)
    listener = type("Listener", (), {"on_rival": rivals.append, "standing": Standing})()
    gateway = Gateway(Broker(), WIRE, counters, listener)  # never connected
    claim = json.dumps(
        {"version": 1, "state": "running", "instance": "b", "since": 1.0, "host": "h"}
    ).encode()
    for _ in range(500):
        gateway.claim.connected()
        before = len(rivals), counters.rejected["controller"]
        gateway.receive(TOPICS.controller, mutate(claim, luck) or b"?", False)
        assert (len(rivals) - before[0], counters.rejected["controller"] - before[1]) in ((1, 0), (0, 1))
    assert 0 < len(rivals) < 250


async def test_a_state_swollen_by_days_of_finished_requests_is_still_read(broker, client):
    async with daemon_on(broker) as daemon:
        async with plant_on(broker):
            topic, payload = await until(
                lambda: next(
                    (
                        each
                        for each in client.heard
                        if each[0].startswith("uagv") and each[0].endswith("/state")
                    ),
                    None,
                )
            )
        state = json.loads(payload)
        state["headerId"] += 10_000
        state["actionStates"] = [
            {"actionId": str(n), "actionType": "stateRequest", "actionStatus": "FINISHED"}
            for n in range(20_000)
        ]
        swollen = json.dumps(state).encode()
        assert len(swollen) > 1_500_000
        daemon.gateway.receive(topic, swollen, False)
        vehicles = daemon.controller.shop.vehicles.values()
        await until(
            lambda: any(each.report and each.report.sequence == state["headerId"] for each in vehicles)
        )
        assert not daemon.counters.rejected
