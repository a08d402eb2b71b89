"""The reference shop's output under `flow`, beside the release's on the same seeds."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from benchmarks.trials import print_table, seeds_from_arguments
from shopfleet.comparison.results import estimate
from tests.release.versions import check_out_release, environment_of
from tests.support.needs import ROOT

FLEETS = (3, 6)
LARGEST_LOSS = 0.01
_RUNS = """
import json, sys
from shopfleet import simulate

vehicles, *seeds = map(int, sys.argv[1:])
runs = [
    simulate("reference-shop", hours=36, warmup=12, seed=seed, vehicles=vehicles, traffic=False)
    for seed in seeds
]
assert not any(run.violations for run in runs)
print(json.dumps([run.jobs_per_hour for run in runs]))
"""


def outputs(code, vehicles, seeds):
    command = [sys.executable, "-c", _RUNS, *map(str, (vehicles, *seeds))]
    return json.loads(subprocess.check_output(command, cwd=code, env=environment_of(code)))


def main():
    seeds, ratios = seeds_from_arguments(__doc__, 8), []

    def row(release, vehicles):
        before, now = outputs(release, vehicles, seeds), outputs(ROOT, vehicles, seeds)
        ratios.append(fmean(now) / fmean(before))
        change = estimate((ours - theirs) / fmean(before) for ours, theirs in zip(now, before, strict=True))
        return [vehicles, estimate(before).text(1, 2), estimate(now).text(1, 2), change.text(100, 2)]

    with tempfile.TemporaryDirectory() as folder:
        release = check_out_release(Path(folder))
        print_table(["Vehicles", "Release", "Today", "Change (%)"], (row(release, each) for each in FLEETS))
    sys.exit(min(ratios) < 1 - LARGEST_LOSS)


if __name__ == "__main__":
    main()
