"""The console in Chromium. A script error or a request to another address fails the test."""

import contextlib

from playwright.async_api import async_playwright, expect

from tests.support.needs import program

expect.set_options(timeout=30_000)

MARKUP = "<img src=x onerror=alert(1)>"


@contextlib.asynccontextmanager
async def chromium():
    async with async_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=flags)
        yield browser
        await browser.close()


@contextlib.asynccontextmanager
async def console(browser, url, **options):
    page = await browser.new_page(viewport={"width": 1400, "height": 900}, **options)
    page.faults = []
    page.on(
        "console", lambda message: message.type in ("error", "warning") and page.faults.append(message.text)
    )
    page.on("pageerror", lambda error: page.faults.append(error.stack))
    page.on("request", lambda request: request.url.startswith(url) or page.faults.append(request.url))
    await page.goto(url)
    try:
        yield page
        assert page.faults == []
    finally:
        await page.close()


async def confirm(page, button, **fields):
    dialog = page.get_by_role("dialog")
    for name, value in fields.items():
        field = dialog.locator(f"[name={name}]")
        await (field.select_option(value) if name == "product" else field.fill(value))
    await dialog.get_by_role("button", name=button, exact=True).click()
    await expect(dialog).to_have_count(0)


async def press(page, button):
    await page.get_by_role("button", name=button, exact=True).click()
