"""A battery that drains while its vehicle drives, and fills evenly on a charger."""

import math
from collections.abc import Callable

from controller.model.plant import Battery
from simulator.clock import Timer
from simulator.floor import Floor


class VirtualBattery:
    def __init__(self, floor: Floor, spec: Battery | None, changed: Callable[[], None]) -> None:
        self.level = floor.simulation.start_charge if spec else 100.0
        self.charging = False
        self.charged = False  # at any time so far
        self.drain = 100 / spec.drive_time * (1 + floor.simulation.drain_error) if spec else 0.0
        self._fill = 100 / spec.charge_time if spec else 0.0
        self._env = floor.env
        self._changed = changed
        self._since = 0.0
        self._timer = Timer(floor.env, self._step)

    @property
    def filling(self) -> bool:
        return self._timer.running

    def read(self) -> float:
        if self.charging:
            now = self._env.now
            self.level = min(100.0, self.level + (now - self._since) * self._fill)
            self._since = now
        return self.level if self.level > 0 else 0.0

    def plug_in(self) -> None:
        self.level = self.read()
        self.charging = self.charged = True
        self._since = self._env.now
        self._await_next_percent()

    def unplug(self) -> None:
        self.read()
        self.charging = False
        self._timer.cancel()

    def _await_next_percent(self) -> None:
        if self.level < 100 and self._fill:
            self._timer.start((math.floor(self.level) + 1 + 1e-6 - self.level) / self._fill)

    def _step(self) -> None:
        self.read()
        self._await_next_percent()
        self._changed()
