"""Whole runs over a broker: plant files, child processes, and a record of the VDA 5050 traffic."""

import asyncio
import contextlib
import json
import math
import subprocess
import sys
from collections import Counter

import orjson
import yaml

from adapters.mqtt.link import Link
from tests.support.needs import ROOT
from tests.support.vda5050 import check_schema, distance_from_origin


def reference_shop(folder, vehicles, types=None, **sections):
    """The path of the reference shop with this fleet. `vehicles` holds each one's extra keys, in order."""
    plant = yaml.safe_load((ROOT / "config/plants/reference-shop.yaml").read_text())
    carrier = plant["vehicle_types"]["carrier"]
    plant["vehicle_types"] |= {name: carrier | extra for name, extra in (types or {}).items()}
    plant["vehicles"] = {
        name: spec | extra for (name, spec), extra in zip(plant["vehicles"].items(), vehicles, strict=False)
    }
    for name, extra in sections.items():
        plant[name] = plant.get(name, {}) | extra
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump(plant, sort_keys=False))
    return path


class Child:
    def __init__(self, log, *command):
        self._log = log
        with log.open("wb") as errors:
            self.process = subprocess.Popen(
                list(map(str, command)), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors
            )

    @property
    def log(self):
        return self._log.read_text()

    async def result(self, seconds=300):
        """Its exit status, and the JSON that it printed."""
        output, _ = await asyncio.to_thread(self.process.communicate, timeout=seconds)
        return self.process.returncode, json.loads(output) if output else None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()
        print(self._log.name, self.log[-1500:], sep="\n")


def shopfleet(folder, command, *arguments):
    return Child(folder / f"{command}.log", sys.executable, "-m", "shopfleet", command, *arguments)


class Recording:
    """Every VDA 5050 message, in the order in which the broker passed them on."""

    def __init__(self):
        self.raw = []

    def messages(self, kind=None):
        return [
            (topic, orjson.loads(body))
            for topic, body in self.raw
            if kind is None or topic.endswith(f"/{kind}")
        ]

    def validate(self, ours=lambda message: True):
        """Checks what the master and our own vehicles sent, and counts it by version and kind."""
        counts = Counter()
        for topic, message in self.messages():
            kind = topic.rpartition("/")[2]
            if kind in ("order", "instantActions") or ours(message):
                check_schema(topic, message)
                counts[message["version"], kind] += 1
        return counts

    def closest_approach(self):
        """Between the way that one vehicle has just driven and where each other last said that it is."""
        places, closest = {}, math.inf
        for topic, state in self.messages("state"):
            if pose := state.get("agvPosition") or state.get("mobileRobotPosition"):
                here = complex(pose["x"], pose["y"])
                before = places.pop(topic, here)
                closest = min(
                    [closest, *(distance_from_origin(before - at, here - at) for at in places.values())]
                )
                places[topic] = here
        return closest

    def finished(self, action_type):
        """How many such actions each vehicle has reported as finished, by serial number."""
        done = {
            (state["serialNumber"], action["actionId"])
            for _, state in self.messages("state")
            for action in state["actionStates"]
            if (action.get("actionType"), action["actionStatus"]) == (action_type, "FINISHED")
        }
        return Counter(serial for serial, _ in done)


@contextlib.asynccontextmanager
async def recording(broker):
    record = Recording()
    topics = [("uagv/#", 0), ("vda5050/#", 0)]
    link = Link(
        broker, "recorder", subscriptions=topics, on_message=lambda t, p, _: record.raw.append((t, p))
    )
    async with link:
        await link.ready(30)
        yield record
