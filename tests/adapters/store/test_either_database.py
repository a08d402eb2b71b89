"""What holds of a store, on SQLite and on PostgreSQL alike."""

import contextlib
import shutil
from pathlib import Path

import pytest

from adapters.history import Entry
from adapters.store import records, tables, transfer
from adapters.store.address import Address
from adapters.store.database import Statement, Table
from adapters.store.history_tables import ENTRIES, TALLIES
from adapters.store.store import StoreError
from controller.errors import InputError
from tests.support.stores import contents_of, opened, rows_of

JOBS = {f"job/{number}": b'{"number":%d}' % number for number in range(700)}
ODD = ["job/工件\0", "job/\1a", "job/'; DROP TABLE records; --", "job/100%s?", "job/\\x", "job/🛒", "job/Z"]
VISITS = Table("visits", ("job", "step", "took"), key=("job", "step"))
CREATE_VISITS = "CREATE TABLE visits (job TEXT, step BIGINT, took DOUBLE PRECISION, PRIMARY KEY (job, step))"
SOME_VISITS = [(job, 2**40, 0.1 + 0.2) for job in ODD] + [("a", 0, None)]


@pytest.fixture
def visits(monkeypatch):
    later = tables.Migration("visits", (CREATE_VISITS,), (VISITS,))
    monkeypatch.setattr(tables, "MIGRATIONS", [*tables.MIGRATIONS, later])


def fill(place, *also):
    with opened(place) as store:
        store.commit(JOBS | dict.fromkeys(ODD, b'{"a":"\\\\ \'"}'), {"plant": 5}, also)


def test_changes_replace_and_forget(place):
    fill(place)
    with opened(place) as store:
        store.commit({"job/1": None, "job/2": b'{"n":2}', ODD[0]: None, "absent": None}, {"plant": 6})
    contents = contents_of(place)
    assert list(contents.records) == sorted({*JOBS, *ODD} - {"job/1", ODD[0]})
    assert (contents.records["job/2"], contents.records[ODD[1]]) == ({"n": 2}, {"a": "\\ '"})
    assert (contents.stamp, contents.commits) == ({"plant": 6}, 2)


def test_a_commit_that_fails_leaves_nothing_and_the_next_works(place):
    with opened(place) as store:
        with pytest.raises(StoreError, match="nowhere"):
            store.commit(JOBS, {}, [Statement("DELETE FROM nowhere")])
        store.commit({"job/a": b"{}"}, {})
    assert (list(contents_of(place).records), contents_of(place).commits) == (["job/a"], 1)


def test_a_very_large_commit_is_all_or_nothing_too(place):
    many = {f"job/{number}": b"{}" for number in range(10_000)}
    with opened(place) as store:
        with pytest.raises(StoreError):
            store.commit(many, {}, [Statement("DELETE FROM nowhere")])
        with contextlib.closing(store.reader()) as reader:
            assert reader.rows("SELECT COUNT(*) FROM records") == [(1,)]
        store.commit(many, {})
    assert contents_of(place).records.keys() == many.keys()


def test_a_changed_record_is_refused(place):
    fill(place, Statement("UPDATE records SET json = ? WHERE key = 'job/3'", (b'{"number":4}',)))
    with pytest.raises(InputError, match=r"damaged \(record 'job/3' fails its checksum"):
        contents_of(place)


def test_a_migration_adds_a_table_to_a_store_in_use(place, request):
    fill(place)
    before = contents_of(place)
    request.getfixturevalue("visits")
    assert contents_of(place) == before
    fill(place, *VISITS.put([("a", 1, 1.0), ("a", 1, 2.5), ("b", 2, 1.0)]))
    assert rows_of(place, "SELECT SUM(step), SUM(took), AVG(step) FROM visits") == [(3, 3.5, 1.5)]


def test_a_reader_sees_one_commit_and_cannot_write(place):
    with opened(place) as store, contextlib.closing(store.reader()) as reader:
        with reader.snapshot():
            before = tables.RECORDS.read(reader)
            store.commit(JOBS, {})
            assert tables.RECORDS.read(reader) == before
        assert len(tables.RECORDS.read(reader)) == len(JOBS) + 1
        with pytest.raises(StoreError, match=r"read-?only"):
            reader.rows("DELETE FROM records")


def test_a_backup_of_a_store_in_use_restores_with_every_table(place, visits, server, tmp_path):
    fill(place, *VISITS.put(SOME_VISITS))
    with opened(place):
        assert len(transfer.back_up(place, tmp_path / "copy.db").records) == len(JOBS) + len(ODD)
    for restored in (tmp_path / "restored", Address(server.new_database())):
        transfer.move(tmp_path / "copy.db", restored)
        assert contents_of(restored) == contents_of(place)
        assert sorted(rows_of(restored, "SELECT * FROM visits")) == sorted(SOME_VISITS)


