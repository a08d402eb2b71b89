"""Plant time. It follows the monotonic clock, so setting the wall clock moves no timer."""

import contextlib
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

JUMP = 1.0  # wall seconds; less than this is drift
LONGEST_OUTAGE = 30 * 24 * 3600.0  # a longer outage is taken as a sign that the wall clock is wrong


def _boot_id() -> str:
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


class Clock:
    def __init__(self, speed: float = 1.0, stamp: Mapping[str, Any] | None = None) -> None:
        self.speed = speed
        self._boot = _boot_id()
        self.resume(stamp)

    def resume(self, stamp: Mapping[str, Any] | None) -> None:
        """Carry on from the `stamp` that the last run stored, counting the outage. With none, start at 0."""
        self._origin = time.monotonic()
        self._wall_origin = time.time()
        self._start: float = stamp["plant"] + self._outage(stamp) * self.speed if stamp else 0.0

    def _outage(self, stamp: Mapping[str, Any]) -> float:
        if self._boot and stamp["boot"] == self._boot and self._origin >= stamp["monotonic"]:
            return float(self._origin - stamp["monotonic"])
        by_the_wall = float(self._wall_origin - stamp["wall"])
        return by_the_wall if 0 < by_the_wall < LONGEST_OUTAGE else 0.0

    def now(self) -> float:
        return self._start + (time.monotonic() - self._origin) * self.speed

    def seconds_until(self, plant_time: float) -> float:
        return (plant_time - self.now()) / self.speed

    def to_wall(self, plant_time: float) -> float:
        return self._wall_origin + (plant_time - self._start) / self.speed

    def from_wall(self, unix_time: float) -> float:
        return self._start + (unix_time - self._wall_origin) * self.speed

    def follow_wall(self) -> float:
        """If the wall clock has been set, convert by it from now on, and give the size of the jump."""
        jump = time.time() - self.to_wall(self.now())
        if abs(jump) < JUMP:
            return 0.0
        self._wall_origin += jump
        return jump

    def stamp(self) -> dict[str, Any]:
        return {"plant": self.now(), "wall": time.time(), "monotonic": time.monotonic(), "boot": self._boot}
