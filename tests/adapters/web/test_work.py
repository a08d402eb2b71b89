"""Transport orders, stores and benches, over HTTP and on the tablet's page."""

import asyncio
import base64
import contextlib

import httpx
import pytest
import yaml
from playwright.async_api import async_playwright, expect

from adapters.mqtt.embedded import free_port
from simulator.network.plant import VirtualPlant
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.needs import program
from tests.support.served_shop import Client
from tests.support.waiting import until
from tests.support.web import OPERATOR, TOKENS, SteppedShop, bearer, client_of
from tests.support.workshops import workshop, workshop_data

BENCH = "b" * 24
CHECKED = {"GEAR": [{"M1": 60}, {"M2": 10}], "PUMP": [{"machines": {"M1": 60}, "rework": 1}]}


@pytest.fixture
def tokens(tmp_path):
    path = tmp_path / "tokens"
    path.write_text(f"{TOKENS}tablet 1 bench {BENCH}\n")
    return path


async def test_a_job_brings_its_routing_and_each_leg_is_news():
    shop = SteppedShop(workshop(S1={"places": 2}), jobs=[])
    async with client_of(shop) as client:
        job = {"id": "a", "from": "IN", "to": "YARD", "operations": [{"M1": "1min"}]}
        answers = [await client.post("/api/v1/jobs", json=job) for _ in range(2)]
        assert [each.status_code for each in answers] == [201, 200]
        shop.advance_until(lambda: not shop.shop.jobs.open)
        assert (await client.get("/api/v1/events?follow=false")).text.count("event: leg") == 4
        assert (await client.get("/api/v1/stations/S1")).json()["store"]["free_loads"] == 1
        assert (await client.post("/api/v1/stations/S1/loads", json={"count": 2})).json()["store"][
            "loads"
        ] == 2
        assert (await client.post("/api/v1/stations/S1/loads", json={"count": 3})).status_code == 422
        assert 'jobs_accepted_total{product=""} 1.0' in (await client.get("/metrics")).text
    assert shop.world.summary().violations == []


@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({"from": "IN"}, "to is missing"),
        ({"from": "IN", "to": "OUT", "product": "GEAR"}, "give either product, or from and to"),
        ({"from": "IN", "to": "OUTT"}, "did you mean OUT?"),
        ({"from": "IN", "to": "OUT", "operations": [{"M1": 0}]}, "give one above 0"),
        ({"from": "IN", "to": "OUT", "operations": [{"machines": {"M1": 5}, "rework": 2}]}, "from 1 to 1"),
    ],
)
async def test_a_bad_routing_is_explained(fields, detail):
    async with client_of(SteppedShop(workshop(CHECKED), jobs=[])) as client:
        answer = await client.post("/api/v1/jobs", json={"id": "a", **fields})
    assert answer.status_code == 422 and detail in answer.json()["detail"]


async def test_an_order_list_may_have_from_and_to():
    shop = SteppedShop(workshop(CHECKED), jobs=[])
    text = "order,product,From,To,qty\nT1,,IN,YARD,2\nT2,GEAR,,,1\n"
    async with client_of(shop) as client:
        content = base64.b64encode(text.encode()).decode()
        answer = await client.post("/api/v1/order-lists", json={"content": content})
        assert answer.status_code == 200, answer.text
    shop.advance_until(lambda: not shop.shop.jobs.open)
    assert shop.world.summary().finished_by_product == {"GEAR": 1, "PUMP": 0, "IN > YARD": 2}


async def test_a_bench_token_can_do_nothing_else(tokens):
    shop = SteppedShop(workshop(CHECKED, M1={"manual": True}), jobs=[])
    async with client_of(shop, token_file=tokens) as client:
        paths = (await client.get("/openapi.json", headers=bearer(OPERATOR))).json()["paths"]
        others = [(method, path) for path in paths for method in paths[path] if "/benches" not in path]
        others += [("get", "/console/feed"), ("get", "/api/v1/benches-and-more")]
        for method, path in [each for each in others if each[1] not in ("/healthz", "/readyz")]:
            assert (await client.request(method, path, headers=bearer(BENCH))).status_code == 403, path
        assert (await client.get("/api/v1/benches/M1", headers=bearer(BENCH))).status_code == 200
        assert (await client.get("/api/v1/benches/M2", headers=bearer(BENCH))).status_code == 404


async def test_a_part_is_called_to_a_bench_reworked_and_finished_across_a_restart(tmp_path, tokens):
    options = {"products": CHECKED, "M1": {"manual": True}}
    plant, port = tmp_path / "plant.yaml", free_port()
    plant.write_text(yaml.safe_dump(workshop_data(**options) | {"control": {"timeouts": {"roll_call": 1}}}))
    url = f"http://127.0.0.1:{port}"

    async with contextlib.AsyncExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path)).broker
        flags = [
            "--broker",
            f"mqtt://127.0.0.1:{broker.port}",
            "--state-dir",
            tmp_path / "state",
            "--speed",
            20,
        ]
        flags += ["--http", f"127.0.0.1:{port}", "--token-file", tokens]

        async def start(name):
            daemon = stack.enter_context(DaemonProcess(tmp_path / name, plant, *flags))
            async with httpx.AsyncClient(trust_env=False) as client, asyncio.timeout(120):
                while True:
                    assert daemon.process.poll() is None, daemon.log.read_text()
                    with contextlib.suppress(httpx.TransportError):
                        if (await client.get(f"{url}/readyz")).is_success:
                            return daemon
                    await asyncio.sleep(0.1)

        listener = await stack.enter_async_context(Client(broker))
        floor = VirtualPlant(workshop(**options), broker, speed=20, jobs=[], external=["M1"])
        running = asyncio.create_task(floor.run())
        stack.callback(floor.stop)
        daemon = await start("first.log")
        playwright = await stack.enter_async_context(async_playwright())
        switches = ["--disable-background-networking", "--disable-component-update"]
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=switches)
        page, faults = await browser.new_page(viewport={"width": 1024, "height": 768}), []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: faults.append(error.stack))

        async def shows(text):
            await expect(page.locator("body")).to_contain_text(text, timeout=90_000)

        await page.goto(f"{url}/bench")
        await page.locator("[name=token]").fill(BENCH)
        await page.get_by_role("button", name="Sign in").click()
        await page.get_by_role("button", name="Call for PUMP").click()
        await page.get_by_role("button", name="Rework").click()
        await shows("sent back 1 time")
        daemon.kill()
        await shows("The daemon did not answer")
        await expect(page.get_by_role("button", name="Done")).to_be_disabled()
        await start("second.log")
        await expect(page.get_by_role("button", name="Done")).to_be_enabled(timeout=90_000)
        await shows("sent back 1 time")
        await page.get_by_role("button", name="Done").click()
        await shows("No part to work on")
        await until(lambda: floor.world.finished == 1, 90, "the part's delivery")
        await browser.close()

        # A sender's own routing, through the real broker.
        job = {"job": "own", "from": "IN", "to": "YARD", "operations": [{"M2": 5}]}
        listener.send("shopfleet/v1/workshop/jobs/submit", **job)
        await until(lambda: len(listener.on("/jobs/legs/own")) == 4, 90, "four legs")
        floor.stop()
        assert (await running).violations == [] and faults == []