def test_a_plant_moves_away_and_back(place, visits, server):
    fill(place, *VISITS.put(SOME_VISITS))
    away = Address(server.new_database())
    transfer.move(place, away)
    with pytest.raises(InputError, match="its plant has moved to postgresql://"):
        transfer.move(place, Address(server.new_database()))
    with opened(away) as store:
        store.commit({"job/1": None, "job/new": b"{}"}, {"plant": 9}, list(VISITS.delete("job", ["a"])))
    transfer.move(away, place)
    with opened(place) as store:
        assert not store.moved_to
        assert store.take_contents() == contents_of(away)
    assert sorted(rows_of(place, "SELECT * FROM visits")) == sorted(SOME_VISITS[:-1])


def test_the_history_travels_with_a_move_and_a_backup(place, server, tmp_path):
    entry = Entry(2**60, "job", 1.8e9 + 1 / 3, "", "finished late", who="Jörg", seconds=1e-7)
    history = {
        ENTRIES: [(*entry._replace(id=entry.id + n, subject=job), job) for n, job in enumerate(ODD)],
        TALLIES: [(1.8e9 + 0.1, 1.8e9 + 60, 0, '{"工件": 1}'.encode())],
    }
    fill(place, *(statement for table, rows in history.items() for statement in table.put(rows)))
    away, restored = Address(server.new_database()), tmp_path / "restored"
    transfer.move(place, away)
    transfer.back_up(away, tmp_path / "copy.db")
    transfer.move(tmp_path / "copy.db", restored)
    transfer.move(away, place)
    for table, rows in history.items():
        for store in (away, restored, place):
            assert sorted(rows_of(store, f"SELECT {', '.join(table.columns)} FROM {table.name}")) == rows


def test_every_table_and_column_of_a_store_is_known_to_a_move(tmp_path):
    sql = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"
    present = {row for row in rows_of(tmp_path, sql) if row[0] not in ("ballast", "migrations")}
    moved = tables.tables_after({migration.name for migration in tables.MIGRATIONS})
    assert present == {(table.name, column) for table in moved for column in table.columns}


def test_no_move_touches_a_store_that_is_in_use_or_has_jobs(place, tmp_path):
    fill(place)
    fill(tmp_path / "other")
    with opened(place), pytest.raises(InputError, match="is in use"):
        transfer.move(place, tmp_path / "new")
    with pytest.raises(InputError, match="holds the jobs of a plant already"):
        transfer.move(tmp_path / "other", place)
    with opened(tmp_path / "other") as store:
        assert not store.moved_to


def test_the_store_that_a_plant_has_left_is_not_backed_up_in_its_place(place, tmp_path):
    fill(place)
    transfer.move(place, tmp_path / "new")
    with pytest.raises(InputError, match=r"its plant has moved to .*new; give that"):
        transfer.back_up(place, tmp_path / "copy.db")
    assert not (tmp_path / "copy.db").exists()


def test_a_daemons_own_file_is_not_taken_for_a_backup(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    fill(old)
    with opened(old), pytest.raises(InputError, match="is in use"):
        transfer.move(old / "state.db", new)
    transfer.move(old / "state.db", new)
    with opened(old) as store:
        assert store.moved_to == str(new)


def test_a_move_that_fails_leaves_one_store_to_start_on_and_can_be_repeated(place, tmp_path, monkeypatch):
    fill(old := tmp_path / "old")
    replacing = transfer._replacing
    with monkeypatch.context() as patched, pytest.raises(InputError, match="gives back other records"):
        losing_one = Statement("DELETE FROM records WHERE key = 'job/1'")
        patched.setattr(transfer, "_replacing", lambda rows: [*replacing(rows), losing_one])
        transfer.move(old, place)
    with opened(old) as source, opened(place) as target:
        assert (source.moved_to, target.moved_to) == ("", str(old))
    transfer.move(old, place)
    assert contents_of(place) == contents_of(old)


def test_a_backup_leaves_out_no_table_for_want_of_rights(server, tmp_path):
    fill(Address(url := server.new_database()))
    server.ask("REVOKE SELECT ON shopfleet.migrations FROM plant", url)
    with pytest.raises(InputError, match="permission denied for table migrations"):
        transfer.back_up(Address(url), tmp_path / "copy.db")


def test_a_server_that_is_set_to_round_gives_times_back_whole(server):
    place, tally = Address(server.new_database()), (1.8e9 + 1 / 3, 1.8e9 + 60, 0, b"{}")
    server.ask(f"ALTER DATABASE {place.url.rpartition('/')[2]} SET extra_float_digits = 0")
    fill(place, *TALLIES.put([tally]))
    assert rows_of(place, "SELECT * FROM tallies") == [tally]


def test_tables_of_a_later_release_are_not_left_behind(place, tmp_path):
    fill(place, Statement("INSERT INTO migrations VALUES ('tomorrow')"))
    with pytest.raises(InputError, match=r"tables from a later release \(tomorrow\)"):
        transfer.move(place, tmp_path / "new")


def test_a_store_of_the_first_release_moves(place, visits, tmp_path):
    old = shutil.copy(Path(__file__).with_name("format-1") / "state.db", tmp_path / "old.db")
    transfer.move(old, place)
    assert contents_of(place) == records.read(old)
