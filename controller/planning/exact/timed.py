"""From an exact solver's start times back to an order of decisions."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise

from controller.planning.schedule import Decision, Schedule, build_schedule
from controller.planning.tasks import Tasks


def schedule_from(
    tasks: Tasks, places: Sequence[int], starts: Sequence[float], tours: Sequence[Sequence[int]]
) -> Schedule:
    """Keeps each machine's order and each vehicle's tour of tasks, and works the times out afresh."""
    graph: TopologicalSorter[tuple[int, bool]] = TopologicalSorter()  # (task, whether its work or its trip)
    for number, task in enumerate(tasks.all):
        graph.add((number, True), (number, False))
        if not task.first:
            graph.add((number, False), (number - 1, True))
    middles = [round(2 * starts[n] + task.options[places[n]]) for n, task in enumerate(tasks.all)]
    working = [number for number, task in enumerate(tasks.all) if not task.delivery]
    for earlier, later in pairwise(sorted(working, key=lambda number: (places[number], middles[number]))):
        if places[earlier] == places[later]:
            graph.add((later, True), (earlier, True))
    for tour in tours:
        for earlier, later in pairwise(tour):
            graph.add((later, False), (earlier, False))
    vehicle = {task: number for number, tour in enumerate(tours) for task in tour}
    decisions = (
        Decision(n, places[n], vehicle.get(n, 0), not works, works) for n, works in graph.static_order()
    )
    return build_schedule(tasks, decisions)
