"""Every policy against the limit: the published rows, traffic, light load, disturbance and generated shops.

python -m benchmarks.policies [published traffic light disturbed generated] [--seeds N] [--keep FILE]
"""

import argparse
import json
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from adapters.files.plant_file import Breakdowns, MixChange, PlantFile
from adapters.files.plant_loader import load_plant, parse_plant
from benchmarks.plants import generated_shop
from benchmarks.trials import print_table
from controller.policies.baselines import Nearest
from controller.policies.limit import find_limit
from shopfleet.comparison.results import estimate
from shopfleet.comparison.runs import Run, cores, run_all
from shopfleet.examples import locate

# The plain baselines let an overloaded shop fill up, so one with a cap is shown as a harder rival.
CAPPED = "nearest, capped"
POLICIES = ("flow", "balance", "fifo", "nearest", CAPPED)
PUBLISHED = (  # plant, vehicles, arrivals an hour, published output
    ("reference-shop", 1, 10, 5.42),
    ("reference-shop", 3, 15, 11.75),
    ("reference-shop", 6, 15, 11.75),
    ("reference-shop-slow", 1, 10, 5.17),
    ("reference-shop-slow", 2, 10, 5.71),
    ("reference-shop-slow", 6, 10, 5.92),
)
JUDGED_SHOPS = range(20)  # `flow` was fitted on shops from 1000 up
JOBS_IN_A_GENERATED_RUN = 360


@dataclass(frozen=True)
class Case:
    label: str
    plant: PlantFile
    hours: float = 48
    warmup: float = 24
    traffic: bool = False

    @property
    def limit(self):
        return find_limit(self.plant.plant, self.plant.simulation.mix)

    def run(self, policy, seed):
        plant = self.plant.plant
        if policy == CAPPED:
            policy = Nearest(max_in_shop=round(sum(machine.places for machine in plant.machines) / 2))
        return Run(self.plant, policy, len(plant.vehicles), seed, self.hours, self.warmup, self.traffic)


def reference(label, name, vehicles, arrivals, traffic=False, **simulation):
    file = load_plant(locate(name))
    return Case(
        label,
        replace(
            file,
            plant=file.plant.with_first_vehicles(vehicles),
            simulation=replace(file.simulation, arrivals_per_hour=arrivals, **simulation),
        ),
        traffic=traffic,
    )


def generated(number):
    file = parse_plant(generated_shop(number))
    limit = find_limit(file.plant, file.simulation.mix).jobs_per_hour
    hours = JOBS_IN_A_GENERATED_RUN / limit
    overloaded = replace(file, simulation=replace(file.simulation, arrivals_per_hour=1.2 * limit))
    return Case(f"shop {number}", overloaded, hours, hours / 3)


class Bench:
    def __init__(self, given):
        self.seeds, self.policies, self._workers, self._keep = (
            range(given.seeds),
            given.policy or POLICIES,
            given.workers,
            given.keep,
        )
        lines = given.keep.read_text().splitlines() if given.keep and given.keep.exists() else []
        self._results = {tuple(key): result for key, result in map(json.loads, lines)}

    def measure(self, cases):
        wanted = [(case, policy, seed) for seed in self.seeds for case in cases for policy in self.policies]
        wanted = [item for item in wanted if (item[0].label, *item[1:]) not in self._results]
        for index, outcome in run_all([case.run(*rest) for case, *rest in wanted], self._workers):
            key = (wanted[index][0].label, *wanted[index][1:])
            self._results[key] = {**vars(outcome.summary), "violations": outcome.problems}
            if self._keep:
                with self._keep.open("a") as file:
                    print(json.dumps([key, self._results[key]]), file=file)

    def values(self, case, policy, key="jobs_per_hour"):
        return [self._results[case.label, policy, seed][key] for seed in self.seeds]

    def cells(self, case, key="jobs_per_hour", scale=1, decimals=2):
        return [estimate(self.values(case, policy, key)).text(scale, decimals) for policy in self.policies]

    def problems(self, cases):
        found = [
            f"{case.label}, {policy}: {problems[0]}"
            for case in cases
            for policy in self.policies
            for problems in self.values(case, policy, "violations")
            if problems
        ]
        print(f"\nRuns with a stall, another violation or a failed policy: {len(found)}", *found, sep="\n")

    def output_table(self, cases, published):
        self.measure(cases)
        rows = []
        for case, figure in zip(cases, published, strict=True):
            limit = case.limit.jobs_per_hour
            share = fmean(self.values(case, self.policies[0])) / limit
            rows.append([case.label, *self.cells(case), figure, f"{limit:.2f}", f"{share:.1%}"])
        print_table(
            ["Jobs an hour", *self.policies, "Published", "Limit", f"{self.policies[0]} / limit"], rows
        )
        self.problems(cases)


