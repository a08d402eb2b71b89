"""`cp`: the whole problem as a CP-SAT model, with the fleet as routes through the trips."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from ortools.sat.python import cp_model

from controller.errors import InputError
from controller.planning.bounds import lower_bound
from controller.planning.exact.timed import schedule_from
from controller.planning.greedy import greedy_decisions
from controller.planning.run import Outcome, Run
from controller.planning.schedule import Schedule, build_schedule, by_task
from controller.planning.tasks import Tasks

MOST_ROUTED_TASKS = 500  # the arcs between trips grow with the square
WORK_PER_ITERATION = 0.001  # in the solver's deterministic seconds


def solve(tasks: Tasks, run: Run) -> Outcome:
    if tasks.fleet and len(tasks) > MOST_ROUTED_TASKS:
        raise InputError(f"{len(tasks)} trips are more than cp's {MOST_ROUTED_TASKS}; use the default method")
    first = build_schedule(tasks, greedy_decisions(tasks))
    run.found(first.makespan)
    model = _Model(tasks, tasks.ticks(first.makespan) + (0 if tasks.exact else 3 * len(tasks)), run)
    if run.over:  # a large model takes seconds to build
        return Outcome(first)
    model.hint(first)
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = run.seed % 2**31
    solver.parameters.num_workers = run.workers
    solver.parameters.catch_sigint_signal = False
    if run.iterations is not None:
        solver.parameters.num_workers = 1
        solver.parameters.max_deterministic_time = run.iterations * WORK_PER_ITERATION
    status = run.supervise(lambda: solver.solve(model.model, _Progress(tasks, run)), solver.stop_search)
    found = model.schedule(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else first
    bound = max(lower_bound(tasks), math.ceil(solver.best_objective_bound - 1e-6))
    return Outcome(found, tasks.time(bound) if tasks.exact else 0)


class _Progress(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, tasks: Tasks, run: Run) -> None:
        super().__init__()
        self._tasks, self._run = tasks, run

    def on_solution_callback(self) -> None:
        self._run.found(self._tasks.time(self.objective_value))


class _Model:
    def __init__(self, tasks: Tasks, horizon: int, run: Run) -> None:
        self.tasks, self.horizon = tasks, horizon
        self.model = model = cp_model.CpModel()
        self.chosen = [{place: model.new_bool_var("") for place in task.options} for task in tasks.all]
        self.start = [self._time() for _ in tasks.all]  # of its set-up, if it needs one
        self.end = [self._time() for _ in tasks.all]
        self.makespan = model.new_int_var(min(lower_bound(tasks), horizon), horizon, "makespan")
        self.follows: dict[tuple[int, int], Any] = {}  # between tasks; vehicle v's start is task -1 - v
        self.setup: dict[tuple[int, int], Any] = {}  # by task and machine
        self.next_on: dict[tuple[int, int, int], Any] = {}  # by machine and two tasks; -1 is its start
        for place, able in tasks.needing_setups().items():
            self._machine_is_set_up_from_task_to_task(place, able, run)
        self._machines_do_one_operation_at_a_time()
        self._jobs_keep_their_order()
        if tasks.fleet:
            self.pick = [self._time() for _ in tasks.all]
            self.drop = [self._time() for _ in tasks.all]
            self.moves = [model.new_bool_var("") for _ in tasks.all]
            self._jobs_are_carried()
            self._vehicles_drive_from_trip_to_trip(run)
        model.minimize(self.makespan)

    def _time(self) -> Any:
        return self.model.new_int_var(0, self.horizon, "")

    def _origins(self, number: int) -> dict[int, Any]:
        task = self.tasks.all[number]
        return (
            {self.tasks.origin[task.job]: self.model.new_constant(1)}
            if task.first
            else self.chosen[number - 1]
        )

    def _ready(self, number: int) -> Any:
        task = self.tasks.all[number]
        return self.tasks.job_ready[task.job] if task.first else self.end[number - 1]

    def _machines_do_one_operation_at_a_time(self) -> None:
        model, queues, loads = self.model, defaultdict(list), defaultdict(list)
        for number, task in enumerate(self.tasks.all):
            chosen, start = self.chosen[number], self.start[number]
            model.add_exactly_one(chosen.values())
            setups = {place: self.setup[number, place] for place in chosen if (number, place) in self.setup}
            work = {
                place: ticks * chosen[place] + setups.get(place, 0) for place, ticks in task.options.items()
            }
            times = cp_model.Domain.from_values(list(task.options.values()))
            duration = self._time() if setups else model.new_int_var_from_domain(times, "")
            model.new_interval_var(start, duration, self.end[number], "")
            model.add(duration == sum(work.values()))
            for place, ticks in task.options.items() if not task.delivery else ():
                queues[place].append(
                    model.new_optional_interval_var(start, duration, self.end[number], chosen[place], "")
                    if place in setups
                    else model.new_optional_fixed_size_interval_var(start, ticks, chosen[place], "")
                )
                loads[place].append(work[place])
                if self.tasks.machine_ready[place]:
                    model.add(start >= self.tasks.machine_ready[place]).only_enforce_if(chosen[place])
        for place, intervals in queues.items():
            model.add_no_overlap(intervals)
            model.add(sum(loads[place]) <= self.makespan)

    def _machine_is_set_up_from_task_to_task(self, place: int, able: list[int], run: Run) -> None:
        """One circuit passes through the machine's start, and through each task that it does."""
        tasks, model = self.tasks, self.model
        families = {-1: tasks.first_family(place)} | {number: tasks.all[number].family for number in able}
        node = {number: index for index, number in enumerate(families)}
        arcs = [(0, 0, model.new_bool_var(""))]
        for later in able:
            if run.over:
                return
            task, setups = tasks.all[later], []
            arcs.append((node[later], node[later], ~self.chosen[later][place]))
            arcs.append((node[later], 0, model.new_bool_var("")))
            model.add_implication(self.chosen[later][place], ~arcs[0][2])
            for earlier, family in families.items():
                if earlier < later or tasks.all[earlier].job != task.job:
                    used = self.next_on[place, earlier, later] = model.new_bool_var("")
                    arcs.append((node[earlier], node[later], used))
                    setups.append(tasks.setup(place, family, task.family) * used)
                    if earlier >= 0:
                        model.add(self.start[later] >= self.end[earlier]).only_enforce_if(used)
            self.setup[later, place] = sum(setups)
        model.add_circuit(arcs)

    def _jobs_keep_their_order(self) -> None:
        for number, task in enumerate(self.tasks.all):
            self.model.add(self.start[number] >= self._ready(number))
            if task.last:
                self.model.add(self.makespan >= self.end[number])

    def _jobs_are_carried(self) -> None:
        model, rides = self.model, []
        for number, chosen in enumerate(self.chosen):
            origins = self._origins(number)
            legs = {(origin, place): model.new_bool_var("") for origin in origins for place in chosen}
            for origin, there in origins.items():
                model.add(sum(legs[origin, place] for place in chosen) == there)
            for place, there in chosen.items():
                model.add(sum(legs[origin, place] for origin in origins) == there)
            driven = {leg: int(self.tasks.loaded[leg]) for leg in legs if leg[0] != leg[1]}
            ride = model.new_int_var(0, max(driven.values(), default=0), "")
            model.add(ride == sum(ticks * legs[leg] for leg, ticks in driven.items()))
            model.add(self.moves[number] == sum(legs[leg] for leg in driven))
            model.add(self.pick[number] >= self._ready(number))
            model.add(self.start[number] >= self.drop[number])
            rides.append(model.new_interval_var(self.pick[number], ride, self.drop[number], ""))
        model.add_cumulative(rides, [1] * len(rides), self.tasks.fleet)

    def _vehicles_drive_from_trip_to_trip(self, run: Run) -> None:
        """One circuit passes through each vehicle's start in turn, and through every trip that is needed."""
        tasks, model = self.tasks, self.model
        arcs = [(number, number, ~moves) for number, moves in enumerate(self.moves)]
        for later, task in enumerate(tasks.all):
            if run.over:
                return
            for earlier, other in enumerate(tasks.all):
                if other.job != task.job or earlier < later:
                    arcs.append(self._arc(earlier, later, self.chosen[earlier], self.drop[earlier]))
            for vehicle, place in enumerate(tasks.vehicle_start):
                here = {place: model.new_constant(1)}
                arcs.append(self._arc(-1 - vehicle, later, here, tasks.vehicle_ready[vehicle]))
                arcs.append((later, -1 - vehicle, model.new_bool_var("")))
        starts = range(-tasks.fleet, 0)
        arcs += [(start, start + 1 if start < -1 else starts[0], model.new_bool_var("")) for start in starts]
        model.add_circuit([(a + tasks.fleet, b + tasks.fleet, used) for a, b, used in arcs])

    def _arc(self, earlier: int, later: int, ends: dict[int, Any], free: Any) -> tuple[int, int, Any]:
        used = self.follows[earlier, later] = self.model.new_bool_var("")
        origins = self._origins(later)
        empty = {(end, origin): int(self.tasks.empty[end, origin]) for end in ends for origin in origins}
        least = min(empty.values())
        self.model.add(self.pick[later] >= free + least).only_enforce_if(used)
        for end, there in ends.items():
            if any(empty[end, origin] > least for origin in origins):
                leg = sum(empty[end, origin] * waits for origin, waits in origins.items())
                self.model.add(self.pick[later] >= free + leg).only_enforce_if(used, there)
        return earlier, later, used

    def hint(self, schedule: Schedule) -> None:
        """On a large batch the solver finds no first schedule of its own."""
        tasks, model = self.tasks, self.model
        tours: list[list[tuple[float, int]]] = [[(-1, -1 - vehicle)] for vehicle in range(tasks.fleet)]
        queues: dict[int, list[tuple[float, int]]] = defaultdict(lambda: [(-1, -1)])
        for number, operation, trip in by_task(tasks, schedule):
            if trip is not None:
                tours[trip.vehicle].append((trip.start, number))
            if operation is not None:
                model.add_hint(self.start[number], tasks.ticks(operation.start - operation.setup))
                queues[tasks.batch.index[operation.machine]].append((operation.start, number))
                for place, chosen in self.chosen[number].items():
                    model.add_hint(chosen, tasks.batch.locations[place] == operation.machine)
        driven = {(a[1], b[1]) for tour in tours for a, b in pairwise(sorted(tour))}
        for arc, used in self.follows.items():
            model.add_hint(used, arc in driven)
        worked = {(place, a[1], b[1]) for place, queue in queues.items() for a, b in pairwise(sorted(queue))}
        for change, used in self.next_on.items():
            model.add_hint(used, change in worked)

    def schedule(self, solver: Any) -> Schedule:
        places = [next(place for place, on in chosen.items() if solver.value(on)) for chosen in self.chosen]
        after = {earlier: later for (earlier, later), used in self.follows.items() if solver.value(used)}
        tours = []
        for vehicle in range(self.tasks.fleet):
            tour = [-1 - vehicle]
            while tour[-1] in after:
                tour.append(after[tour[-1]])
            tours.append(tour[1:])
        return schedule_from(self.tasks, places, [solver.value(start) for start in self.start], tours)
