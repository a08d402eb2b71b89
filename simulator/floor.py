"""What all virtual devices share: the clock, the referee, the parts and the way out for messages."""

import random
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from simpy import Environment

from adapters.files.plant_file import Simulation
from controller.events import Event
from controller.model.plant import Plant
from simulator.clock import Meter, after
from simulator.collisions import Space
from simulator.crossings import Crossings
from simulator.parts import Fate, Workpiece
from simulator.referee import Referee

Trace = Callable[[dict[str, Any]], None]

NODE_TOLERANCE = 0.5  # metres within which a vehicle stands on a node
_REMEMBERED_FATES = 100_000


@dataclass(eq=False)
class Floor:
    env: Environment
    plant: Plant
    simulation: Simulation
    seed: int
    emit: Callable[[Event], None]
    referee: Referee
    space: Space | None  # None if traffic is off, so that vehicles pass through each other
    trace: Trace | None
    warmup: float
    crossings: Crossings | None = None  # None if there is no door or lift

    parts: dict[str, Workpiece] = field(default_factory=dict)
    fates: dict[str, Fate] = field(default_factory=dict)
    # Parts that a person took away, and may put back.
    taken: dict[str, Workpiece] = field(default_factory=dict)
    blocked_nodes: set[str] = field(default_factory=set)  # something stands there that no vehicle can pass
    open_jobs: int = 0  # jobs that the controller has acknowledged, and whose parts are still here
    finished: int = 0  # in the whole run; the figures below cover the time after warm-up
    finished_by_product: dict[str, int] = field(default_factory=dict)
    late: int = 0
    scrapped: int = 0
    reworks: int = 0
    lead_times: "array[float]" = field(default_factory=lambda: array("d"))
    in_progress: Meter = field(default_factory=Meter)

    def stream(self, *purpose: str) -> random.Random:
        """A random stream for one purpose.

        Separate streams give every policy the same arrivals and breakdowns, whatever else it makes happen.
        """
        return random.Random("/".join((str(self.seed), *purpose)))

    def later(self, seconds: float | None, action: Callable[[], object]) -> None:
        """Run `action` after `seconds`. If that is None, it never runs."""
        if seconds is not None:
            after(self.env, seconds, action)

    def enter(self, part: Workpiece) -> None:
        self.parts[part.id] = part
        self.fates.pop(part.id, None)
        self.taken.pop(part.id, None)
        if part.acknowledged:
            self.open_jobs += 1
        if part.started:
            self.in_progress.set(self.in_progress.level + 1, self.env.now)

    def acknowledge(self, part: Workpiece) -> None:
        if not part.acknowledged:
            part.acknowledged = True
            self.open_jobs += 1

    def begin(self, part: Workpiece) -> None:
        self.acknowledge(part)
        if not part.started:
            part.started = True
            self.in_progress.set(self.in_progress.level + 1, self.env.now)

    def leave(self, part: Workpiece, fate: Fate) -> None:
        if part.product is None:
            return
        now = self.env.now
        del self.parts[part.id]
        self.fates[part.id] = fate
        if len(self.fates) > _REMEMBERED_FATES:
            del self.fates[next(iter(self.fates))]
        if part.acknowledged:
            self.open_jobs -= 1
        if part.started:
            self.in_progress.set(self.in_progress.level - 1, now)
        if fate is Fate.TAKEN:
            self.taken[part.id] = part
        elif fate is Fate.SCRAPPED:
            self.scrapped += now >= self.warmup
        elif fate is Fate.FINISHED:
            self.finished += 1
            if now >= self.warmup:
                name = part.product.name
                self.finished_by_product[name] = self.finished_by_product.get(name, 0) + 1
                self.late += part.due is not None and now > part.due
                self.lead_times.append(now - part.arrived)
        self.referee.part_left(part, fate)
