"""`run` and `virtual-plant` as users start them: two processes and a Mosquitto."""

import contextlib
import json
import signal

import pytest

from adapters.mqtt.embedded import free_port
from tests.support.floor_traffic import recording, reference_shop, shopfleet
from tests.support.mosquitto import Mosquitto
from tests.support.served_shop import Client
from tests.support.vda5050 import PROTOCOLS
from tests.support.waiting import until


async def test_fifty_jobs_with_traffic_and_stops_on_and_every_message_valid(tmp_path):
    stops = {"stops": {"probability": 0.05, "mean_time": "20s"}}
    plant = reference_shop(tmp_path, [{"protocol": p} for p in PROTOCOLS * 2], simulation=stops)
    trace = tmp_path / "trace.jsonl"
    with Mosquitto(tmp_path) as mosquitto:
        common = (plant, "--broker", mosquitto.url, "--speed", 2000)
        async with recording(mosquitto.broker) as record:
            with (
                shopfleet(
                    tmp_path, "virtual-plant", *common, "--jobs", 50, "--json", "--trace", trace
                ) as devices,
                shopfleet(tmp_path, "run", *common, "--state-dir", tmp_path / "state") as daemon,
            ):
                status, summary = await devices.result()
                daemon.process.terminate()
                assert (await daemon.result())[0] == 0
    assert (status, summary["jobs_finished"], summary["violations"]) == (0, 50, [])
    events = [json.loads(line) for line in trace.read_text().splitlines()]
    assert sum(event["event"] == "operation" for event in events) == 200
    counts = record.validate()
    print(f"{counts.total()} valid messages, closest approach {record.closest_approach():.2f} m", summary)
    assert len(counts) == 3 * 5
    assert record.finished("drop").total() == sum(event["event"] == "drop" for event in events)
    assert record.closest_approach() > 1.44


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
async def test_a_signal_ends_it_with_the_summary_and_a_goodbye(tmp_path, number):
    with Mosquitto(tmp_path) as mosquitto:
        async with recording(mosquitto.broker) as record:
            with shopfleet(
                tmp_path, "virtual-plant", "reference-shop", "--broker", mosquitto.url, "--json"
            ) as devices:
                await until(lambda: "waiting for" in devices.log)
                devices.process.send_signal(number)
                status, summary = await devices.result()
            await until(lambda: len(record.messages("connection")) == 12)
    assert (status, summary["jobs_finished"]) == (0, 0)
    states = [message["connectionState"] for _, message in record.messages("connection")]
    assert states == ["ONLINE"] * 6 + ["OFFLINE"] * 6


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [(("--external", "AGV9"), "use one of AGV1"), (("--loss", "nan"), "--loss nan is out of range")],
)
async def test_bad_input_is_explained(tmp_path, arguments, problem):
    nowhere = f"mqtt://127.0.0.1:{free_port()}"
    with shopfleet(tmp_path, "virtual-plant", "reference-shop", "--broker", nowhere, *arguments) as devices:
        assert await devices.result() == (2, None)
        assert problem in devices.log


@pytest.mark.parametrize("first", ["run", "virtual-plant"])
async def test_an_order_list_is_rehearsed_whichever_starts_first(tmp_path, first):
    (tmp_path / "orders.csv").write_text("job,product\na,BRACKET\nb,SPACER\n")
    flags = {"run": ("--orders", tmp_path / "orders.csv"), "virtual-plant": ("--jobs", 0, "--json")}
    is_up = {"run": "started", "virtual-plant": "waiting for"}
    with Mosquitto(tmp_path) as mosquitto, contextlib.ExitStack() as stack:
        common, started = ("tiny-shop", "--broker", mosquitto.url, "--speed", 500), {}
        async with Client(mosquitto.broker) as client:
            for name in sorted(flags, key=lambda name: name != first):
                started[name] = stack.enter_context(shopfleet(tmp_path, name, *common, *flags[name]))
                if name == first:
                    await until(lambda: is_up[first] in started[first].log, 60)
                if name == "run":
                    await until(lambda: client.on("/jobs/status/b"), 60)
            status, summary = await started["virtual-plant"].result()
    assert (status, summary["violations"]) == (0, [])
    assert summary["finished_by_product"] == {"BRACKET": 1, "SPACER": 1}
