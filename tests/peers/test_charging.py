"""Other makers' vehicles on a charger, under the daemon."""

from itertools import pairwise

import pytest
import yaml

from tests.support.doc_examples import save_cell
from tests.support.floor_traffic import recording, shopfleet
from tests.support.mosquitto import Mosquitto
from tests.support.peers import peers

SPEED = 100


def lone_vehicle(folder, maker, protocol, **settings):
    """A battery lasts for 400 m, and a job with its way back takes about 70."""
    path = save_cell(folder)
    cell = yaml.safe_load(path.read_text())
    cell["vehicle_types"]["lifter"]["battery"] = {"drive_time": 400, "charge_time": 200}
    cell["vehicle_types"]["lifter"]["vda5050"] |= settings
    cell["products"]["SHAFT"]["operations"] = [{"M1": 1}]
    cell["vehicles"] = {"AGV1": cell["vehicles"]["AGV1"] | {"manufacturer": maker, "protocol": protocol}}
    cell["simulation"] = {"start_charge": 20}
    path.write_text(yaml.safe_dump(cell))
    return path


def batteries(record):
    return [state["batteryState"] for _, state in record.messages("state")]


@pytest.mark.parametrize("on_node", [False, True], ids=["instant", "on a node"])
async def test_vda_5050_lib_does_more_work_than_its_charge_lasts_for(tmp_path, on_node):
    plant = lone_vehicle(tmp_path, "lib", "2.0", charging_on_node=on_node)
    with Mosquitto(tmp_path) as mosquitto:
        common = (plant, "--broker", mosquitto.url, "--speed", SPEED)
        async with recording(mosquitto.broker) as record:
            with (
                peers(plant, mosquitto.url, SPEED),
                shopfleet(tmp_path, "run", *common),
                shopfleet(
                    tmp_path, "virtual-plant", *common, "--external", "AGV1", "--jobs", 6, "--json"
                ) as rest,
            ):
                status, summary = await rest.result(120)
    assert (status, summary["jobs_finished"], summary["violations"]) == (0, 6, [])
    levels = [battery["batteryCharge"] for battery in batteries(record)]
    used = sum(max(before - after, 0) for before, after in pairwise(levels))
    stints = record.finished("startCharging").total()
    print(f"{used=:.0f}% {stints=} lowest={min(levels):.0f}%")
    assert used > 20
    assert min(levels) > 15
    assert stints >= 2
    ways = {topic.rpartition("/")[2] for topic, payload in record.raw if b"startCharging" in payload}
    assert ways == {"state", "order" if on_node else "instantActions"}
    record.validate(ours=lambda message: False)


@pytest.fixture
def shopfleet_broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto.url


@pytest.fixture
def shopfleet_settings(tmp_path, shopfleet_broker):
    path = lone_vehicle(tmp_path, "sdk", "2.1", first_node_actions=False)
    with peers(path, shopfleet_broker, SPEED) as names:
        yield {"plant": path, "speed": SPEED, "external": names}


def test_vda5050_sdk_is_put_on_a_charger_and_taken_off_for_work(shopfleet_plant, shopfleet_daemon):
    """It starts with too little for a job. Its launcher fills the battery while `charging` is set."""
    jobs = [shopfleet_plant.submit("SHAFT") for _ in range(2)]
    shopfleet_plant.wait_for_jobs(len(jobs))
    shopfleet_daemon.wait_for_no_alarm()
    assert shopfleet_daemon.get("vehicles/AGV1")["charge"] > 20
