"""The search on a grid: anneal with conflicts ignored, then walk on from there, judged by real routes."""

import math
from functools import cached_property

from controller.planning.compiled import Array
from controller.planning.routing import Router
from controller.planning.schedule import Schedule
from controller.planning.search.anneal import anneal
from controller.planning.search.chain import ANY, SHIFT, Chain, Solution
from controller.planning.search.searcher import Searcher

WALK = 150  # routed schedules without a gain
WALK_TEMPERATURE = 0.4  # in time units
MOVES_PER_ROUTED_TASK = 20  # what routing costs against an iteration count


class GridSearcher(Searcher):
    """`best` and the pool hold routed makespans, which are never below those without conflicts."""

    @cached_property
    def router(self) -> Router:
        return Router(self.blueprint.tasks)

    def routed(self) -> Schedule:
        assert self.best is not None
        return self.router.schedule(*_decided(self.best))

    def look_at(self, chain: Chain) -> None:
        """A run on a large batch is long, so its progress is routed now and then."""
        if chain.score[0]["best"] < 0.98 * self._last_look:
            self._last_look = int(chain.score[0]["best"])
            self.note(Solution.best_of(chain))

    _last_look = math.inf

    def note(self, solution: Solution) -> None:
        super().note(self._route(solution))

    def finish(self, result: Solution) -> None:
        best = current = self._route(result)
        super().note(best)
        knobs, idle = self.tuning.knobs.copy(), 0
        knobs["tries"] = knobs["slack_tries"] = 1
        knobs["temperature"] = self.tuning.cold
        heat = WALK_TEMPERATURE * self.blueprint.tasks.scale
        chain = self.blueprint.chain(current.order, current.places, self.rng)
        while idle < WALK and result.makespan < self.rank[1] and not self.over:
            idle += 1
            self.tried += anneal(chain, knobs, 1)[0]
            limit, step = current.makespan + self.rng.exponential(heat), Solution.now_in(chain)
            if step.makespan > limit or (step := self._route(step)).makespan > limit:
                chain = self.blueprint.chain(current.order, current.places, self.rng)
                continue
            current = step
            if current.rank < best.rank:
                best, idle = current, 0 if current.makespan < best.makespan else idle
                super().note(best)
        super().finish(best)

    def splits(self) -> bool:
        return False

    def _route(self, solution: Solution) -> Solution:
        self.tried += MOVES_PER_ROUTED_TASK * len(solution.order)
        makespan, driven = self.router.route(*_decided(solution))
        return solution._replace(makespan=self.blueprint.tasks.ticks(makespan), drive=driven)


def _decided(solution: Solution) -> tuple[Array, Array, Array]:
    order = (solution.order >> SHIFT).astype("int64")
    vehicles = order.copy()
    vehicles[order] = solution.order & ANY
    return order, solution.places.astype("int64"), vehicles
