"""A shift in a real browser, against a daemon that is killed on the way and a virtual plant."""

import csv
import io
from collections import Counter
from datetime import datetime
from itertools import pairwise

import httpx
import pytest
from playwright.async_api import expect

from adapters.mqtt.embedded import free_port
from adapters.web.server import serve
from adapters.web.settings import WebSettings
from controller.events import JobSubmitted, SetLaneClosed
from tests.support.browser import MARKUP, chromium, confirm, console, press
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.order_files import workbook
from tests.support.served_shop import PLANT, plant_on, tiny_recipe
from tests.support.waiting import until
from tests.support.web import SteppedShop

SPEED = 100
FIRST, SECOND = list(PLANT.products)[:2]
LIST = workbook(
    Woche=[
        ["Auftrag", "Artikel", "Menge", "Termin", "Betrag"],
        [MARKUP, FIRST, 1, datetime(2020, 3, 31, 14), 150.5],
        ["+1+1", SECOND, 2, None, 80],
        ["A-3", SECOND, 4, None, 160],
        ["Summe", None, 7],
    ]
)


async def upload(page, data, name="Aufträge.xlsx"):
    await press(page, "Upload a list")
    await page.locator("dialog [type=file]").set_input_files({"name": name, "mimeType": "", "buffer": data})


async def open_page(page, name):
    await page.get_by_role("link", name=name, exact=True).click()


async def work_the_orders(page):
    await press(page, "Pause fleet")
    await confirm(page, "Pause fleet")
    await open_page(page, "Orders")
    await upload(page, LIST)
    await expect(page.locator(".preview")).to_contain_text("“Menge” as quantity")
    await expect(page.locator(".preview")).to_contain_text("Left out “Betrag”")
    await expect(page.locator("#order-table")).to_contain_text("no order yet")
    await confirm(page, "Submit 3 orders")
    rows = page.locator("#order-table tr")
    await rows.filter(has_text="+1+1").get_by_role("button", name="Change").click()
    await confirm(page, "Change order", quantity="3")
    await expect(page.locator("#toasts")).to_contain_text(f"{SECOND} 2 → 3")
    await rows.filter(has_text="A-3").get_by_role("button", name="Cancel").click()
    await confirm(page, "Cancel order")
    await expect(rows.filter(has_text="A-3")).to_contain_text("4 cancelled")
    await open_page(page, "Floor")
    late = page.locator("#alarms li").filter(has_text=f"Order {MARKUP} is past its due time")
    await late.get_by_role("button", name="Acknowledge").click()
    await expect(late).to_contain_text("Acknowledged by local")


async def find_in_history(page, words, *texts):
    await page.locator("#history-search").fill(words)
    await expect(page.locator("#history-table tbody tr")).to_have_count(len(texts))
    await expect(page.locator("#history-table tbody tr")).to_contain_text(list(texts))


