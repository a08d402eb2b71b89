"""The three gene strings that two of the papers use, their decoder, and the operators that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.planning.compiled import Array, kernel
from controller.planning.schedule import Decision, Schedule, build_schedule
from controller.planning.tasks import Tasks

NOBODY = -1


class Genes(NamedTuple):
    jobs: Array  # a job's nth appearance stands for its nth task
    places: Array  # by task
    vehicles: Array

    def copy(self) -> "Genes":
        return Genes(self.jobs.copy(), self.places.copy(), self.vehicles.copy())

    def order(self) -> Array:
        order = np.empty_like(self.jobs)
        order[np.argsort(self.jobs, kind="stable")] = np.arange(len(order))
        return order


@dataclass(frozen=True)
class Individual:
    genes: Genes
    makespan: float
    drive: float


class Timing(NamedTuple):
    """By task, as last decoded. `after_*` name the task whose machine or vehicle it had to wait for."""

    start: Array
    end: Array
    after_machine: Array
    after_vehicle: Array
    position: Array


class Decoder:
    """Each task is appended to its machine and its vehicle, in the order of the genes."""

    def __init__(self, tasks: Tasks) -> None:
        self.tasks = tasks
        self.count = 0
        self.job_of = np.array([task.job for task in tasks.all])
        self.options = [list(task.options) for task in tasks.all]
        self.flexible = [number for number, options in enumerate(self.options) if len(options) > 1]
        self.timing = Timing(*np.zeros((5, len(tasks)), np.int64))
        self._durations = np.zeros((len(tasks), tasks.places), np.int64)
        for number, task in enumerate(tasks.all):
            self._durations[number, list(task.options)] = list(task.options.values())
        firsts = np.searchsorted(self.job_of, range(len(tasks.origin)))
        rows = [
            *zip(tasks.job_ready, tasks.origin, firsts, strict=True),
            *((ready, 0, NOBODY) for ready in tasks.machine_ready),
            *(
                (ready, at, NOBODY)
                for ready, at in zip(tasks.vehicle_ready, tasks.vehicle_start, strict=True)
            ),
        ]
        self._start = np.array(rows, np.int64)

    def judge(self, genes: Genes) -> Individual:
        self.count += 1
        tasks, state = self.tasks, self._start.copy()
        tables = (self._durations, tasks.loaded, tasks.empty)
        return Individual(genes, *_decode(*genes, *tables, state, len(tasks.origin), *self.timing))

    def schedule(self, genes: Genes) -> Schedule:
        decisions = (
            Decision(n, int(genes.places[n]), int(genes.vehicles[n])) for n in genes.order().tolist()
        )
        return build_schedule(self.tasks, decisions)

    def random_genes(self, rng: np.random.Generator) -> Genes:
        picks = rng.integers([len(options) for options in self.options])
        places = np.array([options[pick] for options, pick in zip(self.options, picks, strict=True)])
        return Genes(
            rng.permutation(self.job_of), places, rng.integers(max(1, self.tasks.fleet), size=len(places))
        )

    def other_machine(self, genes: Genes, rng: np.random.Generator) -> int | None:
        """Gives one operation another of its machines, and says which."""
        if not self.flexible:
            return None
        task = self.flexible[rng.integers(len(self.flexible))]
        others = [place for place in self.options[task] if place != genes.places[task]]
        genes.places[task] = others[rng.integers(len(others))]
        return task

    def other_vehicle(self, genes: Genes, rng: np.random.Generator) -> None:
        if self.tasks.fleet > 1:
            task = rng.integers(len(genes.vehicles))
            genes.vehicles[task] = (
                genes.vehicles[task] + rng.integers(1, self.tasks.fleet)
            ) % self.tasks.fleet


@kernel
def _decode(
    jobs: Array,
    places: Array,
    vehicles: Array,
    durations: Array,
    loaded: Array,
    empty: Array,
    state: Array,
    job_count: int,
    start: Array,
    end: Array,
    after_machine: Array,
    after_vehicle: Array,
    position: Array,
) -> tuple[int, int]:
    """`state` has a row for each job, place and vehicle: when it is free, where it is, and a task."""
    first_vehicle = job_count + durations.shape[1]
    makespan = drive = 0
    for index in range(len(jobs)):
        job = jobs[index]
        time, origin, task = state[job, 0], state[job, 1], state[job, 2]
        place, vehicle, machine = places[task], first_vehicle + vehicles[task], job_count + places[task]
        after_vehicle[task] = after_machine[task] = NOBODY
        if origin != place and len(state) > first_vehicle:
            fetch = empty[state[vehicle, 1], origin]
            if state[vehicle, 0] + fetch > time:
                time, after_vehicle[task] = state[vehicle, 0] + fetch, state[vehicle, 2]
            time += loaded[origin, place]
            drive += fetch + loaded[origin, place]
            state[vehicle, 0], state[vehicle, 1], state[vehicle, 2] = time, place, task
        if state[machine, 0] > time:
            time, after_machine[task] = state[machine, 0], state[machine, 2]
        start[task], end[task], position[task] = time, time + durations[task, place], index
        state[machine, 0], state[machine, 2] = end[task], task
        state[job, 0], state[job, 1], state[job, 2] = end[task], place, task + 1
        makespan = max(makespan, end[task])
    return makespan, drive


def swap_two(string: Array, rng: np.random.Generator) -> None:
    one, other = rng.integers(len(string), size=2)
    string[one], string[other] = string[other], string[one]


def mask_crossover(one: Array, other: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    mask = rng.random(len(one)) < 0.5
    return np.where(mask, other, one), np.where(mask, one, other)


def roulette(population: Sequence[Individual], count: int, rng: np.random.Generator) -> list[Individual]:
    """Neither paper says how a makespan becomes a share of the wheel. We take its lead over the worst."""
    makespans = np.array([individual.makespan for individual in population], float)
    shares = makespans.max() - makespans + 1
    return [population[index] for index in rng.choice(len(population), count, p=shares / shares.sum())]
