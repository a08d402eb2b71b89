"""A batch's set-up times as arrays. Each machine numbers its own families from 1, and 0 is none."""

import numpy as np

from controller.planning.compiled import Array
from controller.planning.tasks import Tasks


def setup_tables(tasks: Tasks) -> tuple[Array, Array, Array]:
    """Families by task and place; ticks by place, old and new family; and each place's first family."""
    families = np.zeros((len(tasks), tasks.places), np.int32)
    set_up_for = np.zeros(tasks.places, np.int32)
    names: dict[int, dict[str, int]] = {}
    for place, able in tasks.needing_setups().items():
        numbers = names[place] = {}
        if (first := tasks.first_family(place)) is not None:
            set_up_for[place] = numbers[first] = 1
        for task in able:
            families[task, place] = numbers.setdefault(tasks.all[task].family, len(numbers) + 1)
    size = 1 + max(map(len, names.values()), default=0)
    setups = np.zeros((tasks.places, size, size), np.int32)
    for place, numbers in names.items():
        for old, row in numbers.items():
            setups[place, row, 1 : len(numbers) + 1] = [tasks.setup(place, old, new) for new in numbers]
    return families, setups, set_up_for
