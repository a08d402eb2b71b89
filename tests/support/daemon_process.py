"""`shopfleet run` as a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.waiting import until

SHOPFLEET = [sys.executable, "-m", "shopfleet"]


class DaemonProcess:
    """`with DaemonProcess(log_file, plant, "--broker", url) as daemon:`. Leaving the block kills it."""

    def __init__(self, log, *arguments, environment=None, **popen):
        self.log = Path(log)
        with self.log.open("wb") as file:
            self.process = subprocess.Popen(
                [*SHOPFLEET, "run", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stderr=file,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **(environment or {})},
                **popen,
            )

    def logged(self, event):
        lines = self.log.read_text().split("\n")[:-1]
        return [
            entry for line in lines if line.startswith("{") and (entry := json.loads(line))["event"] == event
        ]

    async def logs(self, event, seconds=60):
        """Wait for the first such entry."""

        def found():
            ended = self.process.poll() is not None
            entries = self.logged(event)
            assert entries or not ended, f"the daemon has ended:\n{self.log.read_text()[-3000:]}"
            return entries

        return (await until(found, seconds, f"{event!r} in {self.log}"))[0]

    async def exit_status(self, seconds=60):
        await until(lambda: self.process.poll() is not None, seconds, "the daemon's end")
        return self.process.returncode

    async def stop(self):
        self.process.terminate()
        return await self.exit_status()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
