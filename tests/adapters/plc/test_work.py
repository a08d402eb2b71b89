"""Calls, batches, results and a machine with no buffer, as in the examples of docs/connect-a-plc.md."""

import asyncio

import pytest
import yaml

from adapters.files.plant_loader import load_plant, parse_plant
from adapters.mqtt import protocol
from adapters.mqtt.topics import Topics
from adapters.plc.bridge import Bridge
from adapters.plc.calls import Caller, Serials
from adapters.plc.connection import TagError
from adapters.plc.translation import interpret_all, offers, report
from controller.commands import JobStatus, JobUpdate, Process, Work
from controller.errors import InputError
from controller.events import Part, Result
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.recipe import Recipe
from simulator.network.plant import VirtualPlant
from tests.support.plc import documented_stations
from tests.support.plc_cell import Cell
from tests.support.waiting import until
from tests.support.workshops import workshop_data

SPEED = 100
DISC = {
    "sink": "OUT",
    "operations": [
        {"machines": {"OVEN": 900}, "family": "HOT", "scrap": "S1"},
        {"machines": {"GAUGE": 10}, "rework": 1},
    ],
}


def cell_shop(url="modbus://127.0.0.1:1"):
    shop = workshop_data({"DISC": DISC})
    for name in ("IN", "M1", "M2"):
        del shop["stations"][name]
    for name, station in documented_stations():
        if name != "SAW":
            station["plc"] |= {"url": url, "poll": "20ms"}
            shop["stations"][name] = station
    return shop


async def test_called_jobs_are_baked_together_measured_reworked_and_scrapped(mosquitto, tmp_path):
    broker, path = mosquitto.broker, tmp_path / "shop.yaml"
    async with Cell() as plc:
        path.write_text(yaml.safe_dump(cell_shop(plc.url) | {"control": {"timeouts": {"roll_call": 1}}}))
        loaded = load_plant(path)
        daemon = Daemon(Recipe.read(path, None, SPEED), broker)
        real = ["DOCK", "OVEN", "GAUGE"]
        plant = VirtualPlant(loaded, broker, speed=SPEED, jobs=[], external=real, trace=plc.sense)
        plc.oven_results, plc.gauge_results = [0, 1, 0], [2, 0]
        async with asyncio.TaskGroup() as tasks:
            # A short pulse, while there is no daemon, to a bridge that is then restarted.
            bridge = tasks.create_task(Bridge("workshop", loaded.plc, broker).run())
            plc.call = 1
            await until(lambda: plc.seen.get("call_ticket"), 30)
            plc.call = 0
            bridge.cancel()
            await asyncio.wait([bridge])
            bridge = tasks.create_task(Bridge("workshop", loaded.plc, broker).run())
            async with daemon.running():
                running, jobs = tasks.create_task(plant.run()), daemon.controller.shop.jobs
                await until(
                    lambda: jobs.open and not plc.seen["call_ticket"] % 100, 30, "the first call's end"
                )
                for number in (1, 2):
                    plc.call = number
                    await until(
                        lambda: plc.seen["call_answer"] == 1 and plc.seen["call_ticket"] % 100 == plc.call, 30
                    )
                plc.oven_on = True
                await until(lambda: len(jobs.ended) == 3 and not jobs.open, 90, "the jobs' ends")
                plant.stop()
                summary = await running
            bridge.cancel()
    first, second, third = sorted(jobs.ended.values(), key=lambda job: job.number)
    assert summary.violations == []
    assert [family for _, family in plc.baked] == [1] * len(plc.baked)
    assert [job for batch, _ in plc.baked for job in batch] == [int(job.id) for job in (first, second, first)]
    assert (first.stage, first.reworks, first.station) == ("finished", 1, "OUT")
    assert (second.stage, second.station) == ("cancelled", "S1")
    assert (third.id[:5], third.product.name, third.priority) == ("DOCK-", "DOCK > YARD", 1)


