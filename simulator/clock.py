"""Plain callbacks on a SimPy environment. They cost far less than a process for each edge driven."""

from collections.abc import Callable

from simpy import Environment, Event, Timeout


def after(env: Environment, seconds: float, action: Callable[[], object]) -> None:
    Timeout(env, max(0.0, seconds)).callbacks.append(lambda _: action())  # type: ignore[arg-type]


class Timer:
    """Holds at most one pending call. Starting it again replaces that call."""

    __slots__ = ("_action", "_env", "_pending")

    def __init__(self, env: Environment, action: Callable[[], object]) -> None:
        self._env = env
        self._action = action
        self._pending: Event | None = None

    @property
    def running(self) -> bool:
        return self._pending is not None

    def start(self, seconds: float) -> None:
        self._pending = event = Timeout(self._env, seconds if seconds > 0 else 0.0)
        event.callbacks.append(self._fire)

    def cancel(self) -> None:
        self._pending = None

    def _fire(self, event: Event) -> None:
        if event is self._pending:
            self._pending = None
            self._action()


class Meter:
    """Integrates a level over time, to give seconds busy, or job-seconds in the shop."""

    __slots__ = ("_since", "_total", "level")

    def __init__(self) -> None:
        self.level = 0
        self._since = 0.0
        self._total = 0.0

    def set(self, level: int, now: float) -> None:
        self._total += self.level * (now - self._since)
        self.level, self._since = level, now

    def total(self, now: float) -> float:
        return self._total + self.level * (now - self._since)
