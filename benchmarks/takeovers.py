"""Takes the lead from one daemon of a pair in every way that we know, over PostgreSQL and Mosquitto.

The virtual plant runs on throughout, and loses some messages. After each takeover the new leader must get a
part picked or dropped, the store must hold every job that was acknowledged, and only one daemon may be ready.
"""

import argparse
import asyncio
import contextlib
import os
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import httpx

from adapters.mqtt.embedded import free_port
from benchmarks import kills, takeovers_audit
from shopfleet.examples import locate
from shopfleet.logs import configure_logging
from tests.support.cable import Cable
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.postgres import PostgreSql
from tests.support.waiting import until

FAULTS = {
    "kill": "`kill -9`",
    "freeze": "Frozen, and thawed after the takeover",
    "database-pulled": "Its link to the database breaks",
    "database-quiet": "Its link to the database goes quiet",
    "broker-pulled": "Its link to the broker breaks",
    "broker-quiet": "Its link to the broker goes quiet",
    "database-restart": "The database restarts, or crashes and restarts",
}


class Member:
    """One of the pair, with cables of its own to the database and the broker."""

    def __init__(self, folder, arguments, to_database, to_broker, url):
        self.state, self.cables = folder / "state", {"database": to_database, "broker": to_broker}
        self._folder, self._lives, self._port = folder, 0, free_port()
        store = f"{url.rpartition(':')[0]}:{to_database.port}/{url.rpartition('/')[2]}"
        self._arguments = [*arguments, "--store", store, "--standby", "--state-dir", self.state]
        self._arguments += [
            "--broker",
            f"mqtt://127.0.0.1:{to_broker.port}",
            "--http",
            f"127.0.0.1:{self._port}",
        ]
        folder.mkdir()

    def start(self):
        self._lives += 1
        self.daemon = DaemonProcess(self._folder / f"{self._lives}.log", *self._arguments)

    async def role(self, http):
        assert self.daemon.process.poll() is None, f"a daemon ended:\n{self.daemon.log.read_text()[-3000:]}"
        with contextlib.suppress(httpx.TransportError):
            answer = await http.get(f"http://127.0.0.1:{self._port}/readyz")
            if answer.status_code == 200:
                return "leader"
            if answer.json().get("leader") and "No link" not in answer.text:
                return "standby"
        return None


class PairRig(kills.Rig):
    def __init__(self, folder, mosquitto, server, plant_path, speed, seed):
        super().__init__(folder, mosquitto, plant_path, speed, seed)
        self.server, self.url, self.members = server, server.new_database(), []
        self.audit = takeovers_audit.Audit(self.plant.world.plant)
        self.seconds = defaultdict(list)  # from each fault to the next leader's first command

    async def leader(self, http):
        """Wait until one leads and the other stands by."""
        deadline = time.monotonic() + kills.PATIENCE
        while set(roles := [await member.role(http) for member in self.members]) != {"leader", "standby"}:
            assert roles != ["leader", "leader"], "both daemons are ready"
            assert time.monotonic() < deadline, f"the pair does not settle: {roles}"
            await asyncio.sleep(0.05)
        return self.members[roles.index("leader")]

    async def take_over(self, fault, http):
        leader = await self.leader(http)
        await asyncio.sleep(self.luck.uniform(0, 0.5))
        term, began = self.audit.term, time.monotonic()
        async with self._suffering(leader, fault):
            await until(lambda: self.audit.term > term, kills.PATIENCE, f"a takeover after {fault}")
            self.seconds[fault].append(self.audit.first_command[self.audit.term] - began)
            self.watch.restart()
            await asyncio.sleep(
                self.luck.uniform(0, 0.5)
            )  # the old leader returns to a plant that has moved on
        await until(lambda: self.watch.resumed, kills.PATIENCE, f"production to resume after {fault}")
        acknowledged = {f"job/{job}" for job in self.watch.acknowledged}
        stored = {key for (key,) in await self.ask("SELECT key FROM shopfleet.records")}
        self.result.problems += [f"{key} is not in the store" for key in acknowledged - stored]

    @contextlib.asynccontextmanager
    async def _suffering(self, leader, fault):
        if fault == "kill":
            leader.daemon.process.kill()
            yield
            leader.daemon.process.wait()
            leader.start()
        elif fault == "freeze":
            leader.daemon.process.send_signal(signal.SIGSTOP)
            yield
            leader.daemon.process.send_signal(signal.SIGCONT)
        elif fault == "database-restart":
            await asyncio.to_thread(self.server.stop, crash=self.luck.random() < 0.5)
            await asyncio.to_thread(self.server.start)
            yield
        else:
            peer, how = fault.split("-")
            (leader.cables[peer].pull if how == "pulled" else leader.cables[peer].stall)()
            yield
            leader.cables[peer].mend()

    async def ask(self, sql):
        return await asyncio.to_thread(self.server.ask, sql, self.url)

    async def finish(self):
        world = self.plant.world
        while world.finished < world.intake.arrived:
            await until(lambda done=world.finished: world.finished > done, kills.PATIENCE, "the last jobs")
        still_open = (
            "SELECT key FROM shopfleet.records WHERE key LIKE 'job/%' AND json NOT LIKE '%\"finished\"%'"
        )
        await until(
            lambda: not self.server.ask(still_open, self.url), what="the store to have every job finished"
        )
        for member in self.members:
            assert await member.daemon.stop() == 0, "a daemon did not stop cleanly"


