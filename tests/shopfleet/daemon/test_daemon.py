"""The daemon on a real broker."""

import asyncio
import json
import time
from datetime import UTC, datetime

import jsonschema
import pytest
from structlog.testing import capture_logs

from adapters.mqtt.broker import Broker
from adapters.store import records
from controller.errors import InputError
from controller.events import JobSubmitted, SetPaused, StationReported
from shopfleet.daemon import daemon as daemon_module
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.event_path import CoreFailed
from shopfleet.daemon.replay import Replay
from shopfleet.examples import CONFIG
from tests.support.served_shop import PRODUCT, SPEED, TOPICS, Client, daemon_on, plant_on, tiny_recipe
from tests.support.waiting import until

SCHEMAS = {
    "/stations/SAW/state": "station-state",
    "/stations/SAW/work": "station-work",
    "/jobs/submit": "job-submit",
    "/jobs/cancel": "job-cancel",
    "/jobs/status/a": "job-status",
    "/jobs/refused": "job-refused",
    "/controller": "controller",
}


def alarms(daemon):
    return {code for code, _ in daemon.controller.shop.alarms.active}


async def test_jobs_finish_and_every_message_fits_its_published_schema(broker, client):
    with capture_logs() as logs:
        async with plant_on(broker), daemon_on(broker):
            assert (await client.submit("a"))["status"] == "accepted"
            await client.submit("Ölwanne/7 #+")
            client.send(TOPICS.cancel, job="nobody")
            await client.finished("a", "Ölwanne/7 #+")
            assert (await client.submit("a"))["status"] == "finished"
    await until(lambda: client.on("/stations/SAW/state")[-1] == {"version": 1, "online": False})
    for ending, name in SCHEMAS.items():
        validator = jsonschema.Draft202012Validator(
            json.loads((CONFIG / f"schemas/{name}.v1.json").read_text())
        )
        assert client.on(ending)
        for message in client.on(ending):
            validator.validate(message)
    assert [message["state"] for message in client.on("/controller")] == ["starting", "running", "offline"]
    assert any(log["event"] == "sent to pick" and log["job"] == "a" and log["vehicle"] for log in logs)


async def test_a_sender_is_told_what_is_wrong(broker, client):
    async with daemon_on(broker) as daemon:
        answer = await client.submit("a", "NOTHING")
        assert (answer["status"], answer["retry"]) == ("rejected", False)
        assert "no product NOTHING" in answer["reason"]
        client.send(TOPICS.submit, job="b", product=PRODUCT, priority="high")
        (refusal,) = await until(lambda: client.on("/jobs/refused"))
        assert refusal["reason"] == "priority: Input should be a valid integer (got 'high')"
        assert daemon.counters.rejected == {"submit": 1}
        assert not daemon.controller.shop.jobs.open


async def test_a_due_time_goes_onto_the_plant_clock(broker, client):
    async with daemon_on(broker) as daemon:
        before, due = daemon.clock.now(), datetime.fromtimestamp(time.time() + 1000, UTC)
        await client.submit("a", due=due.isoformat())
        assert daemon.controller.shop.jobs.get("a").due - before == pytest.approx(1000 * SPEED, rel=0.002)


async def test_retained_requests_and_reports_are_not_believed(broker, client):
    client.send(TOPICS.submit, retain=True, job="old", product=PRODUCT)
    client.send(
        TOPICS.state("SAW"), retain=True, input=[{"job": "ghost"}], machine=[], output=[], sequence=99
    )
    await until(lambda: len(client.heard) == 2)
    async with daemon_on(broker) as daemon:
        await client.submit("new")
        assert list(daemon.controller.shop.jobs.open) == ["new"]
        assert daemon.counters.received["station"] == 1
        assert daemon.controller.shop.stations["SAW"].heard_at is None


async def test_no_command_is_retained_and_a_rebooted_station_gets_its_list_again(broker, client):
    async with plant_on(broker), daemon_on(broker):
        await client.submit("a")
        await client.finished("a")
    async with Client(broker) as late:
        late.send("end")
        await until(lambda: late.on("end"))
    assert {topic.rpartition("/")[2] for topic, _ in late.heard} == {
        "state",
        "connection",
        "factsheet",
        "controller",
        "end",
    }

    async with daemon_on(broker) as daemon:
        saw, empty = daemon.controller.shop.stations["SAW"], {"input": [], "machine": [], "output": []}
        await until(lambda: client.send(TOPICS.state("SAW"), **empty, revision=saw.revision) or saw.echoed)
        await client.submit("marker", "NOTHING")
        client.heard.clear()
        client.send(TOPICS.state("SAW"), **empty)
        await until(lambda: client.on(TOPICS.work("SAW")))


async def test_nothing_is_sent_before_it_is_on_disk(broker, client, state, monkeypatch):
    commit, checked = records.Records.commit, []

    def slow_commit(self, *arguments):
        time.sleep(0.01)
        commit(self, *arguments)

    monkeypatch.setattr(records.Records, "commit", slow_commit)
    async with plant_on(broker), daemon_on(broker, state) as daemon:
        publish = daemon.gateway.link.publish

        def checking_publish(topic, payload, *rest):
            if topic.endswith("/order"):
                order, stored = json.loads(payload), records.read(state / "state.db").records
                known = stored.get(f"vehicle/{order['serialNumber']}", {}).get("order") or {
                    "id": "",
                    "update": 0,
                }
                checked.append(
                    (int(known["id"] or 0), known["update"])
                    >= (int(order["orderId"]), order["orderUpdateId"])
                )
            elif "/jobs/status/" in topic:
                checked.append("job/a" in records.read(state / "state.db").records)
            return publish(topic, payload, *rest)

        monkeypatch.setattr(daemon.gateway.link, "publish", checking_publish)
        await client.submit("a")
        await client.finished("a")
    assert len(checked) > 6
    assert all(checked)


