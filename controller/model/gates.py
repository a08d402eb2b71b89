"""Gates: doors and lifts, which must say yes before a vehicle may pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations


@dataclass(frozen=True, slots=True)
class Door:
    name: str
    lanes: tuple[tuple[str, str], ...]  # it shuts both directions of each
    opening_time: float = 5.0
    at: tuple[float, float] | None = None  # None: in the middle of each lane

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
