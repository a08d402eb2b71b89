"""The plants of `benchmarks.isolation` with nothing broken: how many have a starved job under `flow`?

python -m benchmarks.starvation [--seeds 1000] [--release]

With --release, the release's controller and plant run, and today's referee of starvation watches them.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.isolation import Case
from benchmarks.trials import Outcome, print_table, tally
from simulator.referee import WATCH_EVERY
from simulator.runner import Runner
from simulator.starvation import Starvation


def trial(seed):
    case = Case(seed, wreck=False)
    runner = Runner(case.file, seed=seed, policy="flow", jobs=case.jobs)
    world = runner.world
    # The release's plant has no such referee, so both get one from here.
    starvation = Starvation(world.floor, world.stations, world.vehicles)

    def look():
        starvation.look()
        runner.at(world.now + WATCH_EVERY, look)

    runner.at(WATCH_EVERY, look)
    summary = runner.run(case.ends + 3600, stop=lambda: world.done)
    outcome = Outcome(f"seed {seed}", [*map(str, starvation.starved.values()), *map(str, summary.violations)])
    outcome.counts.update(
        jobs=len(case.jobs), starved=len(starvation.starved), starving=bool(starvation.starved)
    )
    return outcome


def run_on_the_release(arguments):
    from tests.release.versions import check_out_release, environment_of

    with tempfile.TemporaryDirectory() as folder:
        code = check_out_release(Path(folder))
        shutil.copy(sys.modules[Starvation.__module__].__file__, code / "simulator")
        command = [sys.executable, "-m", "benchmarks.starvation", *arguments]
        subprocess.run(command, cwd=code, env=environment_of(code), check=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1000, help="how many")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--release", action="store_true")
    given = parser.parse_args()
    if given.release:
        run_on_the_release(["--seeds", str(given.seeds), "--first", str(given.first)])
        return
    total = tally(map(trial, range(given.first, given.first + given.seeds)))
    headings = ["Plants", "Jobs", "Plants with a starved job", "Starved jobs"]
    print_table(headings, [[f"{total[key]:,}" for key in ("runs", "jobs", "starving", "starved")]])
    sys.exit(bool(total["failed"]))


if __name__ == "__main__":
    main()
