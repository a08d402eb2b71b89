"""The state of one annealing run, laid out for the kernel.

A *step* is a task, or in a split chain a task's trip or its work alone. Joined steps halve the order and
search faster; only split ones let a machine serve jobs in another order than their trips were planned in.
An *entry* of the order is a step's number, shifted, with its vehicle in the low byte.
A *row* holds a time for each job and each machine, then a time and a place for each vehicle. The last
number in a row of tails is the driving still to come. A plant's machines have two more times each: when the
last job set off for it, and when it came.
With set-ups, a row also has a family for each machine, after the vehicles. In a head it is that of the last
step, and in a tail the one that its next step counts on finding, or below 0 if no step is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.planning.compiled import Array, random_state
from controller.planning.schedule import Decision
from controller.planning.search.lanes import padded
from controller.planning.search.setup_tables import setup_tables
from controller.planning.search.urgency import urgency
from controller.planning.tasks import MAX_TICKS, Tasks

SHIFT = 8
ANY = 255  # as a vehicle: let the decoder choose. Also the mask of an entry's vehicle
NOISE_LEVELS = 1024
MOST_CHANGES = 12  # machines that one move may change
NEVER = 2**40

STEP = np.dtype(
    [
        *((name, np.uint32) for name in ("job", "machine", "task", "origin", "place", "options")),
        *((name, np.int32) for name in ("duration", "loaded", "position", "weight")),
        # The machine's family before this step: in the order, and as last decoded.
        *((name, np.int32) for name in ("follows", "trial_follows")),
        # `moves`: it carries, and to another place. `first` and `last` are within its job.
        # `in_turn`: it may not set off for its machine, nor get there, before the step ahead of it.
        *((name, np.bool_) for name in ("carries", "moves", "works", "in_turn", "first", "last", "critical")),
    ],
    align=True,
)
# What a schedule costs is its makespan, plus a price on lateness, on driving, on work given to busy
# machines, and on waiting: the sum of each step's weight times its position.
KNOBS = np.dtype(
    [
        *((name, np.float64) for name in ("temperature", "drive_price", "load_price", "wait_price", "gate")),
        ("late_price", np.float64),
        *((name, np.int64) for name in ("tries", "slack_tries", "reach")),
        # Percentages: first of each kind of move, then of the variations on them.
        *((name, np.int64) for name in ("machine", "swap", "vehicle", "runs", "jobs")),
        *((name, np.int64) for name in ("shift", "follow", "stay", "next", "eject", "drag", "any", "greedy")),
    ],
    align=True,
)
SCORE = np.dtype(
    [(name, np.int64) for name in ("makespan", "wait", "drive", "best", "best_wait", "best_drive", "changes")]
    + [("late", np.int64), ("best_late", np.int64)]
)


class Chain(NamedTuple):
    steps: Array
    order: Array
    draft: Array  # the order with the move on trial
    start: Array  # the row before the first step
    head: Array  # the row at the sweep's position
    trial: Array
    tails: Array  # a row for every position
    empty: Array
    loaded: Array
    options: Array  # task -> its places
    durations: Array  # task, place -> ticks, or -1
    families: Array  # task, place -> its family's number on that machine; 0 where it has no set-ups
    setups: Array  # place, old family, new family -> ticks
    load: Array  # place -> ticks of work
    undo: Array  # (task, place) before each of the trial's machine changes
    match: Array  # vehicle -> whose tail it takes
    spare: Array
    random: Array
    noise: Array
    score: Array
    best_order: Array
    best_places: Array
    label: Array  # the batch's vehicle -> its number in the order
    best_label: Array
    due: Array  # job -> ticks
    dated: bool  # whether any job can be late
    fleet: int
    jobs: int
    places: int
    width: int  # of a row's part for jobs and machines
    stride: int  # steps a task
    first_family: int  # where a row's families begin; 0 with no set-ups


class Blueprint:
    """What all chains of a batch share."""

    def __init__(self, tasks: Tasks) -> None:
        self.tasks = tasks
        self.jobs = len(tasks.origin)
        self.width = padded(self.jobs + tasks.places * (3 if tasks.batch.from_plant else 1))
        self.families, self.setups, self.set_up_for = setup_tables(tasks)
        with_setups = bool(self.setups.any())
        self.first_family = self.width + 2 * tasks.fleet if with_setups else 0
        self.row = self.width + padded(2 * tasks.fleet + tasks.places * with_setups + 1)
        self.options = np.zeros((len(tasks), max(len(task.options) for task in tasks.all)), np.uint32)
        self.durations = np.full((len(tasks), tasks.places), -1, np.int32)
        self.steps = np.zeros(len(tasks), STEP)
        for number, task in enumerate(tasks.all):
            self.options[number, : len(task.options)] = list(task.options)
            self.durations[number, list(task.options)] = list(task.options.values())
        for field in ("job", "first", "last"):
            self.steps[field] = [getattr(task, field) for task in tasks.all]
        self.steps["task"] = np.arange(len(tasks))
        self.steps["options"] = [len(task.options) for task in tasks.all]
        self.steps["carries"] = tasks.fleet > 0
        self.steps["works"] = True
        self.flexible_tasks = int((self.steps["options"] > 1).sum())
        self.urgency = urgency(tasks)
        kinds: dict[tuple[str, ...], int] = {}
        self.kinds = [kinds.setdefault(job.families, len(kinds)) for job in tasks.batch.jobs]
        # A job that is overdue at the start counts from there, which ranks schedules the same.
        dues = (NEVER if job.due is None else tasks.ticks(max(0, job.due)) for job in tasks.batch.jobs)
        self.due = np.array([min(due, NEVER) for due in dues], np.int64)
        self.dated = bool((self.due < MAX_TICKS).any())
        if self.dated:
            # Deliveries that waited for each other would give the same makespan, but later ends.
            self.steps["works"] = [not task.delivery for task in tasks.all]
        if tasks.batch.from_plant:
            self.steps["in_turn"] = ~self.steps["last"]
            # The sum is then the work in progress, and how late the urgent jobs end.
            self.steps["weight"][self.steps["first"]] -= 1
            ends = self.steps["last"]
            self.steps["weight"][ends] += 1 + self.urgency[self.steps["job"][ends]]
        self.noise = -np.log((np.arange(NOISE_LEVELS) + 0.5) / NOISE_LEVELS)

    def random_chain(self, rng: np.random.Generator, split: bool = False) -> Chain:
        count, stride = len(self.tasks), 1 + split
        places = self.options[np.arange(count), rng.integers(self.steps["options"])]
        order = np.empty(count * stride, np.uint32)
        jobs = np.repeat(self.steps["job"], stride)
        # Jobs overlap as far as the shop has room for: a wider mix only makes the windows long.
        overlap = self.tasks.places if self.tasks.batch.from_plant else max(20, 3 * self.tasks.places)
        keys = [rng.random(self.jobs), -self.urgency]
        if self.first_family:
            # Moves are short, so they would take long to gather a large batch's families.
            keys.insert(1, rng.random(self.jobs)[self.kinds])
        turn = np.argsort(np.lexsort(keys))
        if self.jobs <= overlap and not self.tasks.batch.from_plant:
            turn[:] = 0
        jobs = jobs[np.argsort(turn[jobs] + overlap * rng.random(len(jobs)) / (1 + self.urgency[jobs] / 4))]
        order[np.argsort(jobs, kind="stable")] = np.arange(len(order))
        return self.chain(order << SHIFT | ANY, places, rng)

    def chain(self, order: Array, places: Array, rng: np.random.Generator) -> Chain:
        tasks, stride = self.tasks, len(order) // len(self.tasks)
        steps = self._steps(places, stride)
        steps["position"][order >> SHIFT] = np.arange(len(order))
        vehicles = slice(self.width, self.width + 2 * tasks.fleet)
        start = np.zeros(self.row, np.int32)
        start[: self.jobs + tasks.places] = tasks.job_ready + tasks.machine_ready
        start[vehicles] = np.column_stack([tasks.vehicle_ready, tasks.vehicle_start]).ravel()
        if self.first_family:
            start[self.first_family : self.first_family + tasks.places] = self.set_up_for
        # Only the end of a job ends a path: an idle machine or vehicle that is free late delays nothing.
        tails = np.full((len(order) + 1, self.row), -(2**30), np.int32)
        tails[-1, : self.jobs] = 0
        tails[-1, vehicles][1::2] = tasks.places
        tails[-1, -1] = 0
        return Chain(
            steps=steps,
            order=order.copy(),
            draft=order.copy(),
            start=start,
            head=start.copy(),
            trial=start.copy(),
            tails=tails.ravel(),
            empty=tasks.empty,
            loaded=tasks.loaded,
            options=self.options,
            durations=self.durations,
            families=self.families,
            setups=self.setups,
            load=np.bincount(places, steps["duration"][::stride], tasks.places),
            undo=np.zeros((MOST_CHANGES, 2), np.int64),
            match=np.arange(ANY + 1),
            spare=np.zeros(2 * len(order), np.uint32),
            random=random_state(rng),
            noise=self.noise,
            score=np.array([(NEVER, 0, 0, NEVER, 0, 0, 0, 0, NEVER * self.jobs)], SCORE),
            best_order=order.copy(),
            best_places=places.copy(),
            label=np.arange(tasks.fleet),
            best_label=np.arange(tasks.fleet),
            due=self.due,
            dated=self.dated,
            fleet=tasks.fleet,
            jobs=self.jobs,
            places=tasks.places,
            width=self.width,
            stride=stride,
            first_family=self.first_family,
        )

    def _steps(self, places: Array, stride: int) -> Array:
        steps = self.steps.copy()
        steps["place"] = places
        steps["machine"] = self.jobs + places
        steps["origin"] = np.where(
            steps["first"], np.take(self.tasks.origin, steps["job"]), np.roll(places, 1)
        )
        steps["duration"] = self.durations[steps["task"], places]
        steps["loaded"] = self.tasks.loaded[steps["origin"], places]
        steps = np.repeat(steps, stride)
        if stride == 2:
            steps["works"][::2] = steps["last"][::2] = False
            steps["carries"][1::2] = steps["first"][1::2] = steps["options"][1::2] = 0
        steps["moves"] = steps["carries"] & (steps["origin"] != steps["place"])
        return steps


class Solution(NamedTuple):
    """A chain's order and places, with the batch's own vehicle numbers."""

    makespan: int
    wait: int
    drive: int
    order: Array
    places: Array
    late: int = 0  # ticks by which its jobs miss their due times, in all

    @classmethod
    def best_of(cls, chain: Chain) -> "Solution":
        score = chain.score[0]
        order = _unlabelled(chain.best_order, chain.best_label)
        return cls(
            int(score["best"]),
            int(score["best_wait"]),
            int(score["best_drive"]),
            order,
            chain.best_places.copy(),
            int(score["best_late"]),
        )

    @classmethod
    def now_in(cls, chain: Chain) -> "Solution":
        score, places = chain.score[0], chain.steps["place"][:: chain.stride].copy()
        return cls(
            int(score["makespan"]),
            int(score["wait"]),
            int(score["drive"]),
            _unlabelled(chain.order, chain.label),
            places,
        )

    @property
    def rank(self) -> tuple[int, int, int, int]:
        return self.late, self.makespan, self.wait, self.drive

    def split_order(self) -> Array:
        if len(self.order) > len(self.places):
            return self.order
        trips = (self.order >> SHIFT) * 2 << SHIFT | self.order & ANY
        return np.column_stack([trips, trips + (1 << SHIFT)]).ravel().astype(np.uint32)

    def decisions(self) -> Sequence[Decision]:
        decisions = []
        for entry in self.split_order().tolist():
            task, works = divmod(entry >> SHIFT, 2)
            decisions.append(Decision(task, int(self.places[task]), entry & ANY, not works, bool(works)))
        return decisions


def _unlabelled(order: Array, label: Array) -> Array:
    vehicle = np.arange(ANY + 1, dtype=np.uint32)
    vehicle[label] = np.arange(len(label))
    unlabelled: Array = order >> SHIFT << SHIFT | vehicle[order & ANY]
    return unlabelled
