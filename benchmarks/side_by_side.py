"""Runs a list of jobs through a plant, under today's code or the release's."""

import pickle
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from adapters.files.plant_loader import parse_plant
from simulator.intake import Arrival
from simulator.runner import Runner


def finish_times(data, jobs, policy="flow", traffic=True, watch=None):
    """When each job is dropped at its sink. `data` and `jobs` are plain, so the release can take them."""
    ends = {}

    def note(line):
        if line["event"] == "drop":
            ends[line["job"]] = line["t"]

    arrivals = [Arrival(**job) for job in jobs]
    runner = Runner(parse_plant(data), policy=policy, jobs=arrivals, traffic=traffic, trace=note)
    if watch is not None:
        watch(runner)
    summary = runner.run()
    assert summary.jobs_finished == len(jobs) and not summary.violations, summary
    assert not [alarm for alarm in runner.alarms if alarm.code == "policy_failed"]
    return ends


@contextmanager
def the_release():
    """Gives the release's `finish_times`."""
    from tests.release.versions import check_out_release, environment_of

    with tempfile.TemporaryDirectory() as folder:
        code = check_out_release(Path(folder))

        def run(*arguments, **options):
            command, given = [sys.executable, "-m", __name__], pickle.dumps((arguments, options))
            done = subprocess.run(
                command, input=given, stdout=subprocess.PIPE, cwd=code, env=environment_of(code), check=True
            )
            return pickle.loads(done.stdout)

        yield run


if __name__ == "__main__":
    arguments, options = pickle.load(sys.stdin.buffer)
    pickle.dump(finish_times(*arguments, **options), sys.stdout.buffer)
