"""What is left to do in a running shop, as a batch that can be planned off the event loop."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from controller.planning.batch import Batch, BatchJob
from controller.planning.from_plant import empty_batch, families_from, remaining_operations, visits_in
from controller.planning.methods import solve
from controller.planning.result import Plan
from controller.planning.run import Run
from controller.policies.base import ShopView
from controller.policies.queries import arrival, step_after_move, work_ahead
from controller.policies.views import JobView
from controller.state.job import Stage

# A count, not a time, so that a simulation or a replay gets the same plan. Some two seconds of one core.
MOVES_PER_OPERATION = 50_000
MOST_MOVES = 8_000_000


@dataclass(frozen=True)
class Replanning:
    """The task of a `Compute`. Its result is a list of visits, as lists."""

    batch: Batch
    first_steps: tuple[int, ...]
    seed: int

    def __call__(self) -> list[list[Any]]:
        size = sum(len(job.operations) + 1 for job in self.batch.jobs)
        run = Run(seed=self.seed, iterations=min(MOST_MOVES, MOVES_PER_OPERATION * size))
        outcome = solve(self.batch, "default", run)
        plan = Plan(self.batch, outcome.schedule, "default", self.seed, outcome.bound, seconds=0)
        ids = [job.name or "" for job in self.batch.jobs]
        fleet = [vehicle.name for vehicle in self.batch.vehicles]
        return [list(visit) for visit in visits_in(plan.to_json(), ids, self.first_steps, fleet)]


def plan_the_rest(shop: ShopView, jobs: Iterable[JobView]) -> Replanning | None:
    """Moves that are admitted and work that is queued stay as they are. Jobs whose way out is blocked
    are left out, since nobody knows when it will be open."""
    now = shop.now
    fleet = []
    for vehicle in (each for each in shop.vehicles.values() if each.can_work):
        free, node = shop.free_at(vehicle)
        fleet.append((vehicle.name, node, round(free - now)))
    down = frozenset(shop.out_of_reach)
    done_at, machine_ready, set_up_for = _committed_work(shop)
    batch_jobs, first_steps = [], []
    for job in jobs:
        origin, step = job.destination or job.station, step_after_move(job)
        inside = job.destination is not None or job.stage in (Stage.QUEUED, Stage.WORKING)
        if job.held or shop.blocked(job) or step > len(job.routing.operations) or (inside and origin in down):
            continue
        operations = remaining_operations(shop.flows, job.routing, step, origin, down)
        ends = shop.flows.options(job.routing, len(job.routing.operations), origin) or job.routing.ends
        is_parked_next = job.destination is not None and shop.plant.stations[job.destination].keeps
        if operations is not None and not is_parked_next:
            due = None if job.due is None else job.due - now
            ready = done_at.get(job.id, 0)
            rest = BatchJob(operations, origin, ends[0], ready, job.priority, job.id, job.product.name, due)
            batch_jobs.append(replace(rest, families=families_from(shop.plant, job.routing, step)))
            first_steps.append(step)
    if not (fleet and batch_jobs):
        return None
    batch = replace(
        empty_batch(shop.plant, shop.roadmaps, fleet),
        jobs=tuple(batch_jobs),
        machine_ready=machine_ready,
        set_up_for=set_up_for,
    )
    return Replanning(batch, tuple(first_steps), shop.seed)


def _committed_work(shop: ShopView) -> tuple[dict[str, float], dict[str, float], dict[str, str]]:
    """Seconds until each job that is in or bound for a machine is done there, and until each machine is.

    Also the family that each machine with set-ups is left with.
    """
    done_at: dict[str, float] = {}
    machine_ready: dict[str, float] = {}
    set_up_for: dict[str, str] = {}
    for machine in shop.plant.machines:
        name, station = machine.name, shop.stations[machine.name]
        time, family = station.work_ends_at(shop.now) - shop.now, station.family
        for job in station.on_machine:
            done_at[job.id] = round(time)
        for job in station.input:
            time += machine.setup_time(family, job.family) + job.work_time(name)
            done_at[job.id], family = round(time), job.family
        for job in station.inbound:
            time = max(time, arrival(shop, job) - shop.now) + work_ahead(job, name)
            if not job.leaving:
                time, family = time + machine.setup_time(family, job.family), job.family
            done_at[job.id] = round(time)
        machine_ready[name] = round(time)
        if machine.setups and family is not None:
            set_up_for[name] = family
    return done_at, machine_ready, set_up_for
