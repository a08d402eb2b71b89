"""One core's share of the search: fresh annealing runs, and runs from the best schedules so far."""

import threading

import numpy as np

from controller.planning.run import Run
from controller.planning.search.anneal import anneal
from controller.planning.search.chain import Blueprint, Chain, Solution
from controller.planning.search.pool import SIZE, Pool, child_of
from controller.planning.search.tuning import tune

MOVES_PER_SQUARED_TASK = 30  # in each of the many runs on a small batch
FRESH_CHANCE, CHILD_CHANCE = 0.15, 0.55
MOVES_PER_CUBED_TASK = 12  # past this, two runs find more than one of twice the length
SHORTEST_RUN = 20_000
PILOT_SWEEPS = 30
STAGES = 25  # temperatures in a run, at least
LONGEST_STAGE = 40_000  # moves between looks at the clock
# Shares of the whole budget, where that is too short for a full run.
EARLY_SHARE, FRESH_SHARE, REHEAT_SHARE = 0.02, 0.86, 0.04
REHEAT = (0.45, 0.8)  # how far through the cooling a reheat starts
SPLIT_SHARE = 0.5
SMALL_BATCH = 60
LATE_PRICE = 1.0  # of a tick of lateness, against one of makespan


class Searcher:
    def __init__(
        self,
        blueprint: Blueprint,
        run: Run,
        rng: np.random.Generator,
        *,
        pool: Pool,
        moves: int | None,
        bound: int,
        halt: threading.Event,
    ) -> None:
        self.blueprint, self.run, self.rng, self.pool = blueprint, run, rng, pool
        self.allowed, self.bound, self.halt = moves, bound, halt
        self.tried = self.decoded = 0
        self.best: Solution | None = None
        self.full_run = max(SHORTEST_RUN, MOVES_PER_CUBED_TASK * len(blueprint.tasks) ** 3)
        self.short_run = max(SHORTEST_RUN, MOVES_PER_SQUARED_TASK * len(blueprint.tasks) ** 2)

    @property
    def rank(self) -> tuple[int, int, int, int]:
        assert self.best is not None
        return self.best.rank

    @property
    def spent(self) -> float:
        """The share of the budget that is gone."""
        if self.allowed is not None:
            return self.tried / self.allowed
        return self.run.elapsed / self.run.seconds if self.run.seconds else 0

    @property
    def over(self) -> bool:
        return self.spent >= 1 or self.halt.is_set() or self.run.over or self._is_optimal

    @property
    def _is_optimal(self) -> bool:
        return self.rank[:2] <= (0, self.bound)

    def search(self) -> None:
        self._pilot()
        self.finish(self.cool(self.blueprint.random_chain(self.rng), self.full_run, EARLY_SHARE))
        while not self.over:
            self.round()
        if self.allowed is None:
            self.halt.set()

    def round(self) -> None:
        """A small batch has time for a whole population of short runs. A large one needs one long run."""
        blueprint, pool, rng = self.blueprint, self.pool, self.rng
        if len(blueprint.tasks) > SMALL_BATCH:
            if self.spent < 1 - FRESH_SHARE or self._another_run_fits(self.spent):
                self.finish(self.cool(blueprint.random_chain(rng), self.full_run, FRESH_SHARE))
            self._reheat(pool.solutions[0], self.full_run // 3)
        elif len(pool.solutions) < SIZE // 2 or rng.random() < FRESH_CHANCE:
            chain = blueprint.random_chain(rng, split=self.splits() and rng.random() < 0.5)
            self.finish(self.cool(chain, self.short_run, FRESH_SHARE, vary=True))
        elif rng.random() < CHILD_CHANCE:
            order, places = child_of(pool.draw(rng), pool.draw(rng), blueprint.steps["job"], rng)
            chain = blueprint.chain(order, places, rng)
            self.finish(self.cool(chain, self.short_run, REHEAT_SHARE, rng.uniform(*REHEAT), vary=True))
        else:
            self._reheat(pool.draw(rng), self.short_run, vary=True)

    def finish(self, result: Solution) -> None:
        self.pool.add(result, self.blueprint.flexible_tasks)

    def _reheat(self, start: Solution, moves: int, vary: bool = False) -> None:
        if not self.over:
            order = start.split_order() if self.splits() else start.order
            chain = self.blueprint.chain(order, start.places, self.rng)
            self.finish(self.cool(chain, moves, REHEAT_SHARE, self.rng.uniform(*REHEAT), vary))

    def _another_run_fits(self, spent: float) -> bool:
        return self.full_run * spent < 0.8 * (1 - spent) * self.tried

    def splits(self) -> bool:
        tasks = self.blueprint.tasks
        return tasks.fleet > 0 and not tasks.batch.from_plant and self.rng.random() < SPLIT_SHARE

    def _pilot(self) -> None:
        """A first schedule at once, and a look at what limits this batch."""
        chain = self.blueprint.random_chain(self.rng)
        self.tuning = tune(self.blueprint, Solution(1, 0, 0, chain.order, chain.best_places))
        anneal(chain, self.tuning.knobs, 0)
        self.tuning = tune(self.blueprint, Solution.best_of(chain))
        self.note(Solution.best_of(chain))
        moves = PILOT_SWEEPS * len(chain.order) * int(self.tuning.knobs["tries"][0])
        result = self.cool(chain, moves, EARLY_SHARE)
        self.tuning = tune(self.blueprint, result)
        self.finish(result)

    def cool(self, chain: Chain, moves: int, share: float, phase: float = 0, vary: bool = False) -> Solution:
        """From `phase` to the coldest, in so many moves or that share of the budget, whichever is less."""
        hot, cold, knobs = self.tuning.hot, self.tuning.cold, self.tuning.knobs.copy()
        if vary:
            # A small batch has time for many runs, and no one setting suits every one.
            hot *= 2 ** self.rng.uniform(-0.5, 1.5)
            cold *= 2 ** self.rng.uniform(-0.5, 1.5)
            for price in ("drive_price", "load_price", "gate"):
                knobs[price] *= self.rng.uniform(0, 1.3)
        knobs["late_price"] = LATE_PRICE
        began, done = self.spent, 0
        share = max(1e-9, min(share, 1 - began))
        budget = moves if self.allowed is None else min(moves, share * self.allowed)
        stage = int(min(LONGEST_STAGE, max(1, budget // STAGES)))
        anneal(chain, knobs, 0)
        while not self.over and (progress := max(done / moves, (self.spent - began) / share)) < 1:
            knobs["temperature"] = hot * (cold / hot) ** (phase + (1 - phase) * progress)
            tried, decoded = anneal(chain, knobs, stage)
            done, self.tried, self.decoded = done + tried, self.tried + tried, self.decoded + decoded
            self.look_at(chain)
        return Solution.best_of(chain)

    def look_at(self, chain: Chain) -> None:
        score = chain.score[0]
        if (score["best_late"], score["best"], score["best_wait"], score["best_drive"]) < self.rank:
            self.note(Solution.best_of(chain))

    def note(self, solution: Solution) -> None:
        if self.best is None or solution.rank < self.rank:
            self.best = solution
            self.run.found(self.blueprint.tasks.time(solution.makespan), solution.late)
