import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.plc_desk import Desk


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as started:
        yield started


@pytest.fixture
async def desk(mosquitto):
    desk = Desk(mosquitto.broker)
    async with desk.link:
        await desk.link.ready(10)
        yield desk
