import random
import shutil
import sqlite3

import pytest

from adapters.store import records
from adapters.store.directory import StateDirectory
from controller.errors import InputError

JOBS = {f"job/{number}": b'{"number":%d,"note":"%s"}' % (number, b"x" * 80) for number in range(700)}


@pytest.fixture
def state(tmp_path):
    directory = StateDirectory(tmp_path / "state 100%?#")
    directory.commit(JOBS, {"plant": 5})
    directory.close()
    return directory.path


def contents_of(state):
    directory = StateDirectory(state)
    directory.close()
    return directory.take_contents()


def store_files(state):
    files = (state / name for name in ("state.db", "state.db-wal", "commits"))
    return {path.name: data for path in files if path.exists() and (data := path.read_bytes())}


def assert_refused_untouched(state, reason):
    before = store_files(state)
    with pytest.raises(InputError, match=reason):
        StateDirectory(state)
    assert store_files(state) == before


def test_changes_replace_and_forget(state):
    directory = StateDirectory(state)
    directory.commit({"job/1": None, "job/2": b'{"n":2}', "job/工件\0": b"{}", "absent": None}, {"plant": 6})
    directory.close()
    contents = contents_of(state)
    assert contents.records.keys() == JOBS.keys() - {"job/1"} | {"job/工件\0"}
    assert (contents.records["job/2"], contents.stamp, contents.commits) == ({"n": 2}, {"plant": 6}, 2)


def test_a_commit_that_runs_out_of_room_leaves_nothing(state):
    directory = StateDirectory(state)
    database = directory._records.database._connection
    database.execute(f"PRAGMA max_page_count = {database.execute('PRAGMA page_count').fetchone()[0] + 15}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        directory.commit({f"new/{key}": text for key, text in JOBS.items()}, {})
    directory.commit({"job/1": None}, {})
    directory.close()
    assert contents_of(state).records.keys() == JOBS.keys() - {"job/1"}


def test_the_spent_reserve_is_room_inside_the_store(state):
    directory = StateDirectory(state)
    assert directory.hold_reserve()
    directory.spend_reserve()
    sizes = {name: len(data) for name, data in store_files(state).items()}
    for number in range(120):  # more than the log holds, so it is reused too
        directory.commit({f"more/{number}": bytes(12_000)}, {})
    assert {name: len(data) for name, data in store_files(state).items()} == sizes
    directory.close()


@pytest.mark.parametrize(
    "harm",
    [
        lambda data: b"",
        lambda data: b"not a database" * 500,
        lambda data: data[: len(data) // 2],
        lambda data: data[:8192] + bytes(4096) + data[12288:],
        lambda data: data.replace(b'"number":345', b'"number":346'),
    ],
    ids=["emptied", "overwritten", "truncated", "page zeroed", "one digit"],
)
def test_a_damaged_store_is_refused_and_left_alone(state, harm):
    (state / "state.db").write_bytes(harm((state / "state.db").read_bytes()))
    assert_refused_untouched(state, "the store is damaged")


def test_any_flipped_byte_is_refused_or_harmless(state):
    path, luck = state / "state.db", random.Random(3)
    sound, whole, refused = path.read_bytes(), records.read(path), 0
    for at in [*range(16, 130), *luck.sample(range(len(sound)), 120)]:
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 1 << luck.randrange(8)]) + sound[at + 1 :])
        try:
            assert records.read(path) == whole
        except InputError:
            refused += 1
    assert refused > 60


def test_a_lost_log_or_database_is_noticed(state, tmp_path):
    directory = StateDirectory(state)
    directory.commit({"job/late": b"{}"}, {})
    killed = shutil.copytree(state, tmp_path / "killed", ignore=shutil.ignore_patterns("*-shm"))
    directory.close()
    assert "job/late" in contents_of(shutil.copytree(killed, tmp_path / "sound")).records
    log = killed / "state.db-wal"
    log.write_bytes(log.read_bytes()[:-100])
    assert_refused_untouched(killed, "it holds 1 of the 2 commits made")
    (killed / "state.db").unlink()
    assert_refused_untouched(killed, "the file is missing")


def test_a_later_format_is_refused(state):
    database = sqlite3.connect(state / "state.db")
    database.execute("PRAGMA user_version = 2")
    database.close()
    assert_refused_untouched(state, "has format 2, and this release reads up to 1")


def test_a_file_in_place_of_the_directory_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file: cannot be the state directory"):
        StateDirectory(tmp_path / "file")


def test_a_backup_of_a_store_in_use_restores(state, tmp_path):
    directory = StateDirectory(state)
    directory.commit({"job/late": b"{}"}, {})
    (tmp_path / "restored").mkdir()
    records.copy(state / "state.db", tmp_path / "restored/state.db")
    directory.close()
    assert contents_of(tmp_path / "restored") == contents_of(state)
    with pytest.raises(InputError, match="cannot be written"):
        records.copy(state / "state.db", tmp_path / "no/such/folder.db")
