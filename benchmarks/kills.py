"""`kill -9` the daemon at random moments, over Mosquitto, with broker restarts and lost messages.

The virtual plant runs on throughout. After each kill the store is read, and must hold every job that was
acknowledged. After each full start, the new daemon must get a part picked or dropped before it is killed.
"""

import argparse
import asyncio
import math
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import orjson
import psutil

from adapters.files.plant_loader import load_plant
from adapters.mqtt.link import Link
from adapters.mqtt.protocol import decode_status
from adapters.mqtt.topics import Topics
from adapters.store import records
from controller.commands import JobStatus
from shopfleet.daemon.replay import Replay
from shopfleet.examples import locate
from shopfleet.logs import configure_logging
from simulator.network.plant import Radio, VirtualPlant
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import until

LOSS = 0.05
EARLY_KILLS = 0.2  # these come during start-up and recovery
WAITING_JOBS = 4
PATIENCE = 90.0


@dataclass
class Result:
    kills: int = 0
    early_kills: int = 0
    resumed: int = 0
    broker_restarts: int = 0
    acknowledged: int = 0
    finished: int = 0
    replayed: int = 0
    first_command: list[float] = field(default_factory=list)
    first_command_cpu: list[float] = field(default_factory=list)
    first_order: list[float] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Watch:
    """What the broker carries, and what really happens in the plant."""

    def __init__(self):
        self.acknowledged = set()
        self.steps = Counter()
        self.restart()

    def restart(self):
        self.commanded_at = self.ordered_at = None
        self.sent, self.resumed = set(), False

    def hear(self, topic, payload, retained):
        if retained:
            return
        if "/jobs/status/" in topic:
            if (update := decode_status(payload)).status is not JobStatus.REJECTED:
                self.acknowledged.add(update.job)
            return
        self.commanded_at = self.commanded_at or time.monotonic()
        if topic.endswith("/order"):
            self.ordered_at = self.ordered_at or time.monotonic()
            order = orjson.loads(payload)
            actions = (action for node in order["nodes"] for action in node["actions"])
            self.sent.update((order["serialNumber"], action["actionType"]) for action in actions)

    def trace(self, plant, entry):
        if entry["event"] in ("pick", "drop"):
            self.resumed |= (plant.vehicles[entry["vehicle"]].serial, entry["event"]) in self.sent
            station = plant.stations[entry["station"]]
            if station.kind != "machine":
                self.steps[entry["job"], station.kind.value] += 1
        elif entry["event"] == "operation":
            self.steps[entry["job"], entry["index"]] += 1


