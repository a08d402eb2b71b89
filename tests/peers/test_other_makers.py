"""Other makers' virtual vehicles, unpatched, under our daemon and over Mosquitto. See install.sh."""

import json

import pytest

from adapters.files.plant_loader import load_plant
from tests.support.floor_traffic import Recording, recording, reference_shop, shopfleet
from tests.support.mosquitto import Mosquitto
from tests.support.peers import peers
from tests.support.waiting import until

LIB = {"type": "lib", "manufacturer": "lib", "protocol": "2.0"}
SDK = {"type": "sdk", "manufacturer": "sdk", "protocol": "2.1"}
TYPES = {"lib": {"handling_time": 6}, "sdk": {"vda5050": {"first_node_actions": False}}}


@pytest.mark.parametrize("fleet", [[LIB, LIB, LIB], [LIB, SDK, {"protocol": "3.0"}]], ids=["lib", "mixed"])
async def test_three_vehicles_finish_twenty_jobs_and_keep_apart(tmp_path, fleet):
    plant, speed = reference_shop(tmp_path, fleet, TYPES), 1000
    with Mosquitto(tmp_path) as mosquitto:
        common = (plant, "--broker", mosquitto.url, "--speed", speed)
        async with recording(mosquitto.broker) as record:
            with peers(plant, mosquitto.url, speed) as names, shopfleet(tmp_path, "run", *common):
                external = [word for name in names for word in ("--external", name)]
                with shopfleet(tmp_path, "virtual-plant", *common, *external, "--jobs", 20, "--json") as rest:
                    status, summary = await rest.result()
    assert (status, summary["jobs_finished"], summary["violations"]) == (0, 20, [])
    drops, closest = record.finished("drop"), record.closest_approach()
    counts = record.validate(ours=lambda message: message["manufacturer"] == "shopfleet")
    cancels = sum(b"cancelOrder" in payload for topic, payload in record.raw if topic.endswith("Actions"))
    print(f"{drops=} {closest=:.2f} m, {counts.total()} valid messages, {cancels=}")
    assert 40 <= drops.total() <= 100  # a job may stay at one machine for several operations
    assert len(drops) == 3
    assert closest > 2 * load_plant(plant).plant.vehicles["AGV1"].type.radius


def test_the_separation_check_sees_one_vehicle_jump_through_another():
    record = Recording()
    for name, x in (("a", 0), ("b", 4), ("a", 8)):
        record.raw.append((f"{name}/state", json.dumps({"agvPosition": {"x": x, "y": 0}})))
    assert record.closest_approach() == 0


@pytest.mark.parametrize(
    ("vehicle", "settings"),
    [
        (LIB, {}),
        (
            LIB | {"protocol": "2.1"},
            {
                "vehicles": {"AGV1": {"protocol": "2.0"}},
                "vehicle_types": {"lib": {"vda5050": {"instant_actions_key": "both"}}},
            },
        ),
        (
            SDK | {"type": "carrier"},
            {"vehicle_types": {"carrier": {"vda5050": {"first_node_actions": False}}}},
        ),
    ],
    ids=["lib", "lib as 2.1", "sdk"],
)
async def test_commissioning_finds_each_makers_quirks(tmp_path, vehicle, settings):
    battery = {"battery": {"drive_time": "4h", "charge_time": "1h"}}
    types = {name: extra | battery for name, extra in (TYPES | {"carrier": {}}).items()}
    plant = reference_shop(tmp_path, [vehicle], types, simulation={"start_charge": 50})
    with Mosquitto(tmp_path) as mosquitto, peers(plant, mosquitto.url, 100):
        async with recording(mosquitto.broker) as record:
            await until(lambda: record.messages("state"))
        arguments = (plant, "AGV1", "--broker", mosquitto.url, "--yes", "--json", "--timeout", 1)
        with shopfleet(tmp_path, "commission", *arguments) as trial:
            status, report = await trial.result()
    assert (status, report["settings"]) == (int(bool(settings)), settings)
    passed = {each["step"]: each["text"] for each in report["findings"] if each["verdict"] == "ok"}
    assert passed["drop"] == "It drops at OUT."
    assert passed["charge"].startswith("It starts and stops charging at BAY")
    assert "gains from" in passed["charge"]
