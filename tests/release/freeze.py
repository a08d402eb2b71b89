"""Writes the frozen facts, always from the release's own code. Run it after teaching an observer more:

python -m tests.release.freeze [SURFACE...]
"""

import sys
import tempfile
from pathlib import Path

from tests.release.observers import SURFACES
from tests.release.versions import FROZEN, check_out_release, observe
from tests.support.mosquitto import Mosquitto

RUNS = 3  # what only some runs show depends on timing, and is no promise


def freeze(surface, release, scratch):
    runs = []
    for _ in range(RUNS):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        with Mosquitto(folder) as mosquitto:
            runs.append(observe(surface, release, folder, mosquitto.url))
    facts = runs[0]
    for subject in list(facts):
        facts[subject].intersection_update(*(run[subject] for run in runs))
        if not facts[subject]:
            del facts[subject]
    (FROZEN / f"{surface}.txt").write_text(facts.to_text(), encoding="utf-8")
    print(f"{surface}: {sum(map(len, facts.values()))} facts")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        release = check_out_release(Path(scratch) / "release")
        for surface in sys.argv[1:] or SURFACES:
            freeze(surface, release, scratch)
