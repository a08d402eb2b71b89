"""`milp`: the mixed-integer model of Lin, Huang, Xie and Gao (2026), solved by SCIP.

Numbers in brackets are the paper's. Its constraints 5 to 8 are garbled in print and 13 lacks its big M, so
they are written from their meaning. A job that stays on its machine needs no trip.
"""

import math
from itertools import combinations
from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp

from controller.errors import InputError
from controller.planning.bounds import lower_bound
from controller.planning.exact.timed import schedule_from
from controller.planning.greedy import greedy_decisions
from controller.planning.run import Outcome, Run
from controller.planning.schedule import Schedule, build_schedule
from controller.planning.tasks import Tasks

MOST_ORDERINGS = 120_000  # pairs of tasks, times vehicles


def solve(tasks: Tasks, run: Run) -> Outcome:
    if math.comb(len(tasks), 2) * max(1, tasks.fleet) > MOST_ORDERINGS:
        raise InputError(f"{len(tasks)} operations are too many for milp; use the default method")
    best = build_schedule(tasks, greedy_decisions(tasks))
    run.found(best.makespan)
    model = _Model(tasks, tasks.ticks(best.makespan) + (0 if tasks.exact else 3 * len(tasks)), run)
    bound, solver = lower_bound(tasks), model.model
    settings = {
        "limits/totalnodes": run.iterations or -1,
        "misc/catchctrlc": "FALSE",
        "randomization/randomseedshift": run.seed % 2**31,
    }
    solver.SetSolverSpecificParametersAsString(
        "\n".join(f"{name} = {value}" for name, value in settings.items())
    )
    if run.seconds is not None:
        solver.SetTimeLimit(max(1, int(1000 * (run.seconds - run.elapsed))))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    status = None if run.over else run.supervise(lambda: solver.Solve(parameters), solver.InterruptSolve)
    if status in (solver.OPTIMAL, solver.FEASIBLE):
        best = min(best, model.schedule(), key=lambda schedule: schedule.makespan)
        run.found(best.makespan)
        if _detours_never_pay(tasks):
            bound = max(bound, math.ceil(solver.Objective().BestBound() - 1e-4))
    return Outcome(best, tasks.time(bound) if tasks.exact else 0)


def _detours_never_pay(tasks: Tasks) -> bool:
    """The paper spaces every two trips of a vehicle, not only neighbours. That cuts off no schedule
    unless a trip in between is a short cut, and only then is the solver's bound the batch's."""
    places = tasks.places
    empty, loaded = tasks.empty[:places, :places].astype(float), tasks.loaded[:places, :places].astype(float)
    np.fill_diagonal(loaded, np.inf)
    one_trip = np.array([(row[:, None] + loaded).min(axis=0) for row in empty])
    return all(
        (row <= (via[:, None] + empty).min(axis=0)).all() for row, via in zip(empty, one_trip, strict=True)
    )


