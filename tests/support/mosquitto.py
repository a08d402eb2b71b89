"""A real Mosquitto on a free loopback port."""

import getpass
import subprocess
from pathlib import Path

from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import free_port, wait_for_port
from tests.support.needs import program


class Mosquitto:
    """`with Mosquitto(tmp_path) as mosquitto:`, then `mosquitto.url` or `mosquitto.broker`.

    `settings` replaces anonymous access. With `persistence`, retained messages outlive `restart`.
    """

    def __init__(self, folder, settings="allow_anonymous true", persistence=False):
        self.port = free_port()
        self.broker = Broker("127.0.0.1", self.port)
        self.url = self.broker.url
        self.process = None
        folder = Path(folder)
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = folder / f"mosquitto-{self.port}.conf"
        lines = [
            f"user {getpass.getuser()}",  # started as root, it would lose access to the folder
            "set_tcp_nodelay true",
            "max_queued_messages 200000",
            f"persistence {str(persistence).lower()}",
            f"persistence_location {folder}/",
            f"listener {self.port} 127.0.0.1",
            settings,
        ]
        self._config.write_text("\n".join(lines) + "\n")

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [program("mosquitto"), "-c", self._config], stdout=log, stderr=log
            )
        if not wait_for_port(self.port, self.process):
            self.stop()
            raise RuntimeError(f"Mosquitto did not start:\n{self.log.read_text()}")

    def stop(self, kill=False):
        """Killed, it sends no wills, and next starts from what it had saved before."""
        if kill:
            self.process.kill()
        else:
            self.process.terminate()
        self.process.wait(10)

    def restart(self, kill=False):
        self.stop(kill)
        self.start()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(kill=True)
