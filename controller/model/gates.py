"""Gates: doors and lifts, which must say yes before a vehicle may pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

from controller.model.curve import Point


@dataclass(frozen=True, slots=True)
class Door:
    name: str
    lanes: tuple[tuple[str, str], ...]  # it shuts both directions of each
    opening_time: float = 5.0
    at: tuple[Point, Point] | None = None  # its two posts, which may be one point; None: mid-lane

    def distance_to(self, x: float, y: float) -> float | None:
        if self.at is None:
            return None
        left, right = (complex(*post) for post in self.at)
        offset, span = complex(x, y) - left, right - left
        along = min(1.0, max(0.0, (offset / span).real)) if span else 0.0
        return abs(offset - along * span)

    @property
    def longest_wait(self) -> float:
        """From a request to its permit, if nothing is wrong. It may have to finish closing first."""
        return 2 * self.opening_time


@dataclass(frozen=True, slots=True)
class Lift:
    name: str
    nodes: tuple[str, ...]  # the cabin's node on each floor, lowest first
    floor_time: float = 10.0
    door_time: float = 5.0

    @property
    def longest_wait(self) -> float:
        """From a request to its permit, if it first has to take a person the whole way."""
        return 2 * self.ride_time(len(self.nodes) - 1)

    def ride_time(self, floors: int) -> float:
        """From an open door to an open door."""
        return 2 * self.door_time + floors * self.floor_time

    def rides(self) -> Iterator[tuple[str, str, float]]:
        """From each floor to each other, with its seconds. A ride is no edge: nobody drives it."""
        for (lower, start), (upper, end) in permutations(enumerate(self.nodes), 2):
            yield start, end, self.ride_time(abs(upper - lower))


Gate = Door | Lift
