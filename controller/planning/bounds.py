"""A quick lower bound on the makespan. A search that reaches it can stop."""

import math
from collections import defaultdict

from controller.planning.tasks import Tasks


def lower_bound(tasks: Tasks) -> int:
    """In ticks: the best of the longest job, the busiest machine, all machines, and the fleet."""
    heads, tails = _earliest_starts(tasks), _least_remainders(tasks)
    longest_job, sole = 0, defaultdict(list)
    for number, task in enumerate(tasks.all):
        spans = [(heads[number][place], time, tails[number][place]) for place, time in task.options.items()]
        longest_job = max(longest_job, min(map(sum, spans)))
        if len(spans) == 1:
            sole[next(iter(task.options))].append(spans[0])
    setups = {place: _least_setups(tasks, place, able) for place, able in tasks.needing_setups().items()}
    busiest = max(
        (
            min(s[0] for s in own) + sum(s[1] for s in own) + setups.get(place, 0) + min(s[2] for s in own)
            for place, own in sole.items()
        ),
        default=0,
    )
    work = sum(min(task.options.values()) for task in tasks.all)
    shared_work = math.ceil(work / max(1, len(tasks.batch.machines)))
    return max(longest_job, busiest, shared_work, math.ceil(_least_carrying(tasks) / max(1, tasks.fleet)))


def _least_setups(tasks: Tasks, place: int, able: list[int]) -> int:
    """The machine changes to each family that has nowhere else to go, unless it begins with that one."""
    families = {tasks.all[number].family for number in able}
    bound_here = {tasks.all[number].family for number in able if len(tasks.all[number].options) == 1}
    changes = [
        min((tasks.setup(place, old, new) for old in families if old != new), default=0) for new in bound_here
    ]
    return sum(changes) - max(changes, default=0)


def _leg(tasks: Tasks, origin: int, place: int) -> int:
    return 0 if origin == place else int(tasks.loaded[origin, place])


def _earliest_starts(tasks: Tasks) -> list[dict[int, int]]:
    starts: list[dict[int, int]] = []
    ends: dict[int, int] = {}
    for task in tasks.all:
        if task.first:
            ends = {tasks.origin[task.job]: tasks.job_ready[task.job]}
        starts.append({p: min(end + _leg(tasks, o, p) for o, end in ends.items()) for p in task.options})
        ends = {place: start + task.options[place] for place, start in starts[-1].items()}
    return starts


def _least_remainders(tasks: Tasks) -> list[dict[int, int]]:
    remainders: list[dict[int, int]] = []
    later: dict[int, int] = {}
    for task in reversed(tasks.all):
        remainders.append(
            {
                place: 0 if task.last else min(_leg(tasks, place, to) + rest for to, rest in later.items())
                for place in task.options
            }
        )
        later = {place: rest + task.options[place] for place, rest in remainders[-1].items()}
    return remainders[::-1]


def _least_carrying(tasks: Tasks) -> int:
    total = 0
    carried: dict[int, int] = {}
    for task in tasks.all:
        if task.first:
            carried = {tasks.origin[task.job]: 0}
        carried = {p: min(so_far + _leg(tasks, o, p) for o, so_far in carried.items()) for p in task.options}
        total += min(carried.values()) if task.last else 0
    return total
