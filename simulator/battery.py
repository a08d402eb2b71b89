"""A battery that drains while its vehicle drives, and slowly at rest, and fills evenly on a charger."""

import math
from collections.abc import Callable

from controller.model.plant import Battery
from simulator.clock import Timer
from simulator.floor import Floor


class VirtualBattery:
    def __init__(
        self, floor: Floor, spec: Battery | None, changed: Callable[[], None], ceiling: float = 100.0
    ) -> None:
        """At a `ceiling` below 100, it stops charging by itself."""
        self.level = floor.simulation.start_charge if spec else 100.0
        self.charging = False
        self.charged = False  # at any time so far
        error = 1 + floor.simulation.drain_error
        self.rest_drain = 100 / spec.standby_time * error if spec and spec.standby_time else 0.0
        # Driving adds this much to the drain at rest.
        self.drain = max(0.0, 100 / spec.drive_time * error - self.rest_drain) if spec else 0.0
        self.fill = 100 / spec.charge_time if spec else 0.0
        self._ceiling = ceiling
        self._env = floor.env
        self._changed = changed
        self._since = 0.0
        self._timer = Timer(floor.env, self._step)

    @property
    def filling(self) -> bool:
        return self._timer.running

    def read(self) -> float:
        if self.charging or self.rest_drain:
            seconds, self._since = self._env.now - self._since, self._env.now
            rate = self.fill if self.charging else -self.rest_drain
            self.level = min(100.0, self.level + seconds * rate)
        return self.level if self.level > 0 else 0.0

    def plug_in(self) -> None:
        self.level = self.read()
        if self._ceiling < 100 and self.level > self._ceiling - 2:
            return
        self.charging = self.charged = True
        self._since = self._env.now
        self._await_next_percent()

    def unplug(self) -> None:
        self.read()
        self.charging = False
        self._timer.cancel()

    def _await_next_percent(self) -> None:
        if self.level < 100 and self.fill:
            self._timer.start((math.floor(self.level) + 1 + 1e-6 - self.level) / self.fill)

    def _step(self) -> None:
        if self._ceiling <= self.read() < 100:
            self.unplug()
        else:
            self._await_next_percent()
        self._changed()
