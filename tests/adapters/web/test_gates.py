"""Doors, lifts and evacuation in the API and the console."""

import httpx
from playwright.async_api import expect

from adapters.files.plant_loader import load_plant
from adapters.web.server import serve
from adapters.web.settings import WebSettings
from shopfleet.examples import locate
from tests.support.browser import chromium, confirm, console, press
from tests.support.gated_shop import lift_shop
from tests.support.web import SteppedShop


async def test_the_api_follows_a_ride_and_an_evacuation():
    shop = SteppedShop(lift_shop())
    shop.world.intake.submit("MOVE")
    shop.advance(30)
    async with (
        serve(shop, WebSettings(port=0)) as url,
        httpx.AsyncClient(base_url=f"{url}api/v1/", trust_env=False) as api,
    ):
        (lift,) = (await api.get("gates")).json()
        assert (lift["kind"], lift["activity"], lift["node"], lift["held_for"]) == (
            "lift",
            "moving",
            None,
            ["V1"],
        )
        (link,) = (await api.get("vehicles/V1")).json()["waits_for"]
        assert link == {"kind": "gate", "name": "LIFT", "reason": "taking V1 to L3"}
        assert (await api.post("evacuation/start")).json() == {
            "active": True,
            "inputs": [],
            "not_safe": ["V1"],
        }
        shop.world.gates["LIFT"].signal_fire()
        shop.advance(60)
        assert (await api.post("evacuation/end")).status_code == 409
        assert (await api.get("status")).json()["evacuating"]
        lift = (await api.post("gates/LIFT/out-of-service")).json()
        assert (lift["activity"], lift["node"], lift["held_for"]) == ("out_of_service", "L3", [])
        assert (await api.get("gates/LFT")).status_code == 404


async def test_the_console_leads_from_an_alarm_to_its_door_and_evacuates():
    shop = SteppedShop(load_plant(locate("two-floors")))
    shop.world.gates["BOOTH_DOOR"].break_down()
    shop.advance(1)
    async with serve(shop, WebSettings(port=0)) as url, chromium() as browser, console(browser, url) as page:
        await page.locator("#alarms").get_by_role("button", name="BOOTH_DOOR").first.click()
        await expect(page.locator("#inspector")).to_contain_text("Down")
        await expect(page.locator("#level")).to_have_value("1")
        await page.get_by_role("tab", name="Stations").click()
        await expect(page.locator("#list")).to_contain_text("Not needed by any vehicle")
        await press(page, "Evacuate")
        await confirm(page, "Evacuate")
        await expect(page.locator("#notice")).to_contain_text("Evacuation")
        await press(page, "End evacuation")
        await confirm(page, "End evacuation")
        await expect(page.locator("#notice")).to_be_hidden()
    assert [event.on for event in shop.journal] == [True, False]