class _Model:
    def __init__(self, tasks: Tasks, horizon: int, run: Run) -> None:
        self.tasks = tasks
        self.model = model = pywraplp.Solver.CreateSolver("SCIP")
        self.require = model.Add
        self.big = horizon + int(tasks.empty.max()) + max(tasks.vehicle_ready, default=0)
        self.on = [{place: model.BoolVar("") for place in task.options} for task in tasks.all]
        self.by = [[model.BoolVar("") for _ in range(tasks.fleet)] for _ in tasks.all]
        self.start, self.pick, self.drop = (
            [model.NumVar(0, horizon, "") for _ in tasks.all] for _ in range(3)
        )
        self.end = [
            start + sum(ticks * on[place] for place, ticks in task.options.items())
            for start, on, task in zip(self.start, self.on, tasks.all, strict=True)
        ]
        makespan = model.IntVar(0, horizon, "")
        for number, task in enumerate(tasks.all):
            self._job_is_brought_and_worked_on(number)
            if task.last:
                self.require(makespan >= self.end[number])  # (11)
        for one, other in combinations(range(len(tasks)), 2):
            if run.over:
                return
            self._machine_does_one_first(one, other)
            self._vehicle_does_one_first(one, other)
        model.Minimize(makespan)

    def _origins(self, number: int) -> dict[int, Any]:
        task = self.tasks.all[number]
        return {self.tasks.origin[task.job]: 1} if task.first else self.on[number - 1]

    def _job_is_brought_and_worked_on(self, number: int) -> None:
        tasks, model, on, task = self.tasks, self.model, self.on[number], self.tasks.all[number]
        origins = self._origins(number)
        self.require(sum(on.values()) == 1)
        legs = {(origin, place): model.NumVar(0, 1, "") for origin in origins for place in on}
        for origin, there in origins.items():
            self.require(sum(legs[origin, place] for place in on) == there)
        for place, there in on.items():
            self.require(sum(legs[origin, place] for origin in origins) == there)
        driven = {leg: used for leg, used in legs.items() if leg[0] != leg[1]}
        ride = sum(int(tasks.loaded[leg]) * used for leg, used in driven.items())
        self.require(
            self.pick[number] >= (tasks.job_ready[task.job] if task.first else self.end[number - 1])
        )  # (7)
        self.require(self.drop[number] == self.pick[number] + ride)  # (8) to (10)
        self.require(self.start[number] >= self.drop[number])  # (1)
        self.require(
            self.start[number] >= sum(tasks.machine_ready[place] * there for place, there in on.items())
        )
        if tasks.fleet:
            self.require(sum(self.by[number]) == sum(driven.values()))
        for carries, home, ready in zip(
            self.by[number], tasks.vehicle_start, tasks.vehicle_ready, strict=True
        ):
            self.require(
                self.pick[number] >= ready + self._empty_leg(home, number) - self.big * (1 - carries)
            )

    def _empty_leg(self, place: int, number: int) -> Any:
        return sum(
            int(self.tasks.empty[place, origin]) * there for origin, there in self._origins(number).items()
        )

    def _machine_does_one_first(self, one: int, other: int) -> None:
        """(12) and (13)."""
        shared = sorted(self.on[one].keys() & self.on[other].keys())
        if (
            shared
            and self.tasks.all[one].job != self.tasks.all[other].job
            and not self.tasks.all[one].delivery
        ):
            first = self.model.BoolVar("")
            for place in shared:
                apart = 2 - self.on[one][place] - self.on[other][place]
                self.require(self.start[other] >= self.end[one] - self.big * (apart + 1 - first))
                self.require(self.start[one] >= self.end[other] - self.big * (apart + first))

    def _vehicle_does_one_first(self, one: int, other: int) -> None:
        """(3) to (6)."""
        if not self.tasks.fleet:
            return
        model = self.model
        first = 1 if self.tasks.all[one].job == self.tasks.all[other].job else model.BoolVar("")
        together = model.NumVar(0, 1, "")
        for carries_one, carries_other in zip(self.by[one], self.by[other], strict=True):
            self.require(together >= carries_one + carries_other - 1)
        for earlier, later, in_order in ((one, other, first), (other, one, 1 - first)):
            for place, there in self.on[earlier].items():
                waived = self.big * (3 - together - in_order - there)
                self.require(self.pick[later] >= self.drop[earlier] + self._empty_leg(place, later) - waived)

    def schedule(self) -> Schedule:
        places = [
            next(place for place, there in on.items() if there.solution_value() > 0.5) for on in self.on
        ]
        numbers = sorted(
            range(len(places)),
            key=lambda n: round(self.pick[n].solution_value() + self.drop[n].solution_value()),
        )
        tours = [
            [n for n in numbers if self.by[n][v].solution_value() > 0.5] for v in range(self.tasks.fleet)
        ]
        return schedule_from(self.tasks, places, [start.solution_value() for start in self.start], tours)
