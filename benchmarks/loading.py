"""How long the 200-vehicle plant takes from its text to a core that is ready, beside another checkout.

python -m benchmarks.loading [--against CHECKOUT] [--rounds 5]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.plants import large_plant, to_yaml

ROOT = Path(__file__).parent.parent
# It uses only what the release has too.
TIMED = """
import sys, time
from adapters.files.plant_loader import load_plant
from controller.model.roadmap import roadmaps
from controller.traffic.control import TrafficControl
from controller.traffic.promise import assess
marks = [time.process_time()]
loaded = load_plant(sys.argv[1])
marks.append(time.process_time())
TrafficControl(loaded.plant, roadmaps(loaded.plant), loaded.control)
marks.append(time.process_time())
assess(loaded.plant, loaded.control)
marks.append(time.process_time())
print(*(after - before for before, after in zip(marks, marks[1:])))
"""


def seconds(checkout, plant):
    done = subprocess.run([sys.executable, "-c", TIMED, plant], cwd=checkout, capture_output=True, check=True)
    return [float(each) for each in done.stdout.split()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="such as a git worktree of the release")
    parser.add_argument("--rounds", type=int, default=5)
    given, data = parser.parse_args(), large_plant(100, 200)
    with tempfile.TemporaryDirectory() as folder:
        plain, ruled = Path(folder, "plain.yaml"), Path(folder, "ruled.yaml")
        plain.write_text(to_yaml(data))
        for lane in data["layout"]["lanes"]:
            lane.update(orientation="forwards", rotation_allowed=False)
        ruled.write_text(to_yaml(data))
        cases = {"This checkout": (ROOT, plain), "The same, with no rotation on any lane": (ROOT, ruled)}
        if given.against:
            cases = {"The other checkout": (given.against, plain), **cases}
        rounds = [[seconds(*case) for case in cases.values()] for _ in range(given.rounds)]
    print(
        "| CPU seconds | Read the file | Set up traffic | Both | Check the promise |\n|---|---|---|---|---|"
    )
    for label, runs in zip(cases, zip(*rounds, strict=True), strict=True):
        read, traffic, promise = (median(each) for each in zip(*runs, strict=True))
        print(f"| {label} | {read:.2f} | {traffic:.2f} | {read + traffic:.2f} | {promise:.2f} |")


if __name__ == "__main__":
    main()
