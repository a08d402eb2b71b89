"""What passes is retried, what lasts leaves the service stopped, and what dies takes the daemon down."""

import asyncio
import contextlib
import os
import socket
import sqlite3
import threading
from dataclasses import replace

import aiomqtt
import pytest
from structlog.testing import capture_logs

from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link
from adapters.store.directory import StateDirectory
from adapters.supervision import PartDied, stop_on_death, vital_task
from adapters.web.listening import listen_patiently
from adapters.web.settings import WebSettings
from controller.errors import InputError
from shopfleet.cli.remote import daemon_at
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.replay import Replay
from tests.support.cable import Cable
from tests.support.daemon_process import DaemonProcess
from tests.support.served_shop import PRODUCT, TOPICS, daemon_on, tiny_recipe
from tests.support.waiting import until

KILLS_A_THREAD = """
import threading

class Policy:
    def decide(self, shop):
        if shop.waiting("IN", 1):
            threading.Thread(target=lambda: 1 / 0, name="helper").start()
        return []
"""


@contextlib.asynccontextmanager
async def refusing(port, code):
    """A broker whose accounts are not up. It gives a list that grows with each refusal."""
    refused = []

    async def refuse(reader, writer):
        await reader.read(4096)
        writer.write(bytes([0x20, 2, 0, code]))
        writer.close()
        refused.append(code)

    async with await asyncio.start_server(refuse, "127.0.0.1", port):
        yield refused


@pytest.mark.parametrize("code", [3, 4, 5], ids=["unavailable", "bad password", "not authorised"])
async def test_a_refusal_that_passes_is_retried(mosquitto, code):
    mosquitto.stop()

    async def run():
        async with daemon_on(replace(mosquitto.broker, patience=60)) as daemon:
            await until(lambda: not daemon.health.not_ready())

    async with refusing(mosquitto.port, code) as refused:
        starting = asyncio.create_task(run())
        await until(lambda: len(refused) > 1 or starting.done())
    mosquitto.start()
    await starting


async def test_a_refusal_that_lasts_is_a_wrong_setting(mosquitto):
    mosquitto.stop()
    async with refusing(mosquitto.port, 5) as refused:
        with pytest.raises(InputError, match="refused a client with no user name"):
            async with Daemon(tiny_recipe(), replace(mosquitto.broker, patience=1)).running():
                pass
    assert len(refused) > 1


async def test_a_port_that_is_taken_for_a_moment_is_waited_for():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = WebSettings("127.0.0.1", taken.getsockname()[1])
        with pytest.raises(InputError, match="Address already in use"):
            await listen_patiently(settings, 0.1, asyncio.Event())
        asyncio.get_running_loop().call_later(0.2, taken.close)
        with await listen_patiently(settings, 60, asyncio.Event()) as listener:
            assert listener.getsockname()[1] == settings.port


@contextlib.contextmanager
def held_by_another_program(state):
    StateDirectory(state).close()
    with contextlib.closing(sqlite3.connect(state / "state.db", isolation_level=None)) as database:
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        yield


def held_by_a_daemon(state):
    return contextlib.closing(StateDirectory(state))


@pytest.mark.parametrize("held", [held_by_a_daemon, held_by_another_program])
async def test_a_store_that_is_held_for_a_while_is_waited_for(broker, state, held):
    async def run():
        async with daemon_on(replace(broker, patience=60), state) as daemon:
            return daemon.health.not_ready()

    with held(state), capture_logs() as logs:
        starting = asyncio.create_task(run())
        await until(lambda: any(log["event"] == "cannot start yet" for log in logs))
    assert await starting == []


async def test_a_signal_ends_the_wait(broker, state):
    with held_by_a_daemon(state), pytest.raises(InputError, match="in use by another daemon"):
        daemon = Daemon(tiny_recipe(), replace(broker, patience=3600), state)
        daemon.stop()
        async with asyncio.timeout(30), daemon.running():
            pass


async def test_a_broker_that_is_too_slow_is_named_with_the_step_and_the_setting(broker):
    async with Cable(broker.port) as cable:
        for step, packet in (("connecting", 0x20), ("subscribing", 0x90)):
            cable.delay = lambda data, packet=packet: 1.5 if data[0] == packet else 0
            slow = Broker("127.0.0.1", cable.port, timeout=1)
            async with Link(slow, "slow", subscriptions=[("t", 0)]) as link:
                await until(lambda: link.trouble == f"{step} took more than 1 s, the --broker-timeout")  # noqa: B023
        async with Link(replace(slow, timeout=30), "patient", subscriptions=[("t", 0)]) as link:
            await link.ready(30)


