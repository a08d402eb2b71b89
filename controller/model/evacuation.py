"""Where vehicles go when the plant is evacuated."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Evacuation:
    safe_places: tuple[str, ...] = ()  # none: the parking places and chargers
    keep_clear: frozenset[str] = frozenset()  # nodes that may be driven over, but not stayed on