class Rig:
    def __init__(self, folder, mosquitto, plant_path, speed, seed):
        self.result, self.watch, self.luck = Result(), Watch(), random.Random(seed)
        self.state, self._log, self._mosquitto = folder / "state", folder / "daemon.log", mosquitto
        self._arguments = [plant_path, "--broker", mosquitto.url, "--speed", speed, "--state-dir", self.state]
        plant_file = load_plant(plant_path)
        self.plant = VirtualPlant(
            plant_file,
            mosquitto.broker,
            speed=speed,
            seed=seed,
            jobs=[],
            trace=lambda entry: self.watch.trace(plant_file.plant, entry),
            radio=Radio(loss=LOSS),
        )
        self.plant.world.referee.patience = math.inf  # here a standstill is judged by the wall clock
        topics = Topics(plant_file.plant.name)
        commands = ["+/+/+/+/order", "+/+/+/+/instantActions", f"{topics.root}/stations/+/work"]
        subscriptions = [(topics.every_status, 1), *((topic, 0) for topic in commands)]
        self.listener = Link(
            mosquitto.broker, "watch", subscriptions=subscriptions, on_message=self.watch.hear
        )

    def start(self):
        return DaemonProcess(self._log, *self._arguments, "--http", "127.0.0.1:0")

    async def keep_supplied(self):
        world = self.plant.world
        while True:
            if sum(len(source.queue) for source in world.sources.values()) < WAITING_JOBS:
                self.plant.act(lambda: world.intake.submit(self.luck.choice(list(world.plant.products))))
            await asyncio.sleep(self.luck.uniform(0, 0.1))

    async def one_life(self, early, restart_broker):
        result, watch = self.result, self.watch
        await self.listener.ready(PATIENCE)
        await asyncio.sleep(0.05)  # for the last daemon's last messages
        watch.restart()
        began = time.monotonic()
        with self.start() as daemon:
            if early:
                await asyncio.sleep(statistics.median(result.first_command) * self.luck.uniform(0.8, 1.15))
                result.early_kills += 1
            else:
                await self._wait(daemon, lambda: watch.commanded_at, "a first command")
                result.first_command_cpu.append(sum(psutil.Process(daemon.process.pid).cpu_times()[:2]))
                result.first_command.append(watch.commanded_at - began)
                await self._wait(daemon, lambda: watch.resumed, "production to resume")
                result.first_order.append(watch.ordered_at - began)
                result.resumed += 1
            if restart_broker:
                await asyncio.to_thread(self._mosquitto.restart, kill=self.luck.random() < 0.5)
                result.broker_restarts += 1
            if not early:
                await asyncio.sleep(self.luck.uniform(0, 1.0 if restart_broker else 0.5))
            assert daemon.process.poll() is None, (
                f"the daemon ended by itself:\n{self._log.read_text()[-3000:]}"
            )
        result.kills += 1
        acknowledged = set(watch.acknowledged)
        stored = records.read(self.state / "state.db").records
        result.problems += [
            f"job {job} is not in the store" for job in acknowledged if f"job/{job}" not in stored
        ]

    async def finish(self):
        world = self.plant.world
        with self.start() as daemon:
            while world.finished < world.intake.arrived:
                done = world.finished
                await self._wait(daemon, lambda done=done: world.finished > done, "the last jobs")
            await self._wait(
                daemon, lambda: not self._open_in_store(), "the store to have every job finished"
            )
            assert await daemon.stop() == 0, "the daemon did not stop cleanly"

    def _open_in_store(self):
        stored = records.read(self.state / "state.db").records
        return any(key.startswith("job/") and record["stage"] != "finished" for key, record in stored.items())

    async def _wait(self, daemon, condition, what):
        await until(lambda: condition() or daemon.process.poll() is not None, PATIENCE, what)
        assert condition(), f"the daemon ended by itself:\n{self._log.read_text()[-3000:]}"

    def judge(self, state_dirs):
        result, steps = self.result, self.watch.steps
        result.acknowledged, result.finished = len(self.watch.acknowledged), self.plant.world.finished
        result.problems += map(str, self.plant.summary().violations)
        result.problems += [f"job {job}: {step} was done twice" for (job, step), n in steps.items() if n > 1]
        result.problems += [
            f"job {job} never left" for job in self.watch.acknowledged if not steps[job, "sink"]
        ]
        for replay in map(Replay, state_dirs):
            for step in replay:
                result.replayed += 1
                if not step.same:
                    result.problems.append(f"the replay differs at {step.entry.event}")
            result.problems += replay.notes


async def run(
    folder, kills, plant_path=None, speed=300, seed=0, broker_every=8, progress=lambda result: None
):
    with Mosquitto(folder, persistence=True) as mosquitto:
        rig = Rig(folder, mosquitto, plant_path or locate("reference-shop"), speed, seed)
        running, supply = asyncio.create_task(rig.plant.run()), asyncio.create_task(rig.keep_supplied())
        try:
            async with rig.listener:
                for life in range(kills):
                    early = life > 0 and rig.luck.random() < EARLY_KILLS
                    await rig.one_life(early, restart_broker=life % broker_every == 1)
                    progress(rig.result)
                supply.cancel()
                await rig.finish()
        except AssertionError as error:
            rig.result.problems.append(f"after {rig.result.kills} kills: {error}")
        finally:
            supply.cancel()
            rig.plant.stop()
            await running
        rig.judge([rig.state])
    return rig.result


def _spread(seconds):
    return f"median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s" if seconds else "none"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plant", type=Path, help="default: the reference shop")
    parser.add_argument("--speed", type=float, default=300)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the store and the logs")
    given = parser.parse_args()
    configure_logging("text", "error")

    def progress(result):
        print(f"\r{result.kills} kills, {len(result.problems)} problems", end="", file=sys.stderr)

    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.keep or Path(scratch)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        result = asyncio.run(
            run(folder, given.kills, given.plant, given.speed, given.seed, progress=progress)
        )
    rows = {
        "Kills": f"{result.kills}, of them {result.early_kills} during start-up",
        "Broker restarts": result.broker_restarts,
        "Production resumed": f"{result.resumed} of {len(result.first_command)} full starts",
        "Jobs acknowledged, and finished": f"{result.acknowledged}, {result.finished}",
        "Start to first command": _spread(result.first_command),
        "CPU time to first command": _spread(result.first_command_cpu),
        "Start to first order": _spread(result.first_order),
        "Events replayed": f"{result.replayed:,}",
        "Jobs lost or done twice, violations, replay differences": len(result.problems),
    }
    print("\n| | |\n|---|---|", *(f"| {name} | {value} |" for name, value in rows.items()), sep="\n")
    print(*result.problems[:20], sep="\n")
    sys.exit(bool(result.problems))


if __name__ == "__main__":
    main()