def test_a_batch_is_offered_once_all_its_parts_are_there_and_until_all_are_in():
    tag_map = parse_plant(cell_shop()).plc["OVEN"]
    work = [Work(job, "DISC", 0, 10 * int(job), family="WARM", wait=job == "1") for job in "123"]

    def offer(waiting, inside=""):
        reading = {"input_jobs": list(waiting), "machine_jobs": list(inside)}
        return offers(tag_map, reading, Process("OVEN", 1, tuple(work)))[0]

    assert offer("123") == offer("13", "2") and offer("12").ticket == offer("1", "23").ticket == 0
    assert {"next_jobs": ("2", "3"), "next_family": 2, "next_seconds": 30}.items() <= offer(
        "123"
    ).details.items()


def test_a_part_that_is_dropped_on_the_machine_is_offered_its_operation():
    tag_map, work = parse_plant(cell_shop()).plc["GAUGE"], Process("GAUGE", 1, (Work("a", "DISC", 1, 10),))
    readings = [{"machine_job": "a"}, {"machine_busy": True}, {"machine_job": "a", "blocked": True}]
    assert [bool(offers(tag_map, reading, work)[0].ticket) for reading in readings] == [True, True, False]


def test_a_result_stays_with_its_place():
    tags = {"output_jobs": [["", "a", "", "b"]], "output_results": [[2, 0, 0, 1]]}
    assert report("OVEN", interpret_all(tags), None).output == (Part("a"), Part("b", result=Result.SCRAP))
    for results in ([[0, 0]], [[0, 0, 0, 3]], [[0, 0, 0, "bad"]]):
        with pytest.raises(TagError, match="output_results"):
            report("OVEN", interpret_all(tags | {"output_results": results}), None)


def test_a_bridge_that_takes_over_at_once_gives_no_ticket_again():
    first = Serials().after(0)
    assert Serials().after(first + 5) == first + 6 and Serials().after(first - 9999) - first in (0, 1, 2)


def test_a_call_is_rejected_only_for_good():
    topics, sent = Topics("workshop"), []
    caller = Caller("DOCK", parse_plant(cell_shop()).plc["DOCK"].calls, topics, Serials(), sent.append)
    reading = {"call": 2, "call_ticket": 702, "call_answer": 0}
    assert caller.step(reading) is None and protocol.decode_submit(sent[0].payload).job == "DOCK-702"
    for job, retry, change in [("other", False, None), ("DOCK-702", True, None), ("DOCK-702", False, 2)]:
        caller.hear(*protocol.encode_status(topics, JobUpdate(job, "", JobStatus.REJECTED), retry)[:2])
        assert caller.step(reading) == (change and ("call_answer", change))
    assert caller.step(reading | {"call_answer": 2}) is None and len(sent) == 1
    for nonsense in ({"call": 3, "call_ticket": 0}, {"call_ticket": 703}):
        with pytest.raises(TagError, match="calls"):
            caller.step(reading | nonsense)


@pytest.mark.parametrize(
    ("station", "settings", "tags", "message"),
    [
        ("DOCK", {"calls": None}, {}, "'calls' is missing"),
        ("DOCK", {}, {"call_ticket": None}, "'call_ticket' is missing"),
        ("DOCK", {"calls": [{"from": "DOCK"}]}, {}, "to is missing"),
        ("DOCK", {"calls": [{"from": "DOCK", "to": "YART"}]}, {}, "did you mean YARD?"),
        ("GAUGE", {}, {"next_job": "holding 50 uint16"}, "ten digits, and does not fit the PLC of GAUGE"),
        ("GAUGE", {}, {"blocked": None}, "'blocked' is missing"),
        ("GAUGE", {}, {"next_family": "holding 50"}, "only a machine with `setup` or `batch`"),
        ("OVEN", {}, {"next_jobs": "holding 20 int32"}, "a batch has 2 places but 1 are listed"),
        ("OVEN", {}, {"next_jobs": None}, "'next_jobs' is missing"),
        ("OVEN", {}, {"output_results": "holding 14"}, "the buffer has 2 places"),
        ("OVEN", {"family_numbers": {"WARM": 2}}, {}, "'HOT' is made here"),
    ],
)
def test_mistakes_in_a_map(station, settings, tags, message):
    shop = cell_shop()
    section = shop["stations"][station]["plc"]
    section.update(settings, tags={role: tag for role, tag in (section["tags"] | tags).items() if tag})
    with pytest.raises(InputError) as caught:
        parse_plant(shop)
    assert message in str(caught.value)
