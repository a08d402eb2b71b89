"""How long a machine takes to change from one family of jobs to another."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Setups:
    default: float = 0.0
    table: Mapping[str, Mapping[str, float]] = field(
        default_factory=dict, hash=False
    )  # by old and new family

    def time(self, old: str | None, new: str) -> float:
        """`old` is None before the machine's first job, which needs no set-up."""
        if old is None or old == new:
            return 0.0
        return self.table.get(old, {}).get(new, self.default)

    @property
    def times(self) -> list[float]:
        return [self.default, *(time for row in self.table.values() for time in row.values())]
