"""The console in Chromium, against `shopfleet demo`. A script error or a foreign request fails any test."""

import asyncio
import contextlib
import re
import subprocess
import time

import httpx
import pytest
import pytest_asyncio
import yaml
from playwright.async_api import expect

from adapters.mqtt.embedded import free_port
from adapters.web.server import serve
from adapters.web.settings import WebSettings
from controller.events import JobSubmitted, SetPaused
from shopfleet.examples import locate
from tests.support.browser import MARKUP, chromium, confirm, console, press
from tests.support.daemon_process import SHOPFLEET
from tests.support.web import OPERATOR, TOKENS, VIEWER, SteppedShop

pytestmark = pytest.mark.asyncio(loop_scope="module")


class Demo:
    """The reference floor, kept busy with jobs that take seconds."""

    def __init__(self, folder):
        plant = yaml.safe_load(locate("reference-shop").read_text())
        plant["products"] = {"QUICK": {"operations": [{"M1": 5}]}, "RARE": {"operations": [{"M8": 5}]}}
        plant["simulation"] = {"arrivals_per_hour": 120, "mix": {"QUICK": 1}}
        self._file, self._log, self._port = folder / "plant.yaml", folder / "demo.log", free_port()
        self._file.write_text(yaml.safe_dump(plant))
        self.url = f"http://127.0.0.1:{self._port}/"

    def start(self):
        flags = ["--speed", "60", "--policy", "fifo", "--http", f"127.0.0.1:{self._port}"]
        with self._log.open("a") as log:
            self._process = subprocess.Popen([*SHOPFLEET, "demo", self._file, *flags], stdout=log, stderr=log)

    def stop(self):
        self._process.terminate()
        self._process.wait(30)

    async def shows(self, path, condition=bool):
        """The API's first answer that meets the condition."""
        deadline = time.monotonic() + 60
        async with httpx.AsyncClient(trust_env=False) as client:
            while time.monotonic() < deadline and self._process.poll() is None:
                with contextlib.suppress(httpx.TransportError):
                    if condition(answer := (await client.get(f"{self.url}api/v1/{path}")).json()):
                        return answer
                await asyncio.sleep(0.1)
        raise AssertionError(f"{path} never became so\n{self._log.read_text()[-2000:]}")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    demo = Demo(tmp_path_factory.mktemp("demo"))
    demo.start()
    yield demo
    demo.stop()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def page(demo, browser):
    await demo.shows("status")
    async with console(browser, demo.url) as page:
        await expect(page.locator("#link")).to_contain_text("Live")
        yield page


@pytest.fixture(autouse=True)
def no_faults(page):
    yield
    assert page.faults == []


async def choose(page, tab, name):
    await page.get_by_role("tab", name=tab).click()
    await page.locator(f".row[data-key='{name}']").click()


async def drawn_at(page, vehicle):
    vehicles = await page.evaluate("async () => (await import('./console/store.js')).state.frame.vehicles")
    return next((each["x"], each["y"]) for each in vehicles if each["name"] == vehicle)


async def differs(read, old):
    async with asyncio.timeout(30):
        while (new := await read()) == old:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    return new


def picture(page, layer):
    return lambda: page.locator("#map canvas").nth(layer).evaluate("canvas => canvas.toDataURL()")


async def test_vehicles_move(page, demo):
    await demo.shows("vehicles/AGV1", lambda vehicle: vehicle["driving"])
    await differs(lambda: drawn_at(page, "AGV1"), await drawn_at(page, "AGV1"))
    vehicles = picture(page, 2)
    await differs(vehicles, await differs(vehicles, await vehicles()))


async def test_a_job_named_with_html_shows_as_text_and_reaches_out(page):
    await press(page, "New job")
    await confirm(page, "Submit job", product="QUICK", id=MARKUP, priority="9")
    inspector = page.locator("#inspector")
    await expect(inspector.get_by_role("heading")).to_have_text(f"Job{MARKUP}")
    await page.get_by_role("tab", name="Jobs").click()
    await expect(page.locator("#list")).to_contain_text(MARKUP)
    await page.get_by_role("tab", name="Log").click()
    await expect(page.locator("#list")).to_contain_text(f"Job {MARKUP} (QUICK) finished")
    await expect(inspector).to_contain_text(re.compile("Finished.*AtOUT"))
    await expect(page.locator("main img")).to_have_count(0)


async def test_pausing_stops_a_vehicle_but_only_once_confirmed(page, demo):
    await choose(page, "Vehicles", "AGV2")
    await press(page, "Pause")
    await confirm(page, "Go back")
    assert not (await demo.shows("vehicles/AGV2", lambda vehicle: vehicle["driving"]))["paused"]
    await press(page, "Pause")
    await confirm(page, "Pause")
    stood = await demo.shows("vehicles/AGV2", lambda vehicle: vehicle["paused"] and not vehicle["driving"])
    await expect(page.locator(".row[data-key=AGV2]")).to_contain_text("Paused")
    then = (await demo.shows("status"))["figures"]["time"]
    await demo.shows("status", lambda status: status["figures"]["time"] > then + 45)
    stands = await demo.shows("vehicles/AGV2")
    assert (stands["position"], stands["driving"]) == (stood["position"], False)
    drawn = await drawn_at(page, "AGV2")
    await press(page, "Resume")
    await confirm(page, "Resume")
    await differs(lambda: drawn_at(page, "AGV2"), drawn)


