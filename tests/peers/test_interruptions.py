"""Other makers' vehicles through a pause and a crash of the daemon, under the pytest plugin."""

import pytest
import yaml

from tests.support.doc_examples import save_cell
from tests.support.mosquitto import Mosquitto
from tests.support.peers import peers

SPEED = 40


@pytest.fixture
def shopfleet_broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto.url


@pytest.fixture
def shopfleet_settings(tmp_path, shopfleet_broker):
    path = save_cell(tmp_path)
    cell = yaml.safe_load(path.read_text())
    cell["vehicle_types"]["lifter"]["vda5050"]["first_node_actions"] = False
    cell["vehicles"]["AGV2"] |= {"manufacturer": "sdk", "protocol": "2.1"}
    path.write_text(yaml.safe_dump(cell))
    with peers(path, shopfleet_broker, SPEED) as names:
        yield {"plant": path, "speed": SPEED, "external": names}


def test_both_makers_carry_on_after_a_pause_and_a_crash(shopfleet_plant, shopfleet_daemon):
    for _ in range(4):
        shopfleet_plant.submit("SHAFT")
    shopfleet_plant.wait_for_event("pick")
    shopfleet_daemon.post("fleet/pause")
    shopfleet_daemon.post("fleet/resume")
    shopfleet_plant.wait_for_event("drop")
    shopfleet_daemon.kill()
    shopfleet_daemon.start()
    shopfleet_plant.wait_for_jobs(4)
    shopfleet_daemon.wait_for_no_alarm()
    assert {event["vehicle"] for event in shopfleet_plant.events if event["event"] == "drop"} == {
        "AGV1",
        "AGV2",
    }
