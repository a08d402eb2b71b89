"""A broker for the demo and for quick tests: loopback only, no accounts, nothing kept."""

import contextlib
import socket
import subprocess
import sys
import time
from collections.abc import Iterator

from adapters.mqtt.broker import Broker

# The broker ends with its parent, even a killed one, because that closes its standard input.
_PROGRAM = """
import os, sys
from iotcore.iotcore import IotCoreBroker
broker = IotCoreBroker(listen="127.0.0.1", port=int(sys.argv[1]), max_payload_size=4 << 20)
broker.check_ports()
broker.start()
sys.stdin.buffer.read()
os._exit(0)
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_for_port(port: int, process: "subprocess.Popen[bytes]", seconds: float = 30.0) -> bool:
    """Wait for the process to listen on this loopback port, and return whether it does."""
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return True
        time.sleep(0.01)
    return False


@contextlib.contextmanager
def embedded_broker() -> Iterator[Broker]:
    """Run rumqttd in a child process on a free port. Starting blocks for a moment.

    It hands a wildcard subscription only about 100 retained messages, so subscribe to each device by name.
    """
    for _ in range(3):  # another program can take the port first
        port = free_port()
        # In a session of its own it does not get Ctrl-C, so its clients can still disconnect cleanly.
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        with process:
            try:
                if wait_for_port(port, process):
                    yield Broker("127.0.0.1", port)
                    return
            finally:
                process.kill()
    raise RuntimeError("the embedded broker did not start; check that the iotcore package imports")
