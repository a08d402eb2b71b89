"""A first schedule without any search, for the exact models' horizon and for when their time runs out."""

import heapq

from controller.planning.schedule import Decision
from controller.planning.tasks import Tasks


def greedy_decisions(tasks: Tasks) -> list[Decision]:
    """The job that is free first goes where it would be done first, on the vehicle that gets to it first."""
    loaded, empty = tasks.loaded.tolist(), tasks.empty.tolist()
    machine_free = list(tasks.machine_ready)
    families = [tasks.first_family(place) for place in range(tasks.places)]
    fleet = list(zip(tasks.vehicle_ready, tasks.vehicle_start, strict=True))
    queue = [(tasks.job_ready[t.job], n, tasks.origin[t.job]) for n, t in enumerate(tasks.all) if t.first]
    heapq.heapify(queue)
    decisions = []
    while queue:
        ready, number, origin = heapq.heappop(queue)
        task = tasks.all[number]
        arrivals = [(max(ready, free + empty[at][origin]), v) for v, (free, at) in enumerate(fleet)]
        pick, vehicle = min(arrivals, default=(ready, 0))
        drops = {place: ready if place == origin else pick + loaded[origin][place] for place in task.options}
        work = {p: tasks.setup(p, families[p], task.family) + ticks for p, ticks in task.options.items()}
        end, place = min((max(drop, machine_free[p]) + work[p], p) for p, drop in drops.items())
        machine_free[place], families[place] = end, task.family
        if fleet and place != origin:
            fleet[vehicle] = (drops[place], place)
        decisions.append(Decision(number, place, vehicle))
        if not task.last:
            heapq.heappush(queue, (end, number + 1, place))
    return decisions