async def test_a_fault_in_the_stores_thread_stops_the_daemon(broker, client, state, monkeypatch):
    async with daemon_on(broker, state) as daemon:
        monkeypatch.setattr(StateDirectory, "commit", lambda *_: 1 / 0)
        client.send(TOPICS.submit, job="a", product=PRODUCT)
        with pytest.raises(PartDied, match="the store's thread has died"):
            await asyncio.wait_for(daemon.wait(), 30)
    assert not client.on(TOPICS.status("a"))


async def _divide():
    return 1 / 0


@pytest.mark.parametrize(
    "start",
    [
        lambda: threading.Thread(target=lambda: 1 / 0).start(),
        lambda: vital_task(_divide(), "chore"),
        lambda: asyncio.get_running_loop().call_later(0, lambda: 1 / 0),
    ],
    ids=["thread", "task", "timer"],
)
async def test_any_part_that_dies_is_noticed(start):
    failures = []
    with stop_on_death(failures.append):
        start()
        (failure,) = await until(lambda: failures)
    assert isinstance(failure, PartDied)
    assert "ZeroDivisionError" in str(failure)


async def test_a_dead_thread_ends_the_process_with_the_status_that_is_restarted(mosquitto, client, tmp_path):
    (tmp_path / "faulty.py").write_text(KILLS_A_THREAD)
    flags = ("--broker", mosquitto.url, "--policy", "faulty:Policy")
    with DaemonProcess(tmp_path / "log", "tiny-shop", *flags, environment={"PYTHONPATH": tmp_path}) as daemon:
        await until(lambda: "running" in [message["state"] for message in client.on("/controller")], 60)
        client.send(TOPICS.submit, job="a", product=PRODUCT)
        assert await daemon.exit_status() == 1
        assert daemon.logged("a part has died")[0]["part"] == "the thread 'helper' has died"


async def test_names_of_files_need_not_be_utf8(broker, client, tmp_path):
    name = os.fsdecode(b"s\xe4ge")
    async with daemon_on(broker, tmp_path / name, replace(tiny_recipe(), file=f"{name}.yaml")):
        assert (await client.submit("a"))["status"] == "accepted"
    assert {step.same for step in Replay(tmp_path / name)} == {True}


async def test_a_password_without_tls_is_warned_of(mosquitto, tmp_path):
    (tmp_path / "password").write_text("s3cret\n")
    login = ("--broker-user", "daemon", "--broker-password-file", tmp_path / "password")
    with DaemonProcess(tmp_path / "log", "tiny-shop", "--broker", mosquitto.url, *login) as daemon:
        await daemon.logs("started")
        assert daemon.logged(
            f"the password for {mosquitto.url} crosses the network unencrypted; use mqtts://"
        )
    assert "s3cret" not in daemon.log.read_text()


@pytest.mark.parametrize(
    ("url", "warned"),
    [("shop.invalid:8080", True), ("https://shop.invalid", False), ("http://127.0.0.1:8080", False)],
)
def test_a_token_that_would_leave_this_computer_without_tls_is_warned_of(url, warned, monkeypatch, caplog):
    monkeypatch.setenv("SHOPFLEET_TOKEN", "t" * 32)
    with daemon_at(url, None, None):  # nothing is asked, so no connection is made
        assert ("the token for http://shop.invalid:8080 crosses" in caplog.text) == warned
        assert bool(caplog.records) == warned


async def test_a_refusal_reaches_a_subscriber_at_qos_1(mosquitto, client):
    async with (
        daemon_on(mosquitto.broker),
        aiomqtt.Client("127.0.0.1", mosquitto.port) as subscriber,
        asyncio.timeout(30),
    ):
        await subscriber.subscribe(TOPICS.refused, qos=2)
        client.send(TOPICS.cancel, job="nobody")
        client.link.publish(TOPICS.submit, b"not json", 1)
        assert [(await anext(subscriber.messages)).qos for _ in range(2)] == [1, 1]
