import asyncio
import gzip
import json
import shutil

import pytest
from typer.testing import CliRunner

from adapters.store import writer
from adapters.store.journal import segments
from controller.errors import InputError
from shopfleet.cli.app import app
from shopfleet.daemon.replay import Replay
from tests.support.mosquitto import Mosquitto
from tests.support.served_shop import Client, daemon_on, plant_on, tiny_recipe, until


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A run under the default policy, in segments so small that there are several."""
    folder = tmp_path_factory.mktemp("recorded")

    async def run(broker):
        recipe = tiny_recipe(policy="flow")
        async with (
            Client(broker) as client,
            plant_on(broker),
            daemon_on(broker, folder / "state", recipe) as daemon,
        ):
            daemon._outbox.writer._disk.journal.segment_bytes = 1500
            for job in "abc":
                await client.submit(job)
            await client.finished("a")
            await client.submit("d")
            await client.finished(*"abcd")

    with Mosquitto(folder) as mosquitto, pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "LAZY_FLUSH", 0.02)
        asyncio.run(run(mosquitto.broker))
    assert len(segments(folder / "state/journal")) >= 2
    return folder / "state"


@pytest.fixture
def copied(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "copy")


def replay(*arguments):
    return CliRunner().invoke(app, ["replay", *map(str, arguments)])


def rewrite(segment, old, new):
    text = b"".join(segment.lines())
    assert old in text
    segment.path.write_bytes(gzip.compress(text.replace(old, new, 1)))


def test_a_recorded_run_gives_the_same_commands(recorded):
    result = replay(recorded, "--json")
    verdict = json.loads(result.stdout)
    assert (result.exit_code, verdict["differences"], verdict["runs"], verdict["notes"]) == (0, 0, 1, [])
    assert verdict["commands"] > 50


async def test_a_run_that_looks_ahead_in_another_process_gives_the_same_commands(tmp_path):
    recipe = tiny_recipe(
        ("policy: nearest", "policy: flow, policy_settings: {flow: {look_ahead: true}}"), speed=20
    )
    with Mosquitto(tmp_path) as mosquitto:
        broker = mosquitto.broker
        async with (
            Client(broker) as client,
            plant_on(broker, speed=20),
            daemon_on(broker, tmp_path / "state", recipe) as daemon,
        ):
            for number in range(30):
                await client.submit(f"job{number}")
            # Prices decide until the search has been loaded, or even compiled.
            shop = daemon.controller.shop
            await until(lambda: shop.policy_ends, 120, "a plan")
            first = shop.policy_ends
            await until(lambda: shop.policy_ends and shop.policy_ends != first, 60, "another plan")
    verdict = json.loads((await asyncio.to_thread(replay, tmp_path / "state", "--json")).stdout)
    assert (verdict["differences"], verdict["notes"]) == (0, [])


def test_a_different_decision_is_shown_and_fails(copied):
    rewrite(segments(copied / "journal")[0], b'"status":"accepted"', b'"status":"rejected"')
    result = replay(copied)
    assert result.exit_code == 1
    assert "then:\n    job a: rejected" in result.stdout
    assert "now:\n    job a: accepted" in result.stdout


def test_it_replays_from_a_checkpoint_once_the_start_is_gone(recorded, copied):
    whole = [step.entry for step in Replay(recorded)]
    segments(copied / "journal")[0].path.unlink()
    cut = Replay(copied)
    steps = list(cut)
    assert 0 < len(steps) < len(whole)
    assert [step.entry for step in steps] == whole[-len(steps) :]
    assert all(step.same for step in steps)
    assert cut.notes == []


def test_what_cannot_be_replayed_is_named(copied):
    first, second, *_ = segments(copied / "journal")
    data = first.path.read_bytes()
    first.path.write_bytes(data[:200] + bytes(40) + data[240:])
    second.checkpoint.write_bytes(b"rubbish")
    damaged = Replay(copied)
    assert all(step.same for step in damaged)
    assert "00000001.jsonl.gz cannot be read to its end" in damaged.notes[0]
    assert "00000002.jsonl.gz is passed over: its checkpoint does not load" in damaged.notes[1]


def test_it_tells_one_jobs_story_and_what_stood_at_a_moment(recorded):
    story = replay(recorded, "--about", "a").stdout
    assert story.index("job a: accepted") < story.index("pick job a at IN") < story.index("job a: finished")
    assert "job b: accepted" not in story
    moment = next(line for line in story.splitlines() if "reports at SAW_DROP" in line)[:23]
    assert "\n  vehicle AGV1: " in replay(recorded, "--until", moment).stdout


def test_bad_arguments_get_a_fix(recorded, tmp_path):
    for arguments, fix in (
        ([tmp_path], "holds no journal"),
        ([recorded, "--since", "yesterday"], "write it as 2026"),
        ([recorded, "--until", "2001-01-01"], "give a later --until"),
    ):
        error = replay(*arguments).exception
        assert isinstance(error, InputError)
        assert fix in str(error)
