"""The dialogs for orders to one vehicle, in Chromium."""

import asyncio
import math

import pytest
import pytest_asyncio
from playwright.async_api import expect

from adapters.web.server import serve
from adapters.web.settings import WebSettings
from controller import events
from tests.adapters.web.test_console import MARKUP, browser, choose, confirm, console, press  # noqa: F401
from tests.support.small_shop import small_shop
from tests.support.web import SteppedShop

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest.fixture
def shop():
    battery = {"drive_time": 4000, "charge_time": 100_000}
    return SteppedShop(small_shop(vehicle={"battery": battery}, simulation={"start_charge": 90}), speed=20)


@pytest_asyncio.fixture(loop_scope="module")
async def page(shop, browser):  # noqa: F811
    running = asyncio.create_task(shop.run())
    async with serve(shop, WebSettings(port=0)) as url, console(browser, url) as page:
        await choose(page, "Vehicles", "V2")
        yield page
    running.cancel()


async def test_send_it_to_a_node_back_to_work_and_to_charge(page, shop):
    await press(page, "Send to node")
    await confirm(page, "Send", node=" M1 ")
    await expect(page.locator("#inspector dl")).to_contain_text("Sent toM1")
    await press(page, "Back to work")
    await confirm(page, "Back to work")
    await expect(page.locator("#inspector dl")).not_to_contain_text("Sent to")
    for charger in ("", "P1"):
        await press(page, "Charge")
        await page.get_by_role("dialog").get_by_label("Charger").select_option(charger)
        await confirm(page, "Send to charge")
    assert shop.journal == [
        events.SendVehicle("V2", "M1", "local"),
        events.SendVehicle("V2", None, "local"),
        events.ChargeVehicle("V2", None, "local"),
        events.ChargeVehicle("V2", "P1", "local"),
    ]


async def test_the_alarm_of_a_lost_vehicle_leads_to_setting_its_position(page, shop):
    shop.world.vehicles["V2"].lose_position()
    await page.locator("#alarms").get_by_role("button", name="Set position").click()
    await page.get_by_label("I have seen").check()
    await confirm(page, "Set position", node="P2", heading="90")
    await expect(page.locator("#alarms")).to_contain_text("No alarms")
    assert shop.journal == [events.SetVehiclePosition("V2", "P2", math.pi / 2, "local")]


async def test_an_action_takes_parameters_of_each_kind_and_its_name_stays_text(page, shop):
    await shop.submit(events.VehicleDescribed("V2", instant_actions=("beep", MARKUP)))
    await press(page, "Send action")
    dialog = page.get_by_role("dialog")
    await dialog.get_by_role("combobox", name="Action").select_option(label=MARKUP)
    rows = [("a", "Text", "12"), ("b", "True/false", "False"), ("c", "JSON", "[1]"), ("", "Text", "")]
    for name, kind, value in [*rows, ("d", "Number", "2,5")]:
        await press(page, "Add a parameter")
        await dialog.get_by_label("Name").last.fill(name)
        await dialog.get_by_label("Kind").last.select_option(kind)
        await dialog.get_by_label("Value").last.fill(value)
    await dialog.get_by_role("button", name="Send action").click()
    await expect(dialog.get_by_role("alert")).to_contain_text("The value of d must be a number")
    await dialog.get_by_label("Value").last.fill("2.5")
    await confirm(page, "Send action")
    parameters = {"a": "12", "b": False, "c": [1], "d": 2.5}
    assert shop.journal[1:] == [events.SendInstantAction("V2", MARKUP, parameters, "local")]
    await page.get_by_role("tab", name="Log").click()
    await expect(page.locator("#list")).to_contain_text(f"sent the action {MARKUP}")
