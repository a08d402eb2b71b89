"""One daemon to a state directory, and one to a plant."""

import asyncio
import os

import pytest

from adapters.mqtt import presence
from adapters.store import directory
from controller.errors import InputError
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
