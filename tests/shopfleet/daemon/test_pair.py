"""`run --store` and `--standby` as users start them, on a real PostgreSQL.

tests/benchmarks/test_takeovers.py puts a pair through each fault in mid-production.
"""

import asyncio
import contextlib
import itertools

import httpx
import pytest
from typer.testing import CliRunner

from adapters.mqtt.embedded import free_port
from adapters.store import records
from shopfleet.cli.app import app
from tests.support.daemon_process import DaemonProcess
from tests.support.postgres import PASSWORD, PostgreSql
from tests.support.served_shop import PRODUCT, SPEED, TOPICS, plant_on, tiny_recipe
from tests.support.waiting import until

SLOW_TO_START_AND_THEN_HANGS = """
import time

from controller.jobs import intake
from controller.policies.baselines import Nearest as Policy
from controller.recovery import restoring
from shopfleet.daemon import pair

pair.LOOP_PATIENCE, restore = 2.0, restoring.restore
restoring.restore = lambda *arguments: time.sleep(3) or restore(*arguments)
intake.submit = lambda *_: time.sleep(600)
"""


@pytest.fixture(scope="module")
def server():
    with PostgreSql() as running:
        yield running


@pytest.fixture
def store(server):
    return server.new_database()


@pytest.fixture
def run(mosquitto, tmp_path):
    """Starts a daemon with these flags, and gives it a `console`."""
    numbers = itertools.count()

    def start(*flags, edits=(), speed=SPEED, **options):
        name, address = tmp_path / f"daemon-{next(numbers)}", f"127.0.0.1:{free_port()}"
        (plant := name.with_suffix(".yaml")).write_text(tiny_recipe(*edits).text)
        common = ("--broker", mosquitto.url, "--speed", speed, "--http", address)
        daemon = stack.enter_context(
            DaemonProcess(name.with_suffix(".log"), plant, *common, *flags, **options)
        )
        daemon.console = f"http://{address}/"
        return daemon

    with contextlib.ExitStack() as stack:
        yield start


async def answer(daemon, path, status, holding=""):
    """Wait for such an answer."""
    async with httpx.AsyncClient(trust_env=False, timeout=30) as http, asyncio.timeout(90):
        while True:
            assert daemon.process.poll() is None, daemon.log.read_text()[-3000:]
            with contextlib.suppress(httpx.TransportError):
                got = await http.get(daemon.console + path)
                if got.status_code == status and holding in got.text:
                    return got
            await asyncio.sleep(0.05)


async def assert_refused(daemon, problem):
    assert await daemon.exit_status() == 2
    assert problem in " ".join(daemon.log.read_text().split())
    assert "Traceback" not in daemon.log.read_text()


async def test_a_standby_takes_over(run, store, broker, client):
    leader = run("--store", store, "--standby")
    await answer(leader, "readyz", 200)
    await client.submit("a")
    standby = run("--store", store, "--standby")
    await answer(standby, "", 200, f'<a href="{leader.console}">')
    assert (await answer(standby, "readyz", 503)).json()["leader"]["console"] == leader.console
    await answer(standby, "api/v1/jobs", 503, leader.console)
    await answer(standby, "healthz", 200)
    assert len({message["instance"] for message in client.on("/controller")}) == 1

    leader.kill()
    await answer(standby, "readyz", 200)
    async with plant_on(broker):
        await client.finished("a")
    await answer(standby, "api/v1/jobs/a", 200, '"finished"')
    assert await standby.stop() == 0


async def test_a_long_start_keeps_the_lead_and_a_loop_that_hangs_loses_it(run, store, client, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_TO_START_AND_THEN_HANGS)
    leader = run("--store", store, "--policy", "slow:Policy", environment={"PYTHONPATH": tmp_path})
    await leader.logs("leading")
    standby = run("--store", store, "--standby")
    await leader.logs("started")
    await standby.logs("standing by")
    assert not leader.logged("no longer leading") and not standby.logged("leading")
    client.send(TOPICS.submit, job="a", product=PRODUCT)
    await answer(standby, "readyz", 200)


async def test_only_a_standby_for_the_same_plant_may_wait(run, store):
    leader = run("--store", store)
    await answer(leader, "readyz", 200)
    second = run("--store", store, "--lease", 1)
    stranger = run("--store", store, "--standby", edits=[("name: tiny-shop", "name: other")])
    await assert_refused(second, "stop that one, or add --standby")
    await assert_refused(stranger, "holds the plant 'tiny-shop'; give 'other' a database of its own")
    await answer(leader, "readyz", 200)


