"""Every topic with its QoS, its retain flag and its messages' keys, as heard during a whole run."""

import contextlib
import json
import re
import signal
from pathlib import Path
from urllib.parse import urlsplit

from paho.mqtt import client as paho
from paho.mqtt.subscribeoptions import SubscribeOptions

import shopfleet
from tests.release.observers.using import PLANT, client_when_ready, ended, free_address, started, until

_JOBS = "shopfleet/v1/hall%201/jobs"
_READ_BY_THE_DAEMON = ("job-cancel", "job-submit", "station-state")


def observe(facts, broker):
    for file in (Path(shopfleet.__file__).parents[1] / "config/schemas").glob("*.json"):
        schema = json.loads(file.read_text())
        facts.add_schema(file.name, schema, schema, request=file.name.startswith(_READ_BY_THE_DAEMON))
    heard = []
    with _listening(broker, heard) as listener:
        _run(facts, broker, listener, heard)
    for message in heard:
        topic = re.sub(r"(?<=/jobs/status/).*", "JOB", message.topic)
        body = json.loads(message.payload)
        # A later release may send with a higher QoS.
        facts.add(topic, *(f"qos>={qos},retained={bool(message.retain)}" for qos in range(message.qos + 1)))
        facts.add_shape(topic, body)
        facts.add(topic, *_words(body))


def _run(facts, broker, listener, heard):
    def said(job, status):
        topic = f"{_JOBS}/status/{job}"
        return any(each.topic == topic and json.loads(each.payload)["status"] == status for each in heard)

    def ask(request, **fields):
        listener.publish(f"{_JOBS}/{request}", json.dumps({"version": 1, **fields}), qos=1)

    # Only the jobs that are sent here, one for each vehicle.
    text = Path(PLANT).read_text().replace("per_hour: 40", "per_hour: 0")
    # The mill is slow, so that a part is sure to be seen waiting in its input.
    Path("plant.yaml").write_text(text.replace("{MILL: 1min}", "{MILL: 12min}"))
    common, address = ("plant.yaml", "--broker", broker, "--speed", 300), free_address()
    with (
        started("virtual-plant", *common, "--json") as plant,
        started("run", *common, "--http", address, "--policy", "fifo") as daemon,
    ):
        client = client_when_ready(daemon, address)
        until(lambda: sum(each.topic.endswith("/factsheet") for each in heard) >= 3, "the vehicles")
        client.post("/api/v1/fleet/pause").raise_for_status()
        ask("submit", job="withdrawn", product="PIN", priority=1, due="2099-01-01T00:00:00Z")
        ask("cancel", job="withdrawn")
        ask("cancel", job="unknown")
        ask("submit", job="odd", product="?")
        until(lambda: said("withdrawn", "cancelled") and said("odd", "rejected"), "the answers")
        client.post("/api/v1/fleet/resume").raise_for_status()
        products = ("BRACKET", "SPACER", "PIN")
        for product in products:
            ask("submit", job=product, product=product)
        until(lambda: all(said(product, "finished") for product in products), "the jobs")
        plant.send_signal(signal.SIGINT)
        ended(facts, "virtual-plant", plant)
        daemon.terminate()
        daemon.wait(60)
        until(lambda: any(b'"offline"' in each.payload for each in heard), "the daemon's goodbye")


def _words(value):
    """The values on which a receiver acts."""
    if isinstance(value, list):
        for item in value:
            yield from _words(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if key in ("version", "status", "state", "request", "kind", "key", "connectionState"):
                yield f"{key}={item}"
            elif key == "actionType" and "blockingType" in value and item in ("pick", "drop"):
                yield f"{item}={value['blockingType']}"
            yield from _words(item)


@contextlib.contextmanager
def _listening(broker, heard):
    """MQTT 5 lets a subscriber see the retain flag as it was published."""
    listener, subscribed = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5), []
    listener.on_message = lambda _client, _data, message: heard.append(message)
    listener.on_subscribe = lambda *_: subscribed.append(True)
    listener.connect(urlsplit(broker).hostname, urlsplit(broker).port)
    listener.subscribe("#", options=SubscribeOptions(qos=2, noLocal=True, retainAsPublished=True))
    listener.loop_start()
    try:
        until(lambda: subscribed, "the subscription")
        yield listener
    finally:
        listener.disconnect()
        listener.loop_stop()
