"""The vehicle faults of the rig, each seen through the real daemon."""

import pytest
import yaml

from shopfleet.rig.waiting import wait_for
from tests.support.doc_examples import save_cell


@pytest.fixture
def shopfleet_settings(tmp_path):
    path = save_cell(tmp_path)
    cell = yaml.safe_load(path.read_text())
    del cell["vehicles"]["AGV1"]
    cell["simulation"] = {"habits": {"AGV2": {"docking": "70cm", "loads": "none"}}}
    path.write_text(yaml.safe_dump(cell))
    return {"plant": path, "speed": 100}


def test_each_fault_raises_its_alarm_and_the_job_is_done_afterwards(shopfleet_plant, shopfleet_daemon):
    vehicle = shopfleet_plant.vehicle("AGV2")
    faults = [
        (vehicle.switch_to_service, "vehicle_manual", "not in automatic", vehicle.switch_to_automatic),
        (vehicle.intervene, "vehicle_manual", "not in automatic", vehicle.switch_to_automatic),
        (vehicle.lose_position, "vehicle_off_track", "does not know where", vehicle.regain_position),
        (lambda: vehicle.push_aside(3, 0), "vehicle_off_track", "not on the track", vehicle.push_back),
        (
            lambda: vehicle.raise_error("HOT", "cell 4"),
            "vehicle_error",
            "HOT cell 4",
            lambda: vehicle.clear_error("HOT"),
        ),
    ]
    for cause, code, words, mend in faults:
        cause()
        assert words in shopfleet_daemon.wait_for_alarm(code, "AGV2")["text"]
        mend()
        shopfleet_daemon.wait_for_no_alarm()

    vehicle.hibernate()
    wait_for(lambda: "hibernating" in shopfleet_daemon.get("vehicles/AGV2")["reason"], 60, lambda: "awake")
    shopfleet_plant.submit("SHAFT")
    shopfleet_plant.wait_for_jobs(1)


def test_a_swerve_raises_an_alarm_until_it_is_back(shopfleet_plant, shopfleet_daemon):
    vehicle = shopfleet_plant.vehicle("AGV2")

    def has_swerved():
        vehicle.swerve(2, seconds=200)  # which it ignores while it stands
        return any(alarm["code"] == "vehicle_off_track" for alarm in shopfleet_daemon.get("alarms"))

    shopfleet_daemon.wait_for_no_alarm()  # so its API is up before the vehicle sets off
    shopfleet_plant.submit("SHAFT")
    wait_for(has_swerved, 60, lambda: "it has not left its lane")
    shopfleet_plant.wait_for_jobs(1)
    shopfleet_daemon.wait_for_no_alarm()