async def test_with_the_database_away_no_one_commands(run, server, store, broker, client):
    server.stop()
    try:
        daemon = run("--store", store, "--standby", "--start-patience", 0)
        await answer(daemon, "readyz", 503, "cannot use its database")
    finally:
        server.start()
    await answer(daemon, "readyz", 200)
    async with plant_on(broker, speed=20) as plant:
        await client.submit("a")
        await until(lambda: client.on("/order"))
        server.stop(crash=True)
        try:
            await answer(daemon, "readyz", 503, "cannot use its database")
            await until(lambda: client.on("/controller")[-1]["state"] == "offline")
            client.heard.clear()
            client.send(TOPICS.submit, job="b", product=PRODUCT)
            await until(lambda: [s["driving"] for s in client.on("/AGV1/state")[-2:]] == [False] * 2)
            await until(lambda: [s["driving"] for s in client.on("/AGV2/state")[-2:]] == [False] * 2)
            assert not (client.on("/order") or client.on("/work") or client.on(TOPICS.status("b")))
            assert plant.world.finished == 0
        finally:
            server.start()
        await until(lambda: client.on("/order"), 60)


async def test_the_password_comes_from_a_file(run, store, tmp_path):
    guarded = store.replace("plant@", "guarded@")
    (tmp_path / "right").write_bytes(f"{PASSWORD}\r\n".encode("utf-8-sig"))
    (tmp_path / "wrong").write_text("other\n")
    wrong = run("--store", guarded, "--store-password-file", tmp_path / "wrong", "--start-patience", 0.5)
    right = run("--store", guarded, "--store-password-file", tmp_path / "right")
    await assert_refused(wrong, "password authentication failed")
    await answer(right, "readyz", 200)
    assert f"the password for {guarded} crosses the network unencrypted" in right.log.read_text()
    assert "s3cret" not in right.log.read_text()


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (["--standby"], "--standby needs a store that two daemons share"),
        (["--store", "postgresql://me:s3cret@127.0.0.1/shop"], "use --store-password-file"),
        (["--store", "postgresql://127.0.0.1/shop?password=s3cret"], "use --store-password-file"),
        (["--store", "mysql://127.0.0.1/shop"], "is not a store's address"),
        (["--store", "postgresql://127.0.0.1:99999/shop"], "a port from 1 to 65535"),
    ],
)
async def test_a_wrong_store_is_explained(run, flags, problem):
    daemon = run(*flags)
    await assert_refused(daemon, problem)
    assert "s3cret" not in daemon.log.read_text()


async def test_a_live_plant_moves_to_postgresql_and_back(run, store, state, broker, client, tmp_path):
    jobs, steps = [f"Ölwanne {number}" for number in range(8)], []

    def shopfleet(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)))
        assert result.exit_code == 0, result.exception

    async def finish_a_job_and_stop(daemon):
        def finished():
            return sum(b'"finished"' in payload for topic, payload in client.heard if "/status/" in topic)

        before = finished()
        await until(lambda: finished() > before, 90)
        assert await daemon.stop() == 0
        assert plant.world.finished < len(jobs)

    async with plant_on(broker, speed=100, trace=steps.append) as plant:
        first = run("--state-dir", state, speed=100)
        await answer(first, "readyz", 200)
        for job in jobs:
            await client.submit(job)
        await finish_a_job_and_stop(first)

        shopfleet("move-store", state, store)
        await assert_refused(run("--state-dir", state), f"its plant has moved to {store}")
        second = run("--store", store, "--state-dir", state, speed=100)
        await answer(second, "api/v1/history?kind=job&search=ÖLWANNE", 200, "Ölwanne")
        await answer(second, "api/v1/report", 200, PRODUCT)
        shopfleet("backup", store, tmp_path / "copy.db")
        await finish_a_job_and_stop(second)

        shopfleet("move-store", store, state)
        last = run("--state-dir", state, speed=100)
        await client.finished(*jobs)
        listed = (await answer(last, "api/v1/jobs", 200)).json()["jobs"]
        history = (await answer(last, "api/v1/history?kind=job", 200)).json()["entries"]
    assert sorted(entry["subject"] for entry in history) == jobs
    assert {job["id"]: job["stage"] for job in listed} == dict.fromkeys(jobs, "finished")
    assert {"machine/SAW", *(f"job/{job}" for job in jobs)} <= set(records.read(tmp_path / "copy.db").records)
    done = [(step["job"], step["index"]) for step in steps if step["event"] == "operation"]
    assert len(done) == len(set(done)) == 2 * len(jobs)
