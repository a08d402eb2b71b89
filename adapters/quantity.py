"""Reads a number with a unit. Files have many kinds of them, and messages have durations."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z%°/^2]*)\s*", re.ASCII)


@dataclass(frozen=True, slots=True)
class Quantity:
    """A kind of number, and what each of its units is worth in the bare unit."""

    name: str
    example: str
    units: Mapping[str, float]
    largest: float = 1e9
    adds_up: bool = False  # whether several parts may be added up, as in `1h 30min`

    def parse(self, value: object) -> float | None:
        """Returns the value in the bare unit, or None if it is not a finite number of this kind."""
        if isinstance(value, bool) or not isinstance(value, str | int | float) or len(str(value)) > 64:
            return None
        try:
            number = float(value)
        except ValueError:
            number = self._with_units(str(value))
        return number if math.isfinite(number) else None

    def _with_units(self, text: str) -> float:
        text = unicodedata.normalize("NFKC", text).strip().lower().replace("\u2212", "-")
        if not self.adds_up:
            found = _QUANTITY.fullmatch(text)
            return (
                float(found[1]) * self.units.get(found[2], math.nan if found[2] else 1) if found else math.nan
            )
        parts = re.findall(r"([-+]?[\d.]+)\s*([a-z]+)\s*", text)
        if not parts or "".join(map("".join, parts)) != "".join(text.split()) or "-" in text[1:]:
            return math.nan
        try:
            total = sum(abs(float(number)) * self.units.get(unit, math.nan) for number, unit in parts)
        except ValueError:
            return math.nan
        return -total if text.startswith("-") else total


def spellings(*units: tuple[str, float]) -> dict[str, float]:
    return {name: worth for names, worth in units for name in names.split()}


DURATION = Quantity(
    "a duration",
    "in seconds, or such as 90s, 12min or 4h",
    spellings(
        ("ms", 0.001),
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
    ),
    adds_up=True,
)
