"""The way that a job takes through the shop."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Details:
    """What an operation may say besides its machines and times."""

    family: str = ""  # jobs of one family need no set-up between them, and can share a batch
    rework: int | None = None  # the operation that a part goes back to if it is reported for rework
    scrap: str | None = None  # where a part goes that is reported as scrap; None: to the job's own end


PLAIN = Details()


@dataclass(frozen=True, slots=True, eq=False)
class Routing:
    """A product is a name for one of these.

    `Flows.routing` makes only one of each, so a routing is compared and hashed by identity, and is a cheap
    key for a cache.
    """

    origin: str
    operations: tuple[Mapping[str, float], ...]  # each maps the machines that can do it to seconds
    end: str  # a station, or a group of stores
    carriers: frozenset[str]  # the vehicle types that may carry the part
    ends: tuple[str, ...]  # the stations that `end` stands for
    details: tuple[Details, ...]  # of each operation. A family is named wherever a machine minds it
    loads: frozenset[tuple[str, str | None]] = frozenset()  # its load set on each type, if any lane minds

    def details_of(self, step: int) -> Details:
        return self.details[step] if step < len(self.details) else PLAIN

    def stations(self, step: int) -> Collection[str]:
        """Those that can do an operation or, after the last, end the job."""
        return self.operations[step] if step < len(self.operations) else self.ends

    def work_time(self, step: int, station: str) -> float:
        """Seconds that a station takes for an operation. Zero where it does not do it, as at the end."""
        return self.operations[step].get(station, 0.0) if step < len(self.operations) else 0.0
