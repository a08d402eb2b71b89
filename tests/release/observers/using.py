"""The command and the HTTP API, for the observers."""

import contextlib
import io
import json
import runpy
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import httpx

DATA = Path(__file__).parents[1] / "fc99cf2"
PLANT, ORDERS, PLAN = (str(DATA / name) for name in ("plant.yaml", "orders.csv", "plan.json"))

# In most of these the keys are the plant's own names. Who waits for whom may change with any release, so the
# keys in `waits_for` are taken from the API's description.
NOT_ENTERED = (
    "waits_for",
    *("finished_by_product", "utilisation_by_machine", "utilisation_by_vehicle"),
    *("machine_use_at_limit", "vehicle_use_at_limit"),
)


def shopfleet(facts, subject, *arguments):
    """Run a command in this process, which saves its start-up. Notes its exit status and its JSON."""
    output, status = io.StringIO(), 0
    with mock.patch("sys.argv", ["shopfleet", *map(str, arguments)]), contextlib.redirect_stdout(output):
        try:
            runpy.run_module("shopfleet", run_name="__main__")
        except SystemExit as end:
            status = end.code or 0
    return note_result(facts, subject, status, output.getvalue() if "--json" in arguments else "")


def note_result(facts, subject, status, output):
    facts.add(subject, f"exit={status}")
    printed = json.loads(output) if output else None
    facts.add_shape(subject, printed, NOT_ENTERED)
    return printed


@contextlib.contextmanager
def started(*arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", "shopfleet", *map(str, arguments)], stdout=subprocess.PIPE, text=True
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def ended(facts, subject, process):
    output, _ = process.communicate(timeout=120)
    return note_result(facts, subject, process.returncode, output)


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


def until(condition, what, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def client_when_ready(process, address, **options):
    client = httpx.Client(base_url=f"http://{address}", trust_env=False, timeout=30, **options)

    def ready():
        assert process.poll() is None, "the daemon has ended"
        with contextlib.suppress(httpx.TransportError):
            return client.get("/readyz").status_code == 200
        return False

    until(ready, "/readyz")
    return client