async def test_a_shift_is_remembered_and_its_report_equals_the_trace(tmp_path):
    trace, port = [], free_port()
    url = f"http://127.0.0.1:{port}/"
    (tmp_path / "plant.yaml").write_text(tiny_recipe().text)
    with Mosquitto(tmp_path) as mosquitto:
        flags = ["--broker", mosquitto.broker.url, "--speed", SPEED, "--http", f"127.0.0.1:{port}"]
        arguments = tmp_path / "plant.yaml", *flags, "--state-dir", tmp_path / "state"
        async with (
            plant_on(mosquitto.broker, SPEED, trace=trace.append) as plant,
            chromium() as browser,
            httpx.AsyncClient(base_url=f"{url}api/v1", trust_env=False, timeout=30) as api,
        ):
            with DaemonProcess(tmp_path / "first.log", *arguments) as first:
                await first.logs("console")
                async with console(browser, url) as page:
                    await work_the_orders(page)
            with DaemonProcess(tmp_path / "second.log", *arguments) as second:
                await second.logs("console")
                async with console(browser, url) as page:
                    await press(page, "Resume fleet")
                    await confirm(page, "Resume fleet")
                    await open_page(page, "History")
                    await find_in_history(page, "placed AUFTRÄGE.xlsx onerror", f"Order {MARKUP} placed from")
                    await find_in_history(page, "changed", f"+1+1 changed to quantity 3 of {SECOND}")
                    await find_in_history(page, "order a-3 cancelled", "Order A-3 cancelled")
                    await find_in_history(
                        page,
                        "job_late local",
                        "acknowledged before the restart",
                        "Active when the daemon stopped; acknowledged",
                    )
                    await until(lambda: plant.world.floor.finished == 4, 120)
                    await open_page(page, "Orders")
                    await expect(page.locator("#order-table")).to_contain_text("3 of 3")
                    await expect(page.locator("#order-table")).to_contain_text("1 of 1")
                    await open_page(page, "Report")
                    await expect(page.locator(".tiles dd").first).to_have_text("4")
                    await expect(page.locator("#report-sheet")).to_contain_text(MARKUP)
                    await expect(page.locator(".page img")).to_have_count(0)
                report = (await api.get("report")).json()
                exports = [(await api.get(name)).text for name in ("report.csv", "history.csv")]

    products = {each["job"]: each["product"] for each in trace if each["event"] == "arrive"}
    drops = [each for each in trace if each["event"] == "drop" and PLANT.stations[each["station"]].ends_jobs]
    made = Counter(products[each["job"]] for each in drops)
    assert {each["product"]: each["finished"] for each in report["products"]} == made == {FIRST: 1, SECOND: 3}
    assert (report["finished"], report["late"], report["cancelled"]) == (4, 1, len(products) - len(drops))
    cells = [cell for text in exports for row in csv.reader(io.StringIO(text)) for cell in row]
    assert "'+1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


@pytest.fixture
async def stepped():
    shop = SteppedShop()
    async with serve(shop, WebSettings(port=0)) as url, chromium() as browser, console(browser, url) as page:
        await expect(page.locator("#link")).to_contain_text("Live")
        yield shop, page


async def test_the_console_tells_what_really_happened(stepped):
    shop, page = stepped
    await shop.submit(JobSubmitted("A", "J1"))
    job = shop.shop.jobs.get("A")
    shop.advance_until(lambda: job.stage == "working")
    shop.break_machine(job.station, 600)
    await press(page, "New job")
    await confirm(page, "Submit job", product="J1", id="A")
    await expect(page.locator("#toasts")).to_contain_text("Nothing was added: job A exists already (stopped)")
    await expect(page.locator("#inspector .badge").first).to_contain_text("Stopped")

    # The fitted floor has its middle aisle a little right of the centre.
    await press(page, "Close a lane")
    area = await page.locator("#map").bounding_box()
    await page.mouse.click(area["x"] + area["width"] * 0.6, area["y"] + area["height"] / 2)
    await expect(page.locator("dialog [name=start]")).not_to_have_value("")
    await confirm(page, "Close lane")
    assert isinstance(shop.journal[-1], SetLaneClosed)

    await open_page(page, "Orders")
    await upload(page, b"job,product,quantiy\nB,J1,5", "typo.csv")
    await press(page, "Use “quantiy” as the quantity")
    await confirm(page, "Submit 1 order")
    await upload(page, b"job,product,qty\nB,J1,6", "again.csv")
    await expect(page.locator(".preview")).to_contain_text("J1 5 → 6")
    await expect(page.get_by_role("button", name="Nothing to submit")).to_be_disabled()
    await page.get_by_label("Make the orders that differ match").check()
    await confirm(page, "Submit 1 order")
    assert len(shop.shop.jobs.orders["B"]) == 6
    page.faults[:] = [fault for fault in page.faults if "422" not in fault]  # the browser logs the refusal

    await open_page(page, "Floor")
    await page.set_viewport_size({"width": 390, "height": 844})
    boxes = [
        await page.locator(f"#{name}").bounding_box() for name in ("alarms", "figures", "floor", "lists")
    ]
    assert all(upper["y"] + upper["height"] <= lower["y"] for upper, lower in pairwise(boxes))
