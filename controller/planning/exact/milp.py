"""`milp`: the mixed-integer model of Lin, Huang, Xie and Gao (2026), solved by SCIP.

Numbers in brackets are the paper's. Its constraints 5 to 8 are garbled in print and 13 lacks its big M, so
they are written from their meaning. A job that stays on its machine needs no trip.
"""

import math
from itertools import combinations
from typing import Any

import numpy as np
from ortools.linear_solver.python import model_builder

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
    model = _Model(tasks, tasks.ticks(best.makespan) + (0 if tasks.exact else 3 * len(tasks)))
    solver = model_builder.Solver("scip")
    settings = {
        "limits/gap": 0,
        "limits/totalnodes": run.iterations or -1,
        "misc/catchctrlc": "FALSE",
        "randomization/randomseedshift": run.seed % 2**31,
    }
    if run.seconds is not None:
        settings["limits/time"] = max(0.01, run.seconds - run.elapsed)
    solver.set_solver_specific_parameters("\n".join(f"{name} = {value}" for name, value in settings.items()))
    status = run.supervise(lambda: solver.solve(model.model), solver.stop_search)
    bound = lower_bound(tasks)
    if status in (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.FEASIBLE):
        best = min(best, model.schedule(solver), key=lambda schedule: schedule.makespan)
        run.found(best.makespan)
        if _detours_never_pay(tasks):
            bound = max(bound, math.ceil(solver.best_objective_bound - 1e-4))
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
    def __init__(self, tasks: Tasks, horizon: int) -> None:
        self.tasks = tasks
        self.model = model = model_builder.Model()
        self.big = horizon + int(tasks.empty.max()) + max(tasks.vehicle_ready, default=0)
        self.on = [{place: model.new_bool_var() for place in task.options} for task in tasks.all]
        self.by = [[model.new_bool_var() for _ in range(tasks.fleet)] for _ in tasks.all]
        self.start, self.pick, self.drop = (
            [model.new_num_var(0, horizon) for _ in tasks.all] for _ in range(3)
        )
        self.end = [
            start + sum(ticks * on[place] for place, ticks in task.options.items())
            for start, on, task in zip(self.start, self.on, tasks.all, strict=True)
        ]
        makespan = model.new_int_var(0, horizon)
        for number, task in enumerate(tasks.all):
            self._job_is_brought_and_worked_on(number)
            if task.last:
                model.add(makespan >= self.end[number])  # (11)
        for one, other in combinations(range(len(tasks)), 2):
            self._machine_does_one_first(one, other)
            self._vehicle_does_one_first(one, other)
        model.minimize(makespan)

    def _origins(self, number: int) -> dict[int, Any]:
        task = self.tasks.all[number]
        return {self.tasks.origin[task.job]: 1} if task.first else self.on[number - 1]

    def _job_is_brought_and_worked_on(self, number: int) -> None:
        tasks, model, on, task = self.tasks, self.model, self.on[number], self.tasks.all[number]
        origins = self._origins(number)
        model.add(sum(on.values()) == 1)
        legs = {(origin, place): model.new_num_var(0, 1) for origin in origins for place in on}
        for origin, there in origins.items():
            model.add(sum(legs[origin, place] for place in on) == there)
        for place, there in on.items():
            model.add(sum(legs[origin, place] for origin in origins) == there)
        driven = {leg: used for leg, used in legs.items() if leg[0] != leg[1]}
        ride = sum(int(tasks.loaded[leg]) * used for leg, used in driven.items())
        model.add(
            self.pick[number] >= (tasks.job_ready[task.job] if task.first else self.end[number - 1])
        )  # (7)
        model.add(self.drop[number] == self.pick[number] + ride)  # (8) to (10)
        model.add(self.start[number] >= self.drop[number])  # (1)
        model.add(
            self.start[number] >= sum(tasks.machine_ready[place] * there for place, there in on.items())
        )
        if tasks.fleet:
            model.add(sum(self.by[number]) == sum(driven.values()))
        for carries, home, ready in zip(
            self.by[number], tasks.vehicle_start, tasks.vehicle_ready, strict=True
        ):
            model.add(self.pick[number] >= ready + self._empty_leg(home, number) - self.big * (1 - carries))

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
            first = self.model.new_bool_var()
            for place in shared:
                apart = 2 - self.on[one][place] - self.on[other][place]
                self.model.add(self.start[other] >= self.end[one] - self.big * (apart + 1 - first))
                self.model.add(self.start[one] >= self.end[other] - self.big * (apart + first))

    def _vehicle_does_one_first(self, one: int, other: int) -> None:
        """(3) to (6)."""
        if not self.tasks.fleet:
            return
        model = self.model
        first = 1 if self.tasks.all[one].job == self.tasks.all[other].job else model.new_bool_var()
        together = model.new_num_var(0, 1)
        for carries_one, carries_other in zip(self.by[one], self.by[other], strict=True):
            model.add(together >= carries_one + carries_other - 1)
        for earlier, later, in_order in ((one, other, first), (other, one, 1 - first)):
            for place, there in self.on[earlier].items():
                waived = self.big * (3 - together - in_order - there)
                model.add(self.pick[later] >= self.drop[earlier] + self._empty_leg(place, later) - waived)

    def schedule(self, solver: Any) -> Schedule:
        places = [next(place for place, there in on.items() if solver.value(there) > 0.5) for on in self.on]
        numbers = sorted(range(len(places)), key=lambda n: round(solver.value(self.pick[n] + self.drop[n])))
        tours = [[n for n in numbers if solver.value(self.by[n][v]) > 0.5] for v in range(self.tasks.fleet)]
        return schedule_from(self.tasks, places, [solver.value(start) for start in self.start], tours)
