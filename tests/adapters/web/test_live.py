import asyncio
import socket

import pytest

from adapters.web.live import figures, news, timeline
from adapters.web.live.feed import Feed
from adapters.web.live.limit import LiveLimit
from adapters.web.live.ring import Ring
from adapters.web.live.watch import Watch
from adapters.web.settings import Limits
from controller.events import JobSubmitted, SetPaused
from controller.policies.limit import find_limit
from tests.support.web import SteppedShop, client_of, messages


def watching(shop):
    watch = Watch(shop)
    shop.observe(watch.observe)
    return watch


async def kept_events(client, last_id=None):
    headers = {"Last-Event-ID": last_id} if last_id else {}
    return [each async for each in messages(await client.get("/api/v1/events?follow=false", headers=headers))]


def test_a_ring_gives_each_reader_what_it_has_not_seen():
    ring = Ring(5)
    for number in range(8):
        ring.append(number)
    assert ring.read(0, 2) == ([3, 4], 5)
    assert ring.read(5, 9) == ([5, 6, 7], 8)
    assert ring.read(8, 9) == ([], 8)


async def test_the_event_stream_tells_each_change_once_and_can_be_resumed():
    shop = SteppedShop()
    async with client_of(shop) as client, client.stream("GET", "/api/v1/events") as stream:
        live = messages(stream)
        for _ in range(2):
            await client.post("/api/v1/jobs", json={"id": "A", "product": "J1"})
        kind, data, first_id = await anext(live)
        assert (kind, data["job"], data["status"]) == ("job", "A", "accepted")
        shop.advance_until(lambda: shop.world.finished)
        await client.post("/api/v1/vehicles/AGV2/pause")
        await client.post("/api/v1/vehicles/AGV2/remove")  # refused, so no news
        shop.break_machine("M1", 60)
        later = await kept_events(client, first_id)
        assert later == [await anext(live) for _ in later]
        assert [data.get("status") or data.get("by") or data["code"] for _, data, _ in later] == [
            *("started", "finished", "local", "station_down")
        ]


async def test_a_listener_is_told_when_it_has_missed_events(monkeypatch):
    monkeypatch.setattr(news, "MOST_NEWS", 3)
    shop = SteppedShop()
    async with client_of(shop) as client:
        await shop.submit(SetPaused(None, True))
        [(_, _, old_id)] = await kept_events(client)
        for number in range(4):
            await shop.submit(JobSubmitted(str(number), "J1"))
        for last_id in (old_id, "0badcafe-4"):  # too old, and from before a restart
            assert [data.get("job", kind) for kind, data, _ in await kept_events(client, last_id)] == [
                "gap",
                *"123",
            ]


async def test_a_stalled_console_skips_to_the_newest_frame():
    shop = SteppedShop()
    feed = Feed(shop, watching(shop))
    running = asyncio.create_task(feed.run())
    stalled, keen = feed.stream(), feed.stream()
    for stream in (stalled, keen):
        while not (await anext(stream)).startswith(b"event: frame"):
            pass
    while feed.dropped < 2:
        await anext(keen)
    shop.advance(777)
    while b'{"now":777' not in (newest := await anext(keen)):
        pass
    assert (await anext(stalled)).split(b"\n\n")[0] == newest.split(b"\n\n")[0]
    running.cancel()


async def test_streams_are_limited_and_one_that_reads_nothing_loses_its_place():
    shop = SteppedShop()
    async with client_of(shop, limits=Limits(streams=1, stall_seconds=0.5)) as client:
        with socket.socket() as stalled:
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", client.base_url.port))
            stalled.send(b"GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")

            async def streams_become(count):
                async with asyncio.timeout(20):
                    while f"shopfleet_http_streams {count}" not in (await client.get("/metrics")).text:  # noqa: ASYNC110
                        await asyncio.sleep(0.05)

            await streams_become(1)
            assert (await client.get("/console/feed")).status_code == 503
            await shop.submit(SetPaused(None, True))
            for number in range(3000):
                await shop.submit(JobSubmitted(f"{number:0200}", "J1"))
            await streams_become(0)


async def test_history_is_bounded_and_the_figures_follow_the_latest_hours(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_BARS", 20)
    monkeypatch.setattr(figures, "MOST_SAMPLES", 10)
    shop = SteppedShop(jobs=5)
    watch = watching(shop)
    while not shop.world.done:
        shop.advance(60)
        await watch.sweep()
    assert watch.figures.current(shop.now()).jobs_per_hour > 0
    for _ in range(62):
        shop.advance(60)
        await watch.sweep()
    assert watch.figures.current(shop.now()).jobs_per_hour == 0
    for ring, size in ((watch.timeline.bars, 20), (watch.figures.samples, 10)):
        assert ring.end > 2 * size == 2 * len(ring.read(0, 1000)[0])


async def test_the_limit_follows_the_mix_that_enters_the_shop():
    plant = SteppedShop().shop.plant
    limit = LiveLimit(plant, dict.fromkeys(plant.products, 1))
    await limit.refresh()
    assert limit.jobs_per_hour == pytest.approx(13.79, abs=0.01)
    for _ in range(200):
        limit.note_entry("J3")
    await limit.refresh()
    assert limit.jobs_per_hour == pytest.approx(find_limit(plant, {"J3": 1}).jobs_per_hour)
    assert limit.jobs_per_hour != pytest.approx(13.79, abs=0.1)


async def test_between_reports_a_vehicle_is_drawn_where_it_really_is():
    shop = SteppedShop()
    watch = watching(shop)
    await shop.submit(JobSubmitted("A", "J1"))
    name = shop.shop.jobs.get("A").vehicle
    vehicle, route = shop.shop.vehicles[name], shop.shop.traffic.routes[name]
    shop.advance_until(lambda: route.released_nodes[0] == "N8_24")
    poses = []
    for _ in range(3):
        poses.append(watch.positions.pose(vehicle, route.released_nodes, shop.now())[:2])
        shop.advance(1)
    assert poses == [pytest.approx((poses[0][0] - metres, 24)) for metres in range(3)]
    assert 7 < poses[0][0] <= 8
    assert watch.positions.take_trail(name)[-3:] == ["N16_24", "N12_24", "N8_24"]
