"""The best unlike schedules found so far, and children of them."""

import threading

import numpy as np

from controller.planning.compiled import Array
from controller.planning.search.chain import ANY, SHIFT, Solution

SIZE = 12
ALIKE = 0.08  # the share of tasks on other machines, up to which only the better of two schedules is kept
PATIENCE = 150  # additions without a new best, after which the pool has converged and starts afresh


class Pool:
    def __init__(self) -> None:
        self.solutions: list[Solution] = []
        self._idle = 0
        self._lock = threading.Lock()

    def add(self, new: Solution, flexible_tasks: int) -> None:
        def alike(old: Solution) -> bool:
            moved = np.count_nonzero(old.places != new.places)
            return bool(moved < ALIKE * flexible_tasks) or old.rank == new.rank

        with self._lock:
            gained = not self.solutions or new.rank[:2] < self.solutions[0].rank[:2]
            self._idle = 0 if gained or self._idle >= PATIENCE else self._idle + 1
            kept = [] if self._idle >= PATIENCE else self.solutions
            if not any(alike(old) and old.rank < new.rank for old in kept):
                others = [old for old in kept if not alike(old)]
                self.solutions = sorted([*others, new], key=lambda each: each.rank)[:SIZE]

    def draw(self, rng: np.random.Generator) -> Solution:
        solutions = self.solutions
        return solutions[int(len(solutions) * rng.random() ** 2)]


def child_of(one: Solution, other: Solution, job_of: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """An order and places in which each job is as one of the parents has it."""
    inherits = (rng.random(job_of.max() + 1) < 0.5)[job_of]
    positions = np.where(inherits, _trip_positions(other), _trip_positions(one))
    order = np.argsort(positions, kind="stable").astype(np.uint32) << SHIFT | ANY
    return order, np.where(inherits, other.places, one.places)


def _trip_positions(solution: Solution) -> Array:
    return np.argsort(solution.split_order() >> SHIFT)[::2]
