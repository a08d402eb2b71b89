"""Imported layouts over a shift, and how long plant files take to load or to be refused.

python -m benchmarks.plant_files [--seeds 5] LAYOUT...
"""

import argparse
import contextlib
import re
import time
from pathlib import Path
from statistics import fmean

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant_text
from benchmarks.plants import large_plant, to_yaml
from controller.errors import InputError
from controller.traffic.promise import assess
from shopfleet.simulation import simulate

HOURS = 8


def shift(layout: Path, seeds: int) -> str:
    """Runs the import with the example product that ends it, at more arrivals than it can take."""
    head, start, tail = import_layout(layout).text.partition("# products:")
    example = re.sub(r"(?m)^# ", "", start + tail).replace("arrivals_per_hour: 20", "arrivals_per_hour: 100")
    loaded = parse_plant_text(head + example)
    runs = [simulate(loaded, hours=HOURS, warmup=0, seed=seed) for seed in range(seeds)]
    promise = "holds" if assess(loaded.plant, loaded.control).holds else "does not hold"
    jobs, violations = fmean(run.jobs_finished for run in runs), sum(len(run.violations) for run in runs)
    return f"| {layout.name} | {len(loaded.plant.vehicles)} | {promise} | {jobs:.0f} | {violations} |"


def loading(label: str, text: str) -> str:
    outcome, began = "refused", time.process_time()
    with contextlib.suppress(InputError):
        outcome = f"{len(parse_plant_text(text).plant.layout.nodes):,} nodes"
    return f"| {label} | {len(text):,} | {outcome} | {time.process_time() - began:.3f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="*", type=Path, help="LIF files or openTCS models")
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    print("| File | Bytes | Outcome | CPU seconds |\n|---|---|---|---|")
    aliases = ["a0: &a0 [x]", *(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(9))]
    print(loading("100 machines, 200 vehicles", to_yaml(large_plant(100, 200))))
    print(loading("A billion values by aliases", "\n".join(aliases)))
    print(loading("A million open brackets", "layout: " + "[" * 1_000_000))
    print(loading("Two million values written out", "layout: [" + "1, " * 2_000_000 + "]"))
    if given.layouts:
        print(f"\n| Layout | Vehicles | Promise | Jobs in {HOURS} h | Violations |\n|---|---|---|---|---|")
    for layout in given.layouts:
        print(shift(layout, given.seeds))


if __name__ == "__main__":
    main()
