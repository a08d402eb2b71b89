"""What the core decides stays the same, until someone means to change it and pins the hashes anew."""

import json

import pytest

from tests.support import command_streams

PINNED = json.loads(command_streams.PINNED.read_text())


@pytest.mark.parametrize("case", command_streams.cases())
def test_the_core_decides_as_pinned_and_stores_what_it_knows(case):
    runner = command_streams.run(case)
    assert [alarm.text for alarm in runner.alarms if alarm.code == "policy_failed"] == []
    if not case.startswith("meddled"):
        assert runner.world.summary().violations == [] and runner.world.done
    assert command_streams.digest(runner) == PINNED[case], "if that is meant, see command_streams.py"
