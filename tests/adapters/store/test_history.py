"""The history in a store, on SQLite and on PostgreSQL alike."""

import contextlib
import shutil
import sqlite3

import pytest

from adapters.history import KEPT_DAYS, Entry, Kind, Tally
from adapters.store import history as stored
from adapters.store import tables, transfer
from adapters.store.address import Address
from tests.release.versions import FROZEN
from tests.support.history import history_in
from tests.support.stores import contents_of, opened, rows_of

NOW, DAY = 1_800_000_000.0, 86400
WORKING = {"machines": {"M1": {"working": 45.0, "down": 15.0}}}


def job(number, at=NOW, name=None):
    return Entry(number, "job", at, name or f"J{number}", "finished", "finished", topic="PIN")


async def found(history, words=""):
    return [entry.subject for entry in await history.search(words, list(Kind), 0, 2 * NOW, None, 100)]


def rows_in_file(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT key, json FROM records WHERE key LIKE '%/%'").fetchall()
        return rows, [name for (name,) in database.execute("SELECT name FROM sqlite_master")]


async def test_the_releases_store_gains_a_history_and_keeps_every_record(tmp_path, server):
    state = tmp_path / "state"
    state.mkdir()
    before, names = rows_in_file(shutil.copyfile(FROZEN / "state.db", state / "state.db"))
    assert len(before) > 5
    assert "history" not in names
    async with history_in(state) as history:
        history.add([job(1)])
    assert rows_in_file(state / "state.db")[0] == before
    moved = Address(server.new_database())
    transfer.move(state, moved)
    assert {key for key, _ in before} <= set(contents_of(moved).records)
    async with history_in(moved) as history:
        assert await found(history) == ["J1"]


async def test_a_store_from_before_the_history_is_migrated_once(place, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(tables, "MIGRATIONS", [])
        with opened(place) as store:
            store.commit({"job/a": b'{"n":1}'}, {"plant": 5})
    for number in (1, 2):
        async with history_in(place) as history:
            history.add([job(number)])
    assert contents_of(place).records == {"job/a": {"n": 1}}
    assert rows_of(place, "SELECT COUNT(*) FROM history") == [(2,)]


async def test_search_takes_its_words_as_text_in_any_case(place):
    names = ["100%", "a_b", "axb", "'; DROP TABLE history; --", "ÖLWANNE", "订单?", "nul\0", "\\!"]
    async with history_in(place) as history:
        history.add([job(number, name=name) for number, name in enumerate(names)])
        for words, index in (("%", 0), ("_", 1), ("drop ';", 3), ("ölwanne pin", 4), ("单？", 5), ("\\!", 7)):
            assert await found(history, words) == [names[index]], words
        assert await found(history, "nul\0") == ["nul\ufffd"]


async def test_an_alarm_that_a_killed_daemon_left_open_is_no_longer_active(place):
    async with history_in(place) as history:
        history.add([Entry(1, "alarm", NOW, "M1", "M1 is down", "active", "kim")])
    async with history_in(place) as history:
        (alarm,) = await history.search("kim", ["alarm"], 0, 2 * NOW, None, 10)
        assert alarm.status == "interrupted"
        assert await found(history, "active") == []


async def test_it_is_bounded_by_age_and_by_count(place, monkeypatch):
    monkeypatch.setitem(stored.MOST_ENTRIES, Kind.JOB, 3)
    old = NOW - (KEPT_DAYS + 1) * DAY
    async with history_in(place) as history:
        history.add([Entry(0, "instruction", old, "old", ""), Entry(1, "instruction", NOW - DAY, "kept", "")])
        history.add([job(number, NOW + number) for number in range(2, 9)])
        history.add_tally(Tally(old, old + 60, WORKING))
        await history.tidy(NOW)
        assert await found(history) == ["J8", "J7", "J6", "kept"]
    assert rows_of(place, "SELECT * FROM tallies") == []


async def test_merging_old_tallies_changes_no_total_and_covers_no_outage(place):
    start = NOW - 10 * DAY
    minutes = [*range(100), *range(130, 180)]
    async with history_in(place) as history:
        for minute in minutes:
            history.add_tally(Tally(start + 60 * minute, start + 60 * minute + 60, WORKING))
        await history.tidy(NOW)
        facts = await history.facts(start, NOW, 10, NOW)
    assert facts.covered == 60 * len(minutes)
    assert facts.seconds["machines"]["M1"] == pytest.approx({"working": 45 * 150, "down": 15 * 150})
    assert rows_of(place, "SELECT COUNT(*) FROM tallies") == [(3,)]
