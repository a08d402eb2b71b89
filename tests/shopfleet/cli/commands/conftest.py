import asyncio
import sys

import pytest

from adapters.web.server import serve
from adapters.web.settings import WebSettings
from controller.events import SetPaused
from shopfleet.cli.app import main
from tests.support.web import SteppedShop


@pytest.fixture
def plant_file():
    """The reference shop, unless a module gives another."""


@pytest.fixture
async def shop(monkeypatch, plant_file):
    shop = SteppedShop(plant_file, speed=10.0)
    await shop.submit(SetPaused(None, True))
    async with serve(shop, WebSettings(port=0)) as url:
        monkeypatch.setenv("SHOPFLEET_URL", url)
        shop.url = url
        yield shop


@pytest.fixture
def run(monkeypatch, capsys):
    def call():
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code or 0

    async def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["shopfleet", *map(str, arguments)])
        status = await asyncio.to_thread(call)
        return status, "".join(capsys.readouterr())

    return run
