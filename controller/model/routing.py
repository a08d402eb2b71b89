"""The way that a job takes through the shop."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True, eq=False)
class Routing:
    """A product is a name for one of these.

    `Flows.routing` makes only one of each, so a routing is compared and hashed by identity, and is a cheap
    key for a cache.
    """

    origin: str
    operations: tuple[Mapping[str, float], ...]  # each maps the machines that can do it to seconds
    end: str
    carriers: frozenset[str]  # the vehicle types that may carry the part
    loads: frozenset[tuple[str, str | None]] = frozenset()  # its load set on each type, if any lane minds

    def work_time(self, step: int, station: str) -> float:
        """Seconds that a station takes for an operation. Zero where it does not do it, as at the end."""
        return self.operations[step].get(station, 0.0) if step < len(self.operations) else 0.0
