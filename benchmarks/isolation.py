"""One thing broken in each of many random plants: what do the products that do not need it still deliver?

python -m benchmarks.isolation [--seeds 1000] [--first 0] [--equipped]

With --equipped, the plants have ovens, set-ups, machines without buffers, stores, doors and lifts. A
third of them list no products, and each job brings its own routing.
"""

import argparse
import math
import sys
from collections import Counter
from copy import deepcopy
from dataclasses import replace
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.corners import FAULTS, WITH_A_LOAD, cornered_plant
from benchmarks.generators.equipped import EQUIPPED_FAULTS, equipped_plant
from benchmarks.trials import Outcome, print_table, tally
from controller.events import SetLaneClosed, SetStationService
from controller.policies.limit import find_limit
from simulator.intake import Arrival
from simulator.parts import Fate
from simulator.runner import Runner

POLICIES = ("flow", "balance", "flow", "nearest", "flow", "fifo")
JOBS = 30  # at least, that come after the fault, and do not need the broken thing
JOBS_BEFORE = 10
LARGEST_ORDER = 25
LEAST_SHARE = 0.9
ALARM_WITHIN = 300.0
PARTS_INSIDE = ("station_clogged", "vehicle_cannot_unload")


class Case:
    """Jobs arrive at 30 to 80% of the plant's limit: singly or, in a third of the plants, as orders for one
    product each. About half the faults strike a running shop. An affected product is the next one ordered.
    """

    def __init__(self, seed, wreck=True, equipped=False):
        data, self.fault = equipped_plant(seed) if equipped else cornered_plant(seed)
        if wreck and self.fault.kind in ("dead vehicle", *WITH_A_LOAD):
            data["vehicles"]["WRECK"] = {"type": "carrier", "start": data["layout"]["parking"][-1]}
        self._data, self._own_routings = data, equipped and seed % 3 == 0
        self.seed, self.file, luck = seed, parse_plant(data), Random(f"isolation {seed}")
        mix, plant = data["simulation"]["mix"], self.file.plant
        working = plant.with_first_vehicles(len(data["layout"]["parking"]) - 1)
        rate = luck.uniform(0.3, 0.8) * find_limit(working, mix).jobs_per_hour / 3600
        early = luck.choice((0, JOBS_BEFORE)) if self.fault.kind != "dead vehicle" else 0
        self.jobs, self.counted, self.breaks, at = [], set(), 5.0, 60.0
        largest, affected = luck.choice((1, 1, LARGEST_ORDER)), list(self.fault.affected)
        while len(self.counted) < JOBS:
            product, before = luck.choices(list(mix), list(mix.values()))[0], len(self.jobs) < early
            if affected and not before:
                product, affected = luck.choice(affected), []
            quantity = luck.randint(1, largest)
            for job in (Arrival(product, at, str(len(self.jobs))) for _ in range(quantity)):
                if not before and product not in self.fault.affected:
                    self.counted.add(job.id)
                self.jobs.append(job)
            if before:
                self.breaks = at + luck.uniform(0, quantity / rate)
            at = max(self.breaks, at + (luck.expovariate(rate) if largest == 1 else quantity / rate))
        work = (sum(max(step.values()) for step in each.operations) for each in plant.products.values())
        self.ends = at + 900 + max(work)
        self.policy = POLICIES[seed // len(FAULTS) % len(POLICIES)]

    def without_the_machine(self):
        """With a twin for all its work, no product is affected. The run to match never counts on it."""
        data = deepcopy(self._data)
        for product in data["products"].values():
            for operation in product["operations"]:
                operation.pop(self.fault.station, None)
        return parse_plant(data)

    def run(self, jobs, file):
        trace = []
        struck = self.fault.kind not in WITH_A_LOAD

        def note(event):
            nonlocal struck
            trace.append(event)
            there = event["event"] == "pick" and event["station"] == self.fault.station
            if there and not struck and event["t"] >= self.breaks:
                struck = True
                runner.at(event["t"] + 0.01, lambda: self._strand(runner, event["vehicle"]))

        if self._own_routings:
            jobs, file = _with_own_routings(jobs, file)
        runner = Runner(file, seed=self.seed, policy=self.policy, jobs=jobs, trace=note)
        runner.world.referee.patience = math.inf  # it is not told what an operator closes
        runner.at(self.breaks, lambda: self._break(runner))
        return runner, runner.run(self.ends), trace

    def _break(self, runner):
        world, name = runner.world, self.fault.station
        station, dock = world.stations.get(name), f"{name}_DOCK"
        match self.fault.kind:
            case "closed spur" | "closed aisle":
                runner.tell(SetLaneClosed(*self.fault.lane, True))
            case "down":
                station.break_down()
            case "silent":
                station.fall_silent(last_will=True)
            case "out of service":
                runner.tell(SetStationService(name, False))
            case "no permit":
                station.withhold_permit()
            case "full sink":
                station.stop_emptying()
            case "dead door":
                world.gates[f"{name}_DOOR"].break_down()
            case "dead lift":
                world.gates["LIFT"].break_down()
            case "dead vehicle":
                world.vehicles["WRECK"].move_by_hand(dock)

    def _strand(self, runner, vehicle):
        if self.fault.kind == "dead with a load":
            runner.world.vehicles[vehicle].break_down()
        else:
            runner.tell(SetLaneClosed(*self.fault.lane, True))


def _with_own_routings(jobs, file):
    ways = {name: (each.source, each.sink, each.operations) for name, each in file.plant.products.items()}
    bare = replace(file, plant=replace(file.plant, products={}), simulation=replace(file.simulation, mix={}))
    return [Arrival.between(*ways[job.product], at=job.at, id=job.id) for job in jobs], bare


def delivered(case, runner):
    return sum(runner.world.floor.fates.get(job) is Fate.FINISHED for job in case.counted)


def in_the_way_since(case, runner, trace):
    """By the virtual plant: when the parts that stay on a vehicle, or fill an output, first held up a job."""
    world, station = runner.world, case.fault.station
    last = {e["job"]: e.get("end") or e["t"] for e in trace if e["event"] in ("pick", "operation", "drop")}
    times = [last[each.deck.load.id] for each in world.vehicles.values() if each.deck.load]
    for name, machine in world.machines.items():
        places = (machine.spec.output_buffer or 1) if machine.spec.reports_jobs else 1
        if len(machine.output) >= places and name != station:
            times.append(max(last[part.id] for part in machine.output[:places]))
    # A sink or a store fails only once it is full, and a permit only once a vehicle is there to ask.
    shows = case.breaks
    if case.fault.kind in ("full sink", "full store"):
        shows = max(e["t"] for e in trace if e["event"] == "drop" and e["station"] == station)
    elif case.fault.kind == "no permit":
        shows = min(e["end"] for e in trace if e.get("to") == f"{station}_DOCK" and e["end"] >= case.breaks)
    since = max(case.breaks, shows, min(times, default=0.0))
    others = (job for job in case.jobs if job.product not in case.fault.affected)
    return max(since, min(job.at for job in others if job.id in world.floor.parts or last[job.id] > since))


def trial(seed, equipped=False):
    case = Case(seed, equipped=equipped)
    fault = case.fault
    outcome = Outcome(f"seed {seed} ({fault.kind} at {fault.station}, {case.policy})")
    runner, summary, trace = case.run(case.jobs, case.file)
    got, wanted = delivered(case, runner), len(case.counted)
    # With that share of all that was ordered, the other run cannot change the verdict.
    if got < LEAST_SHARE * wanted:
        others = [job for job in case.jobs if job.product not in fault.affected]
        wanted = delivered(
            case, case.run(others, case.file if fault.affected else case.without_the_machine())[0]
        )
    outcome.problems += map(str, summary.violations)
    outcome.problems += [alarm.text for alarm in runner.alarms if alarm.code == "policy_failed"][:1]
    alarms = [alarm.since for alarm in summary.alarms if alarm.code in PARTS_INSIDE]
    if got >= LEAST_SHARE * wanted:
        outcome.counts.update(kept=1, got=got, wanted=wanted)
    elif not alarms:
        outcome.problems.append(f"delivered {got} of {wanted}, and no alarm names parts inside")
    else:
        outcome.counts.update(apart=1)
        delay = min(alarms) - in_the_way_since(case, runner, trace)
        if delay > ALARM_WITHIN:
            outcome.problems.append(f"the alarm came {delay:.0f} s after parts were in the way")
    return outcome


def row(label, total):
    share = f"{total['got'] / max(1, total['wanted']):.1%}"
    return [label, *(f"{total[key]:,}" for key in ("runs", "kept")), share, total["apart"], total["failed"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1000, help="how many")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--equipped", action="store_true")
    given = parser.parse_args()
    seeds, kinds = (
        range(given.first, given.first + given.seeds),
        EQUIPPED_FAULTS if given.equipped else FAULTS,
    )
    totals = {
        kind: tally(trial(seed, given.equipped) for seed in seeds if kinds[seed % len(kinds)] == kind)
        for kind in kinds
    }
    totals["all"] = sum(totals.values(), Counter())
    headings = ["Broken", "Plants", "Kept 90% or more", "Their share", "Parts inside, with alarm", "Failed"]
    print_table(headings, [row(*item) for item in totals.items()])
    sys.exit(bool(totals["all"]["failed"]))


if __name__ == "__main__":
    main()
