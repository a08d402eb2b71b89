"""The default search on the bundled cases and the public instances, with `cp` beside it.

Every schedule has passed the validator. Best known values are read here and never reach a solver.
"""

import argparse
import csv
import time
from pathlib import Path
from statistics import fmean

from benchmarks.trials import print_table
from controller.planning import methods
from controller.planning.run import Run
from shopfleet.planning import read_batch

SMALL_SETS = ("bilge_ulusoy", "deroussi_norre", "sfjst", "mfjst")
# Case, vehicles, seconds, and the best value that we know. The grid's is the optimum with conflicts ignored.
CASES = [
    ("assembly-line", 2, 10, 88.5),
    ("assembly-line", 3, 10, 62),
    ("assembly-line", 4, 10, 49.5),
    ("assembly-line", 5, 10, 42.5),
    ("loop-shop", 2, 10, 146),
    ("loop-shop", 3, 10, 140),
    ("grid-shop", 3, 30, 91),
]
DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "benchmarks"
WORKERS = 2


class Trial:
    """One run. With `good_enough`, the harness ends it once its progress shows that value."""

    def __init__(self, batch, method, seconds, given, good_enough=None):
        methods.prepare(method, batch.grid is not None)
        clock = (lambda: time.process_time() / WORKERS) if given.cpu_clock else time.monotonic
        run = Run(given.seed, given.seconds or seconds, workers=WORKERS, clock=clock)
        if good_enough is not None and not given.full:
            run.stop = lambda: bool(run.history) and run.history[-1][1] <= good_enough
        wall, cpu = time.monotonic(), time.process_time()
        outcome = methods.solve(batch, method, run)
        self.wall, self.cpu = time.monotonic() - wall, time.process_time() - cpu
        self.makespan, self.bound, self.decoded = outcome.schedule.makespan, outcome.bound, outcome.decoded
        self.found_at, self.seconds = run.history[-1][0], run.elapsed

    @property
    def cores(self):
        return f"{self.cpu / self.wall:.2f}"


def instances(given, *sets):
    with open(given.data / "best_known.csv", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["set"] in sets:
                yield read_batch(given.data / row["set"] / f"{row['instance']}.json"), float(row["best"])


def cases(given):
    def row(name, size, seconds, best):
        batch = read_batch(name, vehicles=size)
        ours, exact = Trial(batch, "default", seconds, given, best), "–"
        if name == "loop-shop":
            cp = Trial(batch, "cp", 60, given)
            exact = f"{cp.makespan}, bound {cp.bound}, in {cp.seconds:.1f} s"
        return [name, size, seconds, ours.makespan, f"{ours.found_at:.1f}", ours.cores, exact]

    headings = ["Case", "Vehicles", "Seconds", "Default", "Found after (s)", "Cores got", "cp"]
    print_table(headings, (row(*case) for case in CASES))


def small(given):
    def row(name):
        runs = [(b.name, best, Trial(b, "default", 10, given, best)) for b, best in instances(given, name)]
        misses = [
            f"{label} {trial.makespan} ({best:g})" for label, best, trial in runs if trial.makespan > best
        ]
        times = [trial.found_at for _, best, trial in runs if trial.makespan <= best]
        cores = sum(trial.cpu for *_, trial in runs) / sum(trial.wall for *_, trial in runs)
        reached = f"{len(times)} of {len(runs)}"
        return [
            name,
            reached,
            f"{fmean(times):.2f}",
            f"{max(times):.1f}",
            f"{cores:.2f}",
            ", ".join(misses) or "–",
        ]

    print_table(
        ["Set", "Best known reached", "Mean s", "Longest s", "Cores got", "Missed"], map(row, SMALL_SETS)
    )


def large(given, name, rivals, stop_early):
    gaps = {method: [] for method in rivals}

    def rows():
        for batch, best in instances(given, name):
            cells = [batch.name, f"{best:g}"]
            for method in rivals:
                trial = Trial(batch, method, 60, given, best if stop_early else None)
                gaps[method].append(trial.makespan / best - 1)
                cells += [trial.makespan, f"{gaps[method][-1]:.1%}", trial.cores]
                cells += [f"{trial.decoded / trial.cpu / 1e6:.1f}"] * (method == "default")
            yield cells

    headings = ["Instance", "Best known", "Default", "Gap", "Cores got", "Million decoded per core-second"]
    print_table(headings + ["cp", "Gap", "Cores got"] * ("cp" in rivals), rows())
    print("\nMean gap:", ", ".join(f"{method} {fmean(values):.2%}" for method, values in gaps.items()))


TABLES = {
    "cases": cases,
    "small": small,
    "mkt": lambda given: large(given, "mkt", ("default", "cp"), stop_early=False),
    "brandimarte": lambda given: large(given, "brandimarte", ("default",), stop_early=True),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder that holds best_known.csv")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, help="in place of each table's own limit")
    parser.add_argument("--full", action="store_true", help="run on after the best known value is reached")
    parser.add_argument(
        "--cpu-clock", action="store_true", help="on a busy machine: a second is two core-seconds"
    )
    given = parser.parse_args()
    wall, cpu = time.monotonic(), time.process_time()
    methods.prepare("default", on_grid=True)
    print(f"Compiling or loading: {time.monotonic() - wall:.1f} s ({time.process_time() - cpu:.1f} of CPU)\n")
    TABLES[given.table](given)


if __name__ == "__main__":
    main()
