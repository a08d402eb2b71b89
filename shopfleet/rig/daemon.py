"""The daemon under test: the real command, in a process that can be killed."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from adapters.mqtt.embedded import free_port, wait_for_port
from adapters.web.client import ApiError, Client
from shopfleet.rig.setup import BROKER_VARIABLES, Setup
from shopfleet.rig.waiting import wait_for

_START_WITHIN = 60.0
_STOP_WITHIN = 15.0


class Daemon:
    def __init__(self, setup: Setup, broker: str, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._port = free_port()
        self.url = f"http://127.0.0.1:{self._port}"
        self._log = folder / "daemon.log"
        self._log.touch()
        self._process: subprocess.Popen[bytes] | None = None
        self._command = [
            *(sys.executable, "-m", "shopfleet", "run", str(setup.plant), "--broker", broker),
            *("--state-dir", str(folder / "state"), "--http", f"127.0.0.1:{self._port}"),
            *("--speed", str(setup.speed), "--log-format", "text"),
            *(("--policy", setup.policy) if setup.policy else ()),
        ]

    @property
    def log(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    def start(self) -> None:
        """Start it on the store that it had, and wait for its API."""
        if self._process is not None and self._process.poll() is None:
            return
        # The settings of a real installation on this machine must not reach it.
        environment = {
            name: value
            for name, value in os.environ.items()
            if name.startswith(BROKER_VARIABLES) or not name.startswith(("SHOPFLEET_", "NOTIFY_SOCKET"))
        }
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
            )
        if not (wait_for_port(self._port, self._process, _START_WITHIN) and self._answers()):
            self.kill()
            raise RuntimeError(f"the daemon did not start:\n{self.log}")

    def stop(self) -> None:
        """Stop the daemon with SIGTERM, as systemd would."""
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(_STOP_WITHIN)
            finally:
                self.kill()

    def kill(self) -> None:
        """Kill the daemon with no chance to clean up, as a power cut would."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def get(self, path: str) -> Any:
        """Read from the HTTP API, such as `vehicles/AGV1`."""
        return Client(self.url).get(path)

    def post(self, path: str, body: object = None) -> Any:
        return Client(self.url).post(path, body)

    def wait_for_alarm(self, code: str, subject: str | None = None, timeout: float = 60.0) -> dict[str, Any]:
        __tracebackhide__ = True

        def raised() -> dict[str, Any] | None:
            alarms = (a for a in self.get("alarms") if a["code"] == code and subject in (None, a["subject"]))
            return next(alarms, None)

        return wait_for(raised, timeout, lambda: f"there is no {code} alarm; there are {self._alarms()}")

    def wait_for_no_alarm(self, timeout: float = 60.0) -> None:
        __tracebackhide__ = True
        wait_for(lambda: not self._alarms(), timeout, lambda: f"these alarms remain: {self._alarms()}")

    def _answers(self) -> bool:
        """The port is open well before it is served, and a request waits for that while the plant runs on."""
        try:
            self.get("alarms")
        except ApiError:
            return False
        return True

    def _alarms(self) -> list[str]:
        return [f"{alarm['code']}: {alarm['text']}" for alarm in self.get("alarms")]
