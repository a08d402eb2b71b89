"""A real PostgreSQL on a free loopback port."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg

from adapters.mqtt.embedded import free_port
from tests.support.needs import missing

PASSWORD = "s3cret wörd"


def _programs():
    """Debian keeps the server's programs off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        missing("PostgreSQL is not installed")
    return Path(found).resolve().parent


class PostgreSql:
    """`with PostgreSql() as server:`, then `server.new_database()`.

    The user `plant` is no superuser and needs no password. The user `guarded` needs PASSWORD.
    """

    def __init__(self, fsync=False):
        self._programs, self._fsync, self._databases = _programs(), fsync, 0
        self.port = free_port()
        # It does not run as root, and another user cannot enter pytest's folders.
        self._folder = Path(tempfile.mkdtemp(prefix="shopfleet-postgres-"))
        self._as_owner = {"cwd": self._folder, **({"user": "nobody"} if os.geteuid() == 0 else {})}
        if "user" in self._as_owner:
            shutil.chown(self._folder, "nobody")
        self.log = self._folder / "log"
        self.process = None

    def __enter__(self):
        create = ["--pgdata=data", "--username=admin", "--encoding=UTF8", "--no-locale", "--no-sync"]
        subprocess.run(
            [self._programs / "initdb", *create], check=True, capture_output=True, **self._as_owner
        )
        rules = "host all guarded 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n"
        (self._folder / "data/pg_hba.conf").write_text(rules)
        self.start()
        self.ask(f"CREATE USER plant; CREATE USER guarded PASSWORD '{PASSWORD}' IN ROLE plant")
        return self

    def __exit__(self, *_):
        self.stop(crash=True)
        shutil.rmtree(self._folder)

    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", f"--fsync={self._fsync}"]
        with self.log.open("ab") as log:
            command = [self._programs / "postgres", *options]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **self._as_owner)
        deadline = time.monotonic() + 120
        while True:
            try:
                return self.ask("SELECT 1")
            except psycopg.OperationalError:
                assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()
                time.sleep(0.02)

    def stop(self, crash=False):
        """After a crash it recovers from its log at the next start."""
        self.process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
        self.process.wait(120)

    def new_database(self, options=""):
        """The address of an empty database."""
        self._databases += 1
        self.ask(f"CREATE DATABASE shop{self._databases} OWNER plant {options}")
        return f"postgresql://plant@127.0.0.1:{self.port}/shop{self._databases}"

    def ask(self, sql, url=None):
        url = url or f"postgresql://admin@127.0.0.1:{self.port}/postgres"
        with psycopg.connect(url, autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []
