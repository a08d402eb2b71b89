"""What a method is given besides the batch, and what it gives back."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import TypeVar

from controller.model.plant import Battery
from controller.planning.schedule import Schedule, tidy

POLL = 0.02
Result = TypeVar("Result")


def _never() -> bool:
    return False


def _stopped_clock() -> float:
    return 0.0


@dataclass
class Run:
    """Limits, seed and progress of one solve. `seconds` counts only with a `clock` from the caller."""

    seed: int = 0
    seconds: float | None = None
    iterations: int | None = None
    workers: int = 1
    clock: Callable[[], float] = _stopped_clock
    stop: Callable[[], bool] = _never
    on_better: Callable[[float, float], None] | None = None
    battery: Battery | None = None  # only `pso-ga` plans with one
    history: list[tuple[float, float]] = field(default_factory=list)  # (seconds, makespan) at each gain

    def __post_init__(self) -> None:
        self._began = self.clock()
        self._lock, self._late = threading.Lock(), 0.0

    @property
    def elapsed(self) -> float:
        return self.clock() - self._began

    @property
    def over(self) -> bool:
        return self.stop() or (self.seconds is not None and self.elapsed >= self.seconds)

    def supervise(self, solve: Callable[[], Result], interrupt: Callable[[], object]) -> Result:
        """Runs a library's solver aside, so that this thread can take a signal and pass on the end."""
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(solve)
            try:
                while not (wait([solving], POLL).done or self.over):
                    pass
            finally:
                while not solving.done():
                    interrupt()
                    wait([solving], POLL)
            return solving.result()

    def found(self, makespan: float, late: float = 0) -> None:
        """Any thread may tell of any schedule. One that is less late is better, though it be longer."""
        with self._lock:
            if not self.history or (late, makespan) < (self._late, self.history[-1][1]):
                self._late = late
                self.history.append((self.elapsed, tidy(makespan)))
                if self.on_better is not None:
                    self.on_better(*self.history[-1])


@dataclass(frozen=True)
class Outcome:
    schedule: Schedule
    bound: float = 0  # no schedule is shorter
    decoded: int = 0
