"""The trial against virtual vehicles with quirks. tests/peers runs it against other makers' vehicles."""

import json
import signal
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from adapters.files.plant_loader import load_plant, parse_plant
from adapters.mqtt.link import Link
from adapters.mqtt.topics import Topics
from controller.commands import Request
from controller.errors import InputError
from shopfleet.cli.app import app
from shopfleet.examples import locate
from simulator.orders import Trouble
from tests.support.commissioning import faults, hurried_broker, trial, virtual
from tests.support.floor_traffic import shopfleet
from tests.support.track import corner_data, forklift_data
from tests.support.vda5050 import PROTOCOLS, small_fleet
from tests.support.waiting import until

SHOP = small_fleet("2.1")


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    with hurried_broker(tmp_path, monkeypatch) as running:
        yield running


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_a_sound_vehicle_passes_every_step(mosquitto, protocol):
    findings = await trial(mosquitto, small_fleet(protocol))
    assert (findings.passed, findings.settings, findings.habits) == (True, {}, {})
    assert {"drive", "update", "pause", "cancel", "pick", "drop"} <= {
        entry.step for entry in findings.entries
    }


@pytest.mark.parametrize("data", [forklift_data(), corner_data(second={"turn_at_end": "none"})])
async def test_the_trial_keeps_to_headings_and_turning_bans(mosquitto, data):
    data["vehicles"] = {"V1": {"start": "A"}}
    findings = await trial(mosquitto, parse_plant(data), speed=20)
    assert (findings.passed, faults(findings)) == (True, {})


async def test_it_finds_the_horizon_the_map_and_the_size_in_one_run(mosquitto):
    def stitch_on_the_horizon(vehicle):
        objection = vehicle._objection
        vehicle._objection = lambda drive: (
            Trouble.NOT_STITCHED if drive.update and vehicle.order.horizon else objection(drive)
        )

    real = small_fleet("2.1", vehicle={"length": 1.1}, maps={"default": "hall"})
    findings = await trial(mosquitto, real, SHOP, stitch_on_the_horizon)
    expected = {"length": 1.1, "horizon": 0, "vda5050": {"maps": {"default": "hall"}}}
    assert findings.settings == {"vehicle_types": {"cart": expected}}
    assert (findings.passed, findings.entries[-3].text) == (False, "It drops at OUT.")


async def test_it_finds_a_vehicle_on_another_topic(mosquitto):
    findings = await trial(mosquitto, small_fleet("3.0", topic_prefix="hall/agv/v3"), SHOP, patience=1.0)
    assert findings.settings == {
        "vehicles": {"V1": {"manufacturer": "shopfleet", "protocol": "3.0"}},
        "vehicle_types": {"cart": {"vda5050": {"topic_prefix": "hall/agv/v3"}}},
    }
    assert {entry.verdict for entry in findings.entries[1:]} == {"skipped"}


def ignore_pauses(vehicle):
    obey = vehicle.ask
    vehicle.ask = lambda ask: obey(
        replace(ask, request=Request.REPORT) if ask.request is Request.PAUSE else ask
    )


def drive_into_the_horizon(vehicle):
    drive = vehicle.drive
    vehicle.drive = lambda order: drive(replace(order, base=order.base + order.horizon, horizon=()))


@pytest.mark.parametrize(
    ("quirk", "step", "text"),
    [
        (lambda vehicle: vehicle.switch_to_manual(), "position", "not in automatic"),
        (
            lambda vehicle: (vehicle.move_by_hand((6, 5)), vehicle.switch_to_automatic()),
            "position",
            "off the track",
        ),
        (lambda vehicle: vehicle.lose_position(), "position", "does not know where it is"),
        (lambda vehicle: vehicle.reject_next_order(9), "drive", "rejected on demand"),
        (drive_into_the_horizon, "drive", "does not stay at A"),
        (ignore_pauses, "pause", "does not stand still"),
        (lambda vehicle: vehicle.fail_next_handling(), "pick", "set `parameters`"),
    ],
)
async def test_it_says_what_a_vehicle_does_wrong(mosquitto, quirk, step, text):
    found = faults(await trial(mosquitto, SHOP, quirk=quirk, patience=1.0))
    assert list(found) == [step]
    assert text in found[step]


async def test_it_does_not_compete_with_a_daemon(mosquitto):
    async with Link(mosquitto.broker, "daemon") as link:
        await link.ready(30)
        presence = {"version": 1, "state": "running", "instance": "a", "host": "cell-4"}
        link.publish(Topics("small").controller, json.dumps(presence).encode(), 1, True)
    with pytest.raises(InputError, match="a daemon on cell-4"):
        await trial(mosquitto, SHOP)


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_without_confirmation_it_does_not_even_connect(mosquitto, answer):
    result = CliRunner().invoke(
        app, ["commission", "reference-shop", "AGV1", "--broker", mosquitto.url], input=answer
    )
    assert "AGV1 WILL MOVE" in result.stderr
    assert "not confirmed" in str(result.exception)
    assert "commission" not in mosquitto.log.read_text().replace(str(mosquitto.log.parent), "")


@pytest.mark.parametrize(
    "ctrl_c", [signal.default_int_handler, signal.SIG_IGN], ids=["terminal", "background"]
)
async def test_ending_the_command_stops_the_vehicle(mosquitto, tmp_path, ctrl_c):
    async with virtual(load_plant(locate("reference-shop")), mosquitto, speed=0.1) as world:
        vehicle = world.vehicles["AGV1"]
        ours = signal.signal(signal.SIGINT, ctrl_c)  # the command inherits it
        command = shopfleet(tmp_path, "commission", "reference-shop", "AGV1", "--broker", mosquitto.url, "-y")
        signal.signal(signal.SIGINT, ours)
        with command:
            await until(lambda: vehicle.drivetrain.moving)
            command.process.send_signal(signal.SIGTERM if ctrl_c is signal.SIG_IGN else signal.SIGINT)
            await until(lambda: command.process.poll() is not None and not vehicle.order.active)
            assert command.process.returncode == 130
