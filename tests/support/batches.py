"""Small batches for the planning tests."""

import itertools
import random
from dataclasses import replace

from adapters.files.batch_json import batch_from_json
from controller.planning.batch import BatchVehicle
from controller.planning.schedule import Decision, build_schedule
from controller.planning.tasks import Tasks


def two_jobs(**changes):
    """On paper: job 1 first (pick 0, M2 3-9), back empty by 6, then job 0 (M1 8-13, on to M2 15-17), or
    job 0 first (M1 2-7), job 1 (pick 4, M2 7-13), job 0 on (pick 9, M2 13-15). So the optimum is 15."""
    travel = [[0, 2, 3], [2, 0, 2], [3, 2, 0]]
    document = {
        "name": "two-jobs",
        "locations": ["LU", "M1", "M2"],
        "vehicles": 1,
        "travel_loaded": travel,
        "travel_empty": travel,
        "jobs": [[{"M1": 5}, {"M2": 2}], [{"M2": 6}]],
    }
    return document | changes


def random_batch(seed, jobs=(1, 6), operations=(1, 4), fleet=(0, 4)):
    """Lopsided matrices with short cuts and non-zero diagonals, halves, zeros, and late starts."""
    rng = random.Random(seed)
    machines = [f"M{n}" for n in range(rng.randint(1, 4))]
    places = ["LU", *machines]

    def matrix():
        return [[rng.choice([0, 1, 2.5, 4, 9]) for _ in places] for _ in places]

    def operation():
        return {
            m: rng.choice([0.5, 2, 3, 7, 11]) for m in rng.sample(machines, rng.randint(1, len(machines)))
        }

    batch = batch_from_json(
        {
            "locations": places,
            "vehicles": rng.randint(*fleet),
            "return_to_lu": rng.random() < 0.4,
            "travel_loaded": matrix(),
            "travel_empty": matrix(),
            "jobs": [
                [operation() for _ in range(rng.randint(*operations))] for _ in range(rng.randint(*jobs))
            ],
        }
    )
    if seed % 3:
        return batch
    return replace(
        batch,
        jobs=tuple(replace(job, ready=rng.randint(0, 9)) for job in batch.jobs),
        vehicles=tuple(BatchVehicle(rng.choice(places), rng.randint(0, 30)) for _ in batch.vehicles),
        machine_ready={machine: rng.randint(0, 20) for machine in machines},
    )


def random_grid(seed):
    """A maze with dead ends, in which machines stand in the aisles."""
    rng = random.Random(seed)
    free = [(0, 0)]
    while len(set(free)) < 14:
        row, column = rng.choice(free[-3:])
        down, right = rng.choice([(0, 1), (1, 0), (0, -1), (-1, 0)])
        free.append((min(5, max(0, row + down)), min(5, max(0, column + right))))
    cells = dict(zip(["IN", "OUT", "A", "B", "C"], map(list, rng.sample(sorted(set(free)), 5)), strict=True))
    return batch_from_json(
        {
            "vehicles": rng.randint(1, 5),
            "grid": ["".join("." if (r, c) in free else "#" for c in range(6)) for r in range(6)],
            "cells": cells,
            "jobs": [
                [
                    {m: rng.choice([1, 2.5, 6, 40]) for m in rng.sample("ABC", 2)}
                    for _ in range(rng.randint(1, 3))
                ]
                for _ in range(rng.randint(2, 5))
            ],
        }
    )


def brute_force(batch):
    """The least makespan over every order of trips and operations, every machine and every vehicle."""
    tasks = Tasks(batch)
    steps = {job: [] for job in range(len(batch.jobs))}
    for number, task in enumerate(tasks.all):
        steps[task.job] += [(number, False), (number, True)]
    return min(
        build_schedule(
            tasks, [Decision(n, places[n], fleet[n], not works, works) for n, works in order]
        ).makespan
        for order in _merges(list(steps.values()))
        for places in itertools.product(*(task.options for task in tasks.all))
        for fleet in itertools.product(range(max(1, tasks.fleet)), repeat=len(tasks))
    )


def _merges(queues):
    if not any(queues):
        yield []
    for index, queue in enumerate(queues):
        if queue:
            for rest in _merges([*queues[:index], queue[1:], *queues[index + 1 :]]):
                yield [queue[0], *rest]
