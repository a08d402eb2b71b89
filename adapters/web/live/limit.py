"""The shop's limit for the mix that it is really making."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Mapping

from controller.model.plant import Plant

_JOBS_FOR_EACH_PRODUCT = 50
_WORTH_SOLVING = 0.08  # share of the mix that has moved to other products
# Even in a thread a solve slows the control loop, and on a large plant it takes about a second.
_MOST_OF_THE_TIME = 0.002


class LiveLimit:
    def __init__(self, plant: Plant, planned: Mapping[str, float]) -> None:
        self._plant = plant
        self._planned = _shares(planned)
        self._memory = min(5000, max(200, _JOBS_FOR_EACH_PRODUCT * len(plant.products)))
        self._recent: deque[str] = deque(maxlen=self._memory)
        self._solved_for: Mapping[str, float] | None = None
        self.jobs_per_hour: float | None = None
        self.bottleneck: str | None = None
        self.rest_seconds = 0.0  # before the next `refresh`

    def note_entry(self, product: str) -> None:
        self._recent.append(product)

    def mix(self) -> Mapping[str, float]:
        """Of the latest jobs to enter the shop. The plant file's mix stands in for those not yet seen."""
        seen, unseen = Counter(self._recent), self._memory - len(self._recent)
        weights = {name: seen[name] + unseen * self._planned.get(name, 0.0) for name in self._plant.products}
        return _shares(weights) or _shares(dict.fromkeys(weights, 1.0))

    async def refresh(self) -> None:
        mix, old, self.rest_seconds = self.mix(), self._solved_for, 0.0
        if not mix:
            return
        if old is None or sum(abs(mix[name] - old[name]) for name in mix) / 2 >= _WORTH_SOLVING:
            self._solved_for = mix
            self.jobs_per_hour, self.bottleneck, cost = await asyncio.to_thread(_solve, self._plant, mix)
            self.rest_seconds = cost / _MOST_OF_THE_TIME


def _solve(plant: Plant, mix: Mapping[str, float]) -> tuple[float, str, float]:
    from controller.policies.limit import find_limit  # SciPy is slow to import, so that too is off the loop

    began = time.thread_time()
    limit = find_limit(plant, mix)
    return limit.jobs_per_hour, limit.bottleneck, time.thread_time() - began


def _shares(weights: Mapping[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items()} if total else {}
