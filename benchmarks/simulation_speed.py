"""How fast `simulate` runs the reference shop, core included, and how that grows with the hours."""

import time

from adapters.files.plant_loader import load_plant
from benchmarks.trials import print_table
from shopfleet.examples import locate
from shopfleet.simulation import simulate

RUNS = [(48, policy, traffic) for traffic in (False, True) for policy in ("flow", "balance")]
LONG = (480, "flow", True)


def main():
    plant_file = load_plant(locate("reference-shop"))
    simulate(plant_file, hours=0.5)  # so that no run pays for imports
    times = {}

    def row(hours, policy, traffic):
        started = time.process_time()
        summary = simulate(plant_file, hours=hours, policy=policy, traffic=traffic)
        times[hours, policy, traffic] = seconds = time.process_time() - started
        speed = f"{hours * 3600 / seconds:,.0f}"
        return [hours, policy, "on" if traffic else "off", summary.jobs_finished, f"{seconds:.1f}", speed]

    headings = ["Hours", "Policy", "Traffic", "Jobs finished", "CPU seconds", "Times real time"]
    print_table(headings, (row(*run) for run in [*RUNS, LONG]))
    print(f"\nTen times the hours took {times[LONG] / times[48, *LONG[1:]]:.1f} times as long.")


if __name__ == "__main__":
    main()
