"""One daemon to a state directory, and one to a plant."""

import asyncio
import os

import pytest

from adapters.mqtt import presence
from adapters.mqtt.broker import Broker
from adapters.store import directory
from controller.errors import InputError
from tests.support.cable import Cable
from tests.support.served_shop import TOPICS, daemon_on, tiny_recipe
from tests.support.waiting import until


async def test_a_second_daemon_is_kept_out_of_the_state_directory(broker, state, monkeypatch):
    monkeypatch.setattr(directory, "LOCK_WAIT", 0.05)
    async with daemon_on(broker, state):
        with pytest.raises(InputError, match=rf"in use by another daemon \(process {os.getpid()}\)"):
            async with daemon_on(broker, state):
                pass


async def test_a_second_daemon_for_the_plant_sends_no_command(broker, client):
    async with daemon_on(broker) as first:
        with pytest.raises(InputError, match=r"another daemon, on host .* commands tiny-shop"):
            async with daemon_on(broker):
                pass
        assert (await client.submit("a"))["status"] == "accepted"
        assert first.health.not_ready() == []
        spoken = {
            m["state"] for m in client.on("/controller") if m["instance"] != first.gateway.claim.instance
        }
        assert spoken == {"starting"}
        assert len(client.on(TOPICS.status("a"))) == 1


async def test_another_plant_may_share_the_broker(broker):
    other = tiny_recipe(("name: tiny-shop", "name: 车间/2"))
    async with daemon_on(broker) as first, daemon_on(broker, recipe=other) as second:
        assert first.health.not_ready() == second.health.not_ready() == []


async def test_a_dead_daemons_retained_claim_and_late_will_do_no_harm(broker, client, monkeypatch):
    monkeypatch.setattr(presence, "ANSWER_WAIT", 0.1)
    client.send(TOPICS.controller, retain=True, state="running", instance="dead")
    await until(lambda: client.heard)
    async with daemon_on(broker) as daemon:
        await until(lambda: len(client.on("/controller")) == 3)
        assert client.on("/controller")[-1]["replaces"] == "dead"
        client.heard.clear()
        client.send(TOPICS.controller, retain=True, state="offline", instance="dead")
        await until(lambda: [m["state"] for m in client.on("/controller")] == ["offline", "running"])
        assert daemon.health.not_ready() == []


@pytest.mark.parametrize("replaced", [False, True])
async def test_of_two_that_run_the_older_stays_unless_it_was_replaced(broker, client, replaced):
    async with daemon_on(broker) as daemon:
        await until(lambda: len(client.on("/controller")) == 2)
        ours = daemon.gateway.claim.instance
        client.send(TOPICS.controller, state="running", instance="b", since=4e9, replaces=ours * replaced)
        if replaced:
            with pytest.raises(InputError, match="another daemon"):
                await asyncio.wait_for(daemon.wait(), 30)
        else:
            await until(lambda: [m["instance"] for m in client.on("/controller")][2:] == ["b", ours])
            assert daemon.health.not_ready() == []


def through(cable):
    return Broker("127.0.0.1", cable.port)


async def assert_evicted(daemon):
    with pytest.raises(InputError, match="another daemon"):
        await asyncio.wait_for(daemon.wait(), 30)


async def test_two_that_missed_each_others_start_leave_the_one_with_the_jobs(broker, client, tmp_path):
    async with (
        Cable(broker.port) as first_cable,
        Cable(broker.port) as second_cable,
        daemon_on(through(first_cable), tmp_path / "first") as first,
    ):
        await client.submit("a")
        first_cable.stall()
        async with daemon_on(through(second_cable), tmp_path / "second") as second:
            second_cable.stall()
            first_cable.pull()
            await until(lambda: not first.gateway.claim.held)
            first_cable.mend()
            await until(lambda: first.gateway.claim.held)
            second_cable.pull()  # so it never hears what the first has said
            second_cable.mend()
            await assert_evicted(second)
        assert (await client.submit("b"))["status"] == "accepted"


@pytest.mark.parametrize("stray_has_a_store", [False, True])
async def test_a_stray_that_reaches_the_broker_first_gives_way(broker, client, tmp_path, stray_has_a_store):
    async with Cable(broker.port) as cable, daemon_on(through(cable), tmp_path / "real") as real:
        await client.submit("a")
        cable.pull()
        async with daemon_on(broker, tmp_path / "stray" if stray_has_a_store else None) as stray:
            cable.mend()
            await assert_evicted(stray)
        await until(lambda: not real.health.not_ready())
        assert (await client.submit("b"))["status"] == "accepted"


async def test_the_daemon_with_the_jobs_restarts_past_a_stray(broker, client, state):
    async with daemon_on(broker, state):
        await client.submit("a")
    async with daemon_on(broker) as stray, daemon_on(broker, state) as real:
        await assert_evicted(stray)
        assert list(real.controller.shop.jobs.open) == ["a"]