async def run(folder, faults, plant_path=None, speed=100, seed=0, lease=None, progress=lambda rig: None):
    plant_path = plant_path or locate("reference-shop")
    arguments = [plant_path, "--speed", speed, *(("--lease", lease) if lease else ())]
    async with contextlib.AsyncExitStack() as stack:
        mosquitto, server = (
            stack.enter_context(Mosquitto(folder)),
            stack.enter_context(PostgreSql(fsync=True)),
        )
        rig = PairRig(folder, mosquitto, server, plant_path, speed, seed)
        http = await stack.enter_async_context(httpx.AsyncClient(timeout=30, trust_env=False))
        await stack.enter_async_context(rig.listener)
        for name in "ab":
            to_database = await stack.enter_async_context(Cable(server.port))
            to_broker = await stack.enter_async_context(Cable(mosquitto.port, rig.audit.tap))
            rig.members.append(member := Member(folder / name, arguments, to_database, to_broker, rig.url))
            member.start()
            stack.callback(lambda member=member: member.daemon.kill())
        await rig.leader(http)
        await rig.ask(takeovers_audit.INSTALL)  # no vehicle has reported yet, so there has been no order
        running, supply = asyncio.create_task(rig.plant.run()), asyncio.create_task(rig.keep_supplied())
        try:
            await until(lambda: rig.watch.resumed, kills.PATIENCE, "production to begin")
            for fault in faults:
                await rig.take_over(fault, http)
                progress(rig)
            supply.cancel()
            await rig.finish()
        except AssertionError as error:
            rig.result.problems.append(f"in term {rig.audit.term}: {error}")
        finally:
            supply.cancel()
            rig.plant.stop()
            await running
        rig.result.problems += rig.audit.problems(await rig.ask(takeovers_audit.READ))
    rig.judge([member.state for member in rig.members])
    return rig


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=15, help="takeovers for each kind of fault")
    parser.add_argument("--faults", nargs="*", choices=FAULTS, default=list(FAULTS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plant", type=Path, help="default: the reference shop")
    parser.add_argument("--speed", type=float, default=100)
    parser.add_argument("--lease", type=float, help="default: the daemon's")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the journals and the logs")
    given = parser.parse_args()
    configure_logging("text", "error")
    loads = []

    def progress(rig):
        loads.append(os.getloadavg()[0])
        print(f"\r{len(loads)} takeovers, {len(rig.result.problems)} problems", end="", file=sys.stderr)

    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.keep or Path(scratch)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        faults = given.faults * given.each
        rig = asyncio.run(run(folder, faults, given.plant, given.speed, given.seed, given.lease, progress))
    print(
        "\n| Fault of the leader | Takeovers | To the first command, median | Longest |\n|---|---:|---:|---:|"
    )
    for fault, seconds in rig.seconds.items():
        print(
            f"| {FAULTS[fault]} | {len(seconds)} | {statistics.median(seconds):.2f} s "
            f"| {max(seconds):.2f} s |"
        )
    result, audit = rig.result, rig.audit
    print(f"\nJobs acknowledged {result.acknowledged}, finished {result.finished}. Terms {audit.term}.")
    print(f"Orders checked {len(audit.orders):,}, of them {audit.late_orders} after a later term had begun.")
    print(
        f"Events replayed {result.replayed:,}. Problems {len(result.problems)}.",
        *result.problems[:20],
        sep="\n",
    )
    print(f"Load average: median {statistics.median(loads or [0]):.1f} on {os.cpu_count()} cores")
    sys.exit(bool(result.problems))


if __name__ == "__main__":
    main()