def published_rows(bench):
    cases = [reference(f"{name}, fleet {n}, {rate}/h", name, n, rate) for name, n, rate, _ in PUBLISHED]
    bench.output_table(cases, [row[-1] for row in PUBLISHED])


def traffic(bench):
    bench.output_table(
        [reference("reference-shop, fleet 6, traffic on", "reference-shop", 6, 15, True)], [""]
    )


def light(bench):
    case = reference("reference-shop, fleet 6, 8/h", "reference-shop", 6, 8)
    bench.measure([case])
    rows = [
        ["Jobs an hour", *bench.cells(case)],
        ["Mean lead time (min)", *bench.cells(case, "lead_time_mean", 1 / 60, 1)],
        ["95th percentile (min)", *bench.cells(case, "lead_time_p95", 1 / 60, 1)],
    ]
    print_table([case.label, *bench.policies], rows)
    bench.problems([case])


def disturbed(bench):
    """Each machine is down a tenth of the time, and at hour 30 the mix turns to J1 and J2."""
    case = reference(
        "reference-shop, fleet 6, breakdowns and a new mix",
        "reference-shop",
        6,
        13,
        machine_breakdowns=Breakdowns(mean_uptime=6 * 3600, mean_repair=40 * 60),
        mix_changes=(MixChange(30 * 3600, {"J1": 5, "J2": 3, "J3": 1, "J4": 1}),),
    )
    bench.measure([case])
    print_table(["Jobs an hour", *bench.policies], [[case.label, *bench.cells(case)]])
    bench.problems([case])


def generated_shops(bench):
    cases = [generated(number) for number in JUDGED_SHOPS]
    bench.measure(cases)
    first, *rivals = bench.policies
    rows, shares = [], {"machines": [], "fleet": []}
    for case in cases:
        limit, plant = case.limit, case.plant.plant
        bottleneck = "fleet" if limit.fleet_is_bottleneck else "machines"
        means = [fmean(bench.values(case, policy)) / limit.jobs_per_hour for policy in bench.policies]
        shares[bottleneck].append(means)
        lead = ""
        if rivals:
            best = max(rivals, key=lambda policy: fmean(bench.values(case, policy)))
            pairs = zip(bench.values(case, first), bench.values(case, best), strict=True)
            lead = estimate((ours - theirs) / limit.jobs_per_hour for ours, theirs in pairs).text(100, 1)
        buffers = max(machine.input_buffer for machine in plant.machines)
        shape = [len(plant.machines), len(plant.vehicles), buffers, bottleneck]
        rows.append([case.label, *shape, *(f"{mean:.0%}" for mean in means), lead])
    for bottleneck, group in {**shares, "all": shares["machines"] + shares["fleet"]}.items():
        means = [f"{fmean(column):.1%}" for column in zip(*group, strict=True)]
        rows.append([f"Mean of {len(group)}", "", "", "", bottleneck, *means, ""])
    shape = ["Machines", "Vehicles", "Largest buffer", "Bottleneck"]
    print_table(["Share of the limit", *shape, *bench.policies, "Lead over the best rival (points)"], rows)
    bench.problems(cases)


TABLES = {
    "published": published_rows,
    "traffic": traffic,
    "light": light,
    "disturbed": disturbed,
    "generated": generated_shops,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}; default: all")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--policy", action="append", help="only these; the first is set against the rest")
    parser.add_argument("--workers", type=int, default=cores())
    parser.add_argument("--keep", type=Path, help="add each run to this file, and skip the runs that it has")
    given = parser.parse_args()
    if unknown := set(given.tables) - set(TABLES):
        parser.error(f"no table is called {', '.join(sorted(unknown))}")
    bench = Bench(given)
    for name in given.tables or TABLES:
        TABLES[name](bench)
        print(flush=True)


if __name__ == "__main__":
    main()
