"""The pages on connecting a vehicle and on hardware in the loop, with vda-5050-lib as the real vehicle."""

import shlex
import subprocess
import sys

import pytest

from tests.support.doc_examples import blocks, save_cell
from tests.support.floor_traffic import shopfleet
from tests.support.mosquitto import Mosquitto
from tests.support.peers import peers

SPEED = 50
FASTER = f"""
import pytest

@pytest.fixture
def shopfleet_settings(shopfleet_settings):
    return {{"speed": {SPEED}}} | shopfleet_settings
"""


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """A page's commands, as word lists, with the vehicle waiting on the broker that they name."""
    monkeypatch.chdir(tmp_path)
    with Mosquitto(tmp_path) as mosquitto, peers(save_cell(tmp_path), mosquitto.url, SPEED):
        yield lambda page: [
            shlex.split(line.replace("mqtt://127.0.0.1:1883", mosquitto.url))
            for line in "".join(blocks(page, "sh")).splitlines()
        ]


def run(words, **options):
    done = subprocess.run(
        [sys.executable, "-m", *words], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


async def test_connect_a_vehicle(commands, tmp_path):
    commission, daemon, rest = commands("connect-a-vehicle.md")
    printed = run(commission, input="y\n").splitlines()
    shown = blocks("connect-a-vehicle.md", "text")[0].splitlines()
    # Where a pause or a cancel catches the vehicle depends on timing, and it makes up its labels.
    steady = [
        line for line in shown if not line.startswith(("pause", "cancel", "pick      note", "charge    note"))
    ]
    assert [line for line in printed if line in steady and line] == list(filter(None, steady))
    with (
        shopfleet(tmp_path, *daemon[1:], "--speed", SPEED),
        shopfleet(tmp_path, *rest[1:], "--speed", SPEED, "--json") as devices,
    ):
        status, summary = await devices.result()
    assert (status, summary["jobs_finished"]) == (0, 2)
    assert summary["utilisation_by_vehicle"]["AGV1"] > 0


@pytest.mark.parametrize("number", [0, 1], ids=["virtual", "real"])
def test_hardware_in_the_loop(commands, tmp_path, number):
    (tmp_path / "test_cell.py").write_text(blocks("hardware-in-the-loop.md", "python")[0])
    (tmp_path / "conftest.py").write_text(FASTER)
    assert "1 passed" in run(commands("hardware-in-the-loop.md")[number])
