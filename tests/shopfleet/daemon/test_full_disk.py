import sqlite3

import pytest

from adapters.store import directory, records, writer
from adapters.web.backend import Unavailable
from controller.events import SetPaused
from shopfleet.daemon.replay import Replay
from tests.support.served_shop import PRODUCT, TOPICS, daemon_on, plant_on
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def quick_checks(monkeypatch):
    for name in ("SPACE_CHECK", "LAZY_FLUSH", "RETRY"):
        monkeypatch.setattr(writer, name, 0.02)


async def test_on_a_full_disk_jobs_are_refused_and_those_taken_still_finish(
    broker, client, state, monkeypatch
):
    async with plant_on(broker), daemon_on(broker, state) as daemon:
        await client.submit("a")
        with monkeypatch.context() as disk:
            disk.setattr(directory.StateDirectory, "free_bytes", lambda self: directory.RESERVE_BYTES)
            assert "is full" in (await until(daemon.health.not_ready))[0]
            assert not (state / "reserve").exists()
            assert (state / "state.db").stat().st_size > directory.RESERVE_BYTES / 4
            answer = await client.submit("b")
            assert (answer["status"], answer["retry"]) == ("rejected", True)
            await client.finished("a")
        await until(lambda: not daemon.health.not_ready())
        assert (state / "reserve").stat().st_size == directory.RESERVE_BYTES
        await until(lambda: list(state.glob("journal/*.checkpoint")))
        assert (await client.submit("b"))["status"] == "accepted"
    replay = Replay(state)
    assert all(step.same for step in replay)
    assert (replay.notes, replay.runs) == ([], 2)
    assert replay.controller.shop.jobs.get("b")


async def test_while_commits_fail_nothing_is_acknowledged_or_ordered(broker, client, state, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("disk I/O error")

    async with plant_on(broker), daemon_on(broker, state) as daemon:
        await daemon.backend.submit(SetPaused(None, False))
        with monkeypatch.context() as disk:
            disk.setattr(records.Records, "commit", fail)
            client.send(TOPICS.submit, job="a", product=PRODUCT)
            await until(lambda: "disk I/O error" in "".join(daemon.health.not_ready()))
            with pytest.raises(Unavailable, match="cannot be written"):
                await daemon.backend.submit(SetPaused(None, True))
            await until(lambda: daemon.controller.shop.jobs.get("a").vehicle)
            assert not client.on(TOPICS.status("a"))
            assert not any(node["actions"] for order in client.on("/order") for node in order["nodes"])
        await client.finished("a")
    assert records.read(state / "state.db").records["job/a"]["stage"] == "finished"
