"""A door and a lift on real PLC servers, the bridge, Mosquitto, and a daemon process with its store."""

import asyncio

import pytest
import yaml

from adapters.files.plant_loader import load_plant, parse_plant
from adapters.plc.bridge import Bridge
from controller.errors import InputError
from simulator.network.plant import VirtualPlant
from tests.support.daemon_process import DaemonProcess
from tests.support.gate_plcs import ModbusDoor, OpcUaLift, documented_sections
from tests.support.gated_shop import lift_data
from tests.support.waiting import until

SPEED = 10


async def test_a_job_passes_both_though_the_daemon_is_killed_in_mid_ride(mosquitto, tmp_path):
    async with ModbusDoor() as door, OpcUaLift() as lift:
        sections = documented_sections(door, lift)
        sections["doors"]["GATE"]["lanes"] = [["C", "OUT"]]
        path = tmp_path / "shop.yaml"
        path.write_text(yaml.safe_dump(lift_data(**sections, simulation={"arrivals_per_hour": 3600})))
        loaded, trace, broker = load_plant(path), [], mosquitto.broker
        plant = VirtualPlant(
            loaded, broker, speed=SPEED, jobs=1, external=["GATE", "LIFT"], trace=trace.append
        )
        arguments = (path, "--broker", mosquitto.url, "--state-dir", tmp_path / "state", "--speed", SPEED)
        arguments += ("--http", "127.0.0.1:0")
        lift.halted = True
        async with asyncio.TaskGroup() as tasks:
            bridge = tasks.create_task(Bridge("gated", loaded.plc, broker).run())
            running = tasks.create_task(plant.run(until_stopped=True))
            with DaemonProcess(tmp_path / "first.log", *arguments):
                await until(lambda: lift.floor == 0, 120, "the ride")
            assert lift.seen["occupied"] == 1
            with DaemonProcess(tmp_path / "second.log", *arguments) as daemon:
                await until(lambda: not plant.controller_online, 30, "the first daemon's will")
                await until(lambda: plant.controller_online, 120, "the second daemon")
                lift.halted = False
                await until(lambda: plant.world.finished and not door.ticket, 120, "the job's end")
                door.fire = True
                await until(lambda: "Evacuation" in daemon.log.read_text(), 30, "the evacuation")
            plant.stop()
            summary = await running
            bridge.cancel()
    assert (summary.jobs_finished, summary.violations) == (1, [])
    # One call and one ride, with no gap in which the lift was let go.
    assert [bool(ticket) for ticket in lift.tickets] == [True, True, False]
    moves = [(line["from"], line["to"]) for line in trace if line["event"] == "move"]
    assert moves[:6] == [("P1", "IN"), ("IN", "A"), ("A", "L1"), ("L1", "L3"), ("L3", "C"), ("C", "OUT")]
    assert [line["name"] for line in trace if line["event"] == "door"][:1] == ["GATE"]


@pytest.mark.parametrize(
    ("tags", "words"),
    [({}, "'request_floor' is missing"), ({"next_job": "holding 9"}, "unknown key 'next_job'")],
)
def test_a_lifts_tags_are_checked(tags, words):
    tags = {"heartbeat": "holding 0", "request": "holding 2", "permit": "holding 4", **tags}
    lift = {"nodes": ["L1", "L3"], "plc": {"url": "modbus://127.0.0.1:502", "tags": tags}}
    with pytest.raises(InputError, match=words):
        parse_plant(lift_data(lifts={"LIFT": lift}))