async def test_production_goes_on_across_restarts_of_daemon_and_broker(mosquitto, broker, client, state):
    jobs = ["a", "b", "c"]
    async with plant_on(broker) as plant:
        async with daemon_on(broker, state) as first:
            for job in jobs:
                await client.submit(job)
            await until(lambda: first.controller.shop.stations["SAW"].working)
            await first.backend.submit(SetPaused(None, True, by="shift lead"))
            stopped_at = first.clock.now()
        async with daemon_on(broker, state) as second:
            assert second.controller.shop.fleet_paused
            assert second.clock.now() > stopped_at
            await second.backend.submit(SetPaused(None, False))
            mosquitto.stop(kill=True)
            await until(lambda: "broker_lost" in alarms(second))
            assert "No link to mqtt://" in second.health.not_ready()[0]
            mosquitto.start()
            await until(lambda: not second.controller.shop.jobs.open, 60)
            assert second.health.not_ready() == []
        assert plant.world.finished == 3
    replay = Replay(state)
    steps = list(replay)
    assert all(step.same for step in steps)
    assert (replay.runs, replay.notes) == (2, [])
    assert [step.entry.event.by for step in steps if isinstance(step.entry.event, SetPaused)] == [
        "shift lead",
        "",
    ]


async def test_it_starts_without_its_broker_and_joins_later(mosquitto, monkeypatch):
    monkeypatch.setattr(daemon_module, "BROKER_WAIT", 0.1)
    mosquitto.stop()
    async with Daemon(tiny_recipe(), Broker(port=mosquitto.port)).running() as daemon:
        assert "broker_lost" in alarms(daemon)
        await daemon.backend.submit(JobSubmitted("a", PRODUCT))
        mosquitto.start()
        await until(lambda: daemon.counters.sent["status"])  # the acceptance has waited for the link
        async with plant_on(mosquitto.broker) as plant:
            plant.act(lambda: plant.world.intake.expect("a", PRODUCT))
            await until(lambda: not daemon.controller.shop.jobs.open, 60)
            assert plant.world.finished == 1


async def test_a_changed_plant_file_is_taken_only_where_that_is_safe(broker, client, state):
    async with daemon_on(broker, state):
        await client.submit("a")
    with pytest.raises(InputError, match=f"job a is a {PRODUCT}, which is no longer listed"):
        async with daemon_on(broker, state, tiny_recipe((PRODUCT, "RENAMED"))):
            pass
    async with daemon_on(broker, state, tiny_recipe(("input_buffer: 2", "input_buffer: 3"))) as daemon:
        assert list(daemon.controller.shop.jobs.open) == ["a"]


async def test_a_flood_loses_only_stale_states(broker):
    seen = []
    with capture_logs() as logs:
        async with daemon_on(broker) as daemon:
            daemon.events.observe(lambda event, *_: isinstance(event, StationReported) and seen.append(event))
            for station, count in (("SAW", 5000), ("MILL", 1)):
                for number in range(1, count + 1):
                    report = {"version": 1, "input": [], "machine": [], "output": [], "sequence": number}
                    daemon.gateway.receive(TOPICS.state(station), json.dumps(report).encode(), False)
            await until(lambda: seen and seen[-1].station == "MILL")
    assert len(seen) < 100
    assert (seen[-2].station, seen[-2].sequence) == ("SAW", 5000)
    assert daemon.counters.rejected["station"] == 5001 - len(seen)
    assert [log["event"] for log in logs].count("message dropped") == 1


async def test_a_timer_waits_its_turn_behind_the_reports_that_came_first(broker):
    seen = []
    async with daemon_on(broker) as daemon:

        def slow_core(event, *_):
            seen.append(type(event).__name__)
            time.sleep(0.02)

        daemon.events.observe(slow_core)
        for _ in range(20):  # longer than the core's next timer is away
            daemon.gateway.receive(
                TOPICS.state("SAW"), b'{"version":1,"input":[],"machine":[],"output":[]}', False
            )
        await until(lambda: len(seen) > 20)
    assert seen[:21] == ["StationReported"] * 20 + ["Tick"]


async def test_a_wall_clock_jump_moves_no_timer(broker, client, monkeypatch):
    real_time = time.time
    with capture_logs() as logs:
        async with plant_on(broker), daemon_on(broker) as daemon:
            await client.submit("a")
            monkeypatch.setattr(time, "time", lambda: real_time() + 86400)
            await until(lambda: any("jumped" in log["event"] for log in logs))
            await client.finished("a")
            assert daemon.clock.now() < 3600 * SPEED
            assert daemon.clock.to_wall(daemon.clock.now()) == pytest.approx(time.time(), abs=2)
    assert not [log for log in logs if log["event"] == "alarm"]


async def test_a_failing_core_stops_the_daemon_and_is_journalled(broker, client, state, monkeypatch):
    async with daemon_on(broker, state) as daemon:
        await client.submit("a")
        monkeypatch.setattr(daemon.controller, "handle", lambda event, now: 1 / 0)
        client.send(TOPICS.submit, job="b", product=PRODUCT)
        with pytest.raises(CoreFailed, match="ZeroDivisionError"):
            await asyncio.wait_for(daemon.wait(), 30)
    assert list(Replay(state))[-1].entry.decisions is None
    async with daemon_on(broker, state) as daemon:
        assert list(daemon.controller.shop.jobs.open) == ["a"]
