"""The variable neighbourhood search of `gaivns`: three kinds of change along a critical path."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from controller.planning.papers.genes import NOBODY, Decoder, Genes, Individual, Timing

TRIES = 12  # in one neighbourhood before the next; our choice


class CriticalPath(NamedTuple):
    timing: Timing
    tasks: list[int]  # in random order, as are the trips
    trips: list[int]  # the tasks that waited for a vehicle, or whose vehicle was waited for


def descend(decoder: Decoder, best: Individual, rng: np.random.Generator) -> Individual:
    """Any gain starts again from the first neighbourhood."""
    while True:
        path = _critical_path(decoder, best.genes, rng)
        neighbours = (
            decoder.judge(genes)
            for neighbourhood in (_into_earlier_gap, _onto_other_machine, _with_other_vehicle)
            for genes in islice(neighbourhood(decoder, best.genes, path, rng), TRIES)
        )
        better = next((n for n in neighbours if (n.makespan, n.drive) < (best.makespan, best.drive)), None)
        if better is None:
            return best
        best = better


def _critical_path(decoder: Decoder, genes: Genes, rng: np.random.Generator) -> CriticalPath:
    decoder.judge(genes)
    timing = Timing(*(column.copy() for column in decoder.timing))
    task, at_work = int(timing.end.argmax()), True
    tasks, trips = [], set()
    while task != NOBODY:
        tasks.append(task)
        if at_work and timing.after_machine[task] != NOBODY:
            task = int(timing.after_machine[task])
        elif timing.after_vehicle[task] != NOBODY:
            trips |= {task, int(timing.after_vehicle[task])}
            task, at_work = int(timing.after_vehicle[task]), False
        else:
            task, at_work = NOBODY if decoder.tasks.all[task].first else task - 1, True
    return CriticalPath(timing, rng.permutation(tasks).tolist(), rng.permutation(sorted(trips)).tolist())


def _into_earlier_gap(
    decoder: Decoder, genes: Genes, path: CriticalPath, rng: np.random.Generator
) -> Iterator[Genes]:
    """NS1: a critical operation goes ahead of one on its machine that starts after an idle spell."""
    timing = path.timing
    for task in path.tasks:
        earliest = -1 if decoder.tasks.all[task].first else timing.position[task - 1]
        between = (timing.position > earliest) & (timing.position < timing.position[task])
        gaps = np.flatnonzero(
            between & (genes.places == genes.places[task]) & (timing.after_machine == NOBODY)
        )
        if len(gaps):
            source, target = timing.position[task], timing.position[gaps[rng.integers(len(gaps))]]
            moved = genes.copy()
            moved.jobs[target + 1 : source + 1] = genes.jobs[target:source]
            moved.jobs[target] = genes.jobs[source]
            yield moved


def _onto_other_machine(
    decoder: Decoder, genes: Genes, path: CriticalPath, _rng: np.random.Generator
) -> Iterator[Genes]:
    """NS2."""
    for task in path.tasks:
        for place in decoder.options[task]:
            if place != genes.places[task]:
                moved = genes.copy()
                moved.places[task] = place
                yield moved


def _with_other_vehicle(
    _decoder: Decoder, genes: Genes, path: CriticalPath, rng: np.random.Generator
) -> Iterator[Genes]:
    """NS3: a late trip takes the vehicle of a nearby trip off the critical path, which may get its own."""
    for task in path.trips:
        distance = np.abs(path.timing.position - path.timing.position[task]) + 3 * rng.random(len(genes.jobs))
        distance[genes.vehicles == genes.vehicles[task]] = distance[path.trips] = np.inf
        other = distance.argmin()
        if distance[other] < np.inf:
            moved = genes.copy()
            moved.vehicles[task] = genes.vehicles[other]
            yield moved.copy()
            moved.vehicles[other] = genes.vehicles[task]
            yield moved