async def test_closing_an_aisle_warns_first_and_raises_an_alarm(page, demo):
    await press(page, "Close a lane")
    dialog = page.get_by_role("dialog")
    await dialog.locator("[name=start]").fill("N0_40")
    await dialog.locator("[name=end]").press_sequentially("N0_44")
    await expect(dialog).to_contain_text(re.compile("It cuts off .*M1"))
    await dialog.locator("[name=extent]").select_option("aisle")
    await expect(dialog).to_contain_text("The aisle has")
    await confirm(page, "Close lane")
    await expect(page.locator("#alarms")).to_contain_text("M1 is cut off")
    await page.get_by_role("button", name="Open", exact=True).first.click()
    await dialog.locator("[name=extent]").select_option("aisle")
    await confirm(page, "Open lane")
    await demo.shows("lanes/closed", lambda lanes: lanes == [])


async def test_closing_a_lane_reroutes(page, demo):
    def to_out_by(node):
        return lambda vehicles: any(each["goal"] == "OUT_D" and node in each["planned"] for each in vehicles)

    assert not to_out_by("N120_48")(await demo.shows("vehicles", to_out_by("N40_36")))
    await press(page, "Close a lane")
    await confirm(page, "Close lane", start="N40_40", end="N40_36")
    await expect(page.locator("#alarms")).to_contain_text("Closed: N40_36 – N40_40")
    vehicles = await demo.shows("vehicles", to_out_by("N120_48"))
    assert not any("N40_36" in vehicle["planned"] for vehicle in vehicles)
    await press(page, "Open")
    await confirm(page, "Open lane")
    await demo.shows("lanes/closed", lambda lanes: lanes == [])


async def test_a_waiting_job_shows_its_true_reason(page):
    await choose(page, "Stations", "M8")
    await press(page, "Take out of service")
    await confirm(page, "Take out of service")
    await press(page, "New job")
    await confirm(page, "Submit job", product="RARE", id="late", priority="9")
    chain = page.locator(".chain li")
    await expect(chain).to_have_text(["M8 is out of service", re.compile("waits for station M8")])
    await chain.get_by_role("button", name="M8").click()
    await press(page, "Return to service")
    await confirm(page, "Return to service")
    await expect(page.locator("#inspector")).to_contain_text("late")


async def test_the_demo_buttons_raise_alarms_with_a_next_step(page):
    await page.keyboard.press("Escape")
    await press(page, "Add a rush job")
    await expect(page.locator("#inspector")).to_contain_text("RUSH-1")
    await press(page, "Break a machine")
    await press(page, "Stop a vehicle")
    await expect(page.locator("#alarms")).to_contain_text("Next step: Repair the machine")
    await expect(page.locator("#alarms")).to_contain_text("release the emergency stop")


async def test_the_page_warns_of_stale_data_and_recovers_after_a_restart(page, demo):
    await page.keyboard.press("Escape")
    await asyncio.to_thread(demo.stop)
    await expect(page.locator("#stale")).to_contain_text("out of date")
    await expect(page.locator("#new-job")).to_be_disabled()
    demo.start()
    await expect(page.locator("#stale")).to_be_hidden(timeout=60_000)
    await expect(page.locator("#alarms")).to_contain_text("No alarms")
    await differs(lambda: drawn_at(page, "AGV1"), await drawn_at(page, "AGV1"))
    # The browser itself logs each request that finds no daemon.
    page.faults[:] = [fault for fault in page.faults if "net::ERR_" not in fault]


async def test_signing_in_roles_the_keyboard_and_the_map(browser, tmp_path):
    shop = SteppedShop()
    await shop.submit(JobSubmitted("A", "J1"))
    (tmp_path / "tokens").write_text(TOKENS)
    async with (
        serve(shop, WebSettings(port=0, token_file=tmp_path / "tokens")) as url,
        console(browser, url, color_scheme="light") as page,
    ):
        await page.get_by_label("Token").fill("not-the-token")
        await press(page, "Sign in")
        await expect(page.get_by_role("dialog")).to_contain_text("not known")
        await confirm(page, "Sign in", token=VIEWER)
        await expect(page.locator("#caller")).to_contain_text("wall screen (viewer)")
        await expect(page.locator("#link")).to_contain_text("Live")
        await expect(page.locator("#pause-fleet")).to_be_disabled()
        await press(page, "Sign out")
        await confirm(page, "Sign in", token=OPERATOR)
        await expect(page.locator("#pause-fleet")).to_be_enabled()

        for key in ("/", *"agv6", "Enter"):
            await page.keyboard.press(key)
        await expect(page.locator("#inspector")).to_contain_text("Take out of service")
        for key in ("Tab", "Tab", "Enter", "Tab", "Enter"):  # to Pause, and in its dialog past Go back
            await page.keyboard.press(key)
        await expect(page.locator("#inspector")).to_contain_text("Paused")
        assert shop.journal[-1] == SetPaused("AGV6", True, "shift-lead")

        track = picture(page, 0)
        for keys in (["t"], ["+"], ["m", "ArrowLeft"], ["0"]):
            before = await track()
            for key in keys:
                await page.keyboard.press(key)
            await differs(track, before)
        await expect(page.locator("html")).to_have_attribute("data-theme", "dark")

        # The fitted floor has its middle aisle, which runs past M5, a little right of the centre.
        area = await page.locator("#map").bounding_box()
        await page.mouse.click(area["x"] + area["width"] * 0.6, area["y"] + area["height"] / 2)
        await expect(page.locator("#inspector")).to_contain_text(re.compile(r"LaneN\d+_24 – N\d+_24"))
