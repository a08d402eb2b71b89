import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.served_shop import Client


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def broker(mosquitto):
    return mosquitto.broker


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
async def client(broker):
    async with Client(broker) as connected:
        yield connected
