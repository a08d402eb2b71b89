"""The warehouse's four lists of transport tasks, beside the figures that PIBT's authors' program gave.

A cell is 1.5 m and a vehicle drives 1.5 m/s with no handling time, so one of PIBT's steps is a second.
"""

import argparse
import json
from statistics import fmean

import yaml

from adapters.files.importing.importer import import_layout
from benchmarks.side_by_side import finish_times, the_release
from benchmarks.trials import print_table
from benchmarks.warehouse import MAP

CART = {"speed": 1.5, "length": 1.0, "width": 0.8, "handling_time": 0}


def plant_and_jobs(listed):
    """Each pair of places is a product, since the release knows no job without one."""
    data = yaml.safe_load(import_layout(MAP, vehicles=listed["vehicles"]).text)
    data["vehicle_types"] = {"carrier": CART}
    for vehicle, (row, column) in zip(data["vehicles"].values(), listed["starts"], strict=True):
        vehicle["start"] = f"R{row}C{column}"
    data["products"], jobs = {}, []
    for number, (step, *cells) in enumerate(listed["tasks"]):
        source, sink = "FROM_R{}C{}".format(*cells[:2]), "TO_R{}C{}".format(*cells[2:])
        data["products"][f"{source} {sink}"] = {"source": source, "sink": sink, "operations": []}
        jobs.append({"product": f"{source} {sink}", "at": step, "id": f"t{number}"})
    data.pop("simulation", None)
    return data, jobs


def row(listed, runs):
    data, jobs = plant_and_jobs(listed)
    pibt = listed["pibt"]["makespan"], listed["pibt"]["mean_service_time"]
    cells = [f"{listed['vehicles']}, {listed['tasks_per_step']}", "{}, {}".format(*pibt)]
    for run in runs:
        ends = run(data, jobs)
        figures = max(ends.values()), fmean(ends[job["id"]] - job["at"] for job in jobs)
        cells.append(
            ", ".join(f"{ours:.1f} ({ours / its:.0%})" for ours, its in zip(figures, pibt, strict=True))
        )
    return cells


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    lists = json.loads(MAP.with_name("warehouse-tasks.json").read_text())
    headings = ["Vehicles, tasks a second", "PIBT: makespan, mean service time", "flow", "The release's flow"]
    with the_release() as release:
        print_table(headings, (row(listed, (finish_times, release)) for listed in lists))


if __name__ == "__main__":
    main()
