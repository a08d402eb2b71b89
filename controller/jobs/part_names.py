"""The ids that a new order's parts get. Files and the core name them alike."""

from collections.abc import Iterator, Sequence
from itertools import count


def part_names(order: str, quantities: Sequence[int], numbered: bool = False) -> Iterator[str]:
    """Parts are numbered through the order's lines. A single part, alone or beside one batch, is not."""
    lines = [quantity for quantity in quantities if quantity]
    has_single = not numbered and len(lines) <= 2 and lines.count(1) == 1
    numbers = count(1)
    for quantity in lines:
        for _ in range(quantity):
            yield order if has_single and quantity == 1 else f"{order}-{next(numbers)}"
