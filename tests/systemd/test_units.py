import asyncio
import contextlib
import re
import socket
import subprocess
import tempfile

import pytest

from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.needs import ROOT, program
from tests.support.served_shop import PRODUCT, TOPICS, Client, plant_on
from tests.support.waiting import until

UNITS = sorted((ROOT / "systemd").glob("*.service"))

HANGING_POLICY = """
import pathlib, time

class Hangs:
    def decide(self, shop):
        if shop.waiting("IN", 1):
            pathlib.Path(__file__).with_name("hung").touch()
            while pathlib.Path(__file__).with_name("hold").exists():
                time.sleep(0.01)
        return []
"""


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_the_unit_verifies_and_is_well_sandboxed(unit):
    def analyze(*arguments):
        return subprocess.run([program("systemd-analyze"), *arguments, unit], capture_output=True, text=True)

    verdict = analyze("verify")
    assert verdict.returncode == 0
    assert unit.name not in verdict.stderr
    assert (
        float(re.search(r"exposure level for \S+ ([\d.]+)", analyze("security", "--offline=true").stdout)[1])
        <= 2.5
    )


@pytest.fixture
def systemd():
    """A notify socket's address, and a function that gives what has come since the last call."""
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"{short}/notify")
        listener.setblocking(False)

        def news():
            messages = []
            with contextlib.suppress(BlockingIOError):
                while True:
                    messages.append(listener.recv(4096).decode())
            return messages

        yield f"{short}/notify", news


async def test_systemd_sees_ready_a_watchdog_that_stops_with_the_loop_and_a_clean_stop(tmp_path, systemd):
    address, news = systemd
    (tmp_path / "hanging.py").write_text(HANGING_POLICY)
    (tmp_path / "hold").touch()
    environment = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "200000", "PYTHONPATH": str(tmp_path)}
    with Mosquitto(tmp_path) as mosquitto:
        flags = ("--broker", mosquitto.url, "--policy", "hanging:Hangs", "--state-dir", tmp_path / "state")
        with DaemonProcess(tmp_path / "log", "tiny-shop", *flags, environment=environment) as daemon:
            async with Client(mosquitto.broker) as client, plant_on(mosquitto.broker):
                await until(lambda: "READY=1" in news(), 60)
                await until(lambda: "WATCHDOG=1" in news())
                client.send(TOPICS.submit, job="a", product=PRODUCT)
                await until(lambda: (news(), (tmp_path / "hung").exists())[1])
                news()
                await asyncio.sleep(0.6)  # three times what systemd would wait
                assert news() == []
                (tmp_path / "hold").unlink()
                await until(lambda: "WATCHDOG=1" in news())
                daemon.process.terminate()
                await until(lambda: "STOPPING=1" in news())
                assert await daemon.exit_status() == 0
                await until(lambda: client.on("/controller")[-1]["state"] == "offline")
    assert daemon.logged("job accepted")[0]["job"] == "a"
