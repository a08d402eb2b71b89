"""The shift report and the exports, held against the virtual plant's own trace."""

import csv
import io
from collections import Counter
from datetime import UTC, datetime

import pytest

from adapters.web.history.waits import Waits
from controller.events import CancelJob, JobSubmitted, SetLaneClosed, SetPaused
from tests.support.small_shop import small_shop
from tests.support.web import SteppedShop, client_of


def by_name(devices):
    return {device["name"]: device for device in devices}


async def test_the_report_agrees_with_the_trace():
    trace = []
    shop = SteppedShop(trace=trace.append, speed=1.0)
    products = {f"job{number}": f"J{number % 4 + 1}" for number in range(12)}
    for name, product in products.items():
        await shop.submit(JobSubmitted(name, product, due=3500.0))
    await shop.submit(CancelJob("job11"))
    first = shop.shop.jobs.get("job0")
    shop.advance_until(lambda: first.stage == "working")
    broken = first.station
    shop.break_machine(broken, 1800)
    shop.advance_until(lambda: not shop.shop.jobs.open, 60_000)
    shop.advance(1)
    moments = (datetime.fromtimestamp(shop.to_wall(time), UTC).isoformat() for time in (-1, 3000, shop.now()))
    start, middle, end = moments
    async with client_of(shop) as client:
        whole, early, later = [
            (await client.get("/api/v1/report", params={"start": one, "end": other})).json()
            for one, other in ((start, end), (start, middle), (middle, end))
        ]

    delivered = [each for each in trace if each["event"] == "drop" and each["station"] == "OUT"]
    assert {each["product"]: each["finished"] for each in whole["products"]} == Counter(
        products[each["job"]] for each in delivered
    )
    late = {each["job"]: each["t"] - 3500 for each in delivered if each["t"] > 3500}
    assert 0 < len(late) < len(delivered)
    assert {each["job"]: each["seconds"] for each in whole["late_jobs"]} == pytest.approx(late, abs=0.1)
    assert (whole["cancelled"], shop.world.floor.late) == (1, len(late))
    assert early["finished"] == sum(each["t"] < 3000 for each in delivered) == 11 - later["finished"]

    worked = Counter({broken: -1800})  # an operation's time includes the breakdown within it
    for each in trace:
        if each["event"] == "operation":
            worked[each["station"]] += each["end"] - each["start"]
    for name, machine in by_name(whole["machines"]).items():
        assert machine["seconds"].get("working", 0) == pytest.approx(worked[name], abs=1), name
        assert machine["down_seconds"] == pytest.approx(1800 * (name == broken), abs=1), name
    for vehicle in whole["vehicles"]:
        assert sum(vehicle["seconds"].values()) == pytest.approx(shop.now(), abs=2)
    assert any(broken in wait["cause"] and wait["seconds"] >= 1700 for wait in whole["waits"]), whole["waits"]
    assert {"code": "station_down", "count": 1, "seconds": 1800} in whole["alarms"]


async def test_a_name_that_looks_like_a_formula_is_text_in_every_export():
    shop = SteppedShop()
    order = {"id": "=1+1", "lines": [{"product": "J1", "due_in_seconds": 1}]}
    async with client_of(shop) as client:
        await client.post("/api/v1/orders", json={"orders": [order], "name": "@list"})
        shop.advance_until(lambda: not shop.shop.jobs.open)
        for export in ("jobs", "history", "report"):
            text = (await client.get(f"/api/v1/{export}.csv")).text
            cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
            assert "'=1+1" in cells, export
            assert not [cell for cell in cells if cell.startswith(("=", "@"))], export


async def test_a_cancelled_job_says_so_and_a_held_one_exports_as_held():
    shop = SteppedShop()
    for name in ("gone", "held"):
        await shop.submit(JobSubmitted(name, "J1"))
    gone, held = map(shop.shop.jobs.get, ("gone", "held"))
    shop.advance_until(lambda: gone.stage == "working")
    await shop.submit(CancelJob("gone"))
    held.held = "its drop has failed"
    async with client_of(shop) as client:
        text = (await client.get("/api/v1/jobs.csv")).text
        assert (await client.get("/api/v1/jobs/gone")).json()["state"] == "cancelling"
    rows = {row["job"]: row for row in csv.DictReader(io.StringIO(text.removeprefix("\ufeff")))}
    assert (rows["held"]["stage"], rows["held"]["held_because"]) == ("held", "its drop has failed")
    assert rows["gone"]["state"] == "cancelling"


async def test_a_job_in_a_broken_machine_says_so_once():
    shop = SteppedShop()
    await shop.submit(JobSubmitted("a", "J1"))
    job = shop.shop.jobs.get("a")
    shop.advance_until(lambda: job.stage == "working")
    shop.break_machine(job.station, 1800)
    shop.advance(5)
    async with client_of(shop) as client:
        shown = (await client.get("/api/v1/jobs/a")).json()
    assert (shown["state"], shown["reason"].count("is down")) == ("stopped", 1)


async def test_a_wait_from_before_a_restart_is_not_blamed_on_what_the_start_finds():
    shop = SteppedShop()
    await shop.submit(SetPaused(None, True))
    shop.advance(10)
    await shop.submit(JobSubmitted("a", "J1"))
    waits = Waits(shop.shop, 5000.0)
    for now in (5001.0, 5100.0):
        waits.sweep(now)
    assert [(wait.job.id, wait.began) for wait in waits.going_on(5100.0)] == [("a", 5001.0)]


async def test_a_wait_is_blamed_on_what_cuts_the_job_off_and_not_on_its_idle_sink():
    shop = SteppedShop(small_shop())
    await shop.submit(JobSubmitted("a", "ONE"))
    shop.advance_until(lambda: shop.shop.jobs.get("a").stage == "working")
    await shop.submit(SetLaneClosed("A", "B", True))
    await shop.submit(SetLaneClosed("B", "C", True))
    shop.advance(600)
    (wait,) = (await shop.history.facts(shop.to_wall(0), shop.to_wall(shop.now()), 10)).waits
    assert "closed lane" in wait.text
