"""Named times at which the core has something to do."""

import heapq
import math
from collections.abc import Iterator
from enum import IntEnum


class Timer(IntEnum):
    SUPERVISE = 0
    ROLL_CALL = 1
    STEER = 2
    RECONSIDER = 3
    POLICY = 4
    STALL = 5
    WATCH = 6
    GATE = 7


class Timers:
    def __init__(self) -> None:
        self._due: dict[tuple[Timer, str], float] = {}
        self._heap: list[tuple[float, tuple[Timer, str]]] = []

    def set(self, timer: Timer, subject: str, time: float) -> None:
        """An earlier time that is already set stands."""
        key = (timer, subject)
        if time < self._due.get(key, math.inf):
            self._due[key] = time
            heapq.heappush(self._heap, (time, key))

    @property
    def earliest(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def expired(self, now: float) -> Iterator[tuple[Timer, str]]:
        keys = []
        while self._heap and self._heap[0][0] <= now:
            time, key = heapq.heappop(self._heap)
            if self._due.get(key) == time:
                del self._due[key]
                keys.append(key)
        return iter(keys)
