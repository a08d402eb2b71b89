"""A vehicle's way: the node that it last reached, the steps released to it, and those only planned."""

from __future__ import annotations

import math
from typing import NamedTuple

from controller.model.plant import VehicleType
from controller.model.roadmap import Roadmap
from controller.traffic.facing import Stance


class Hop(NamedTuple):
    """A step that a search has found."""

    pose: int
    start: float
    end: float


class Obstacles(NamedTuple):
    """What lies across a way."""

    lanes: tuple[tuple[str, str], ...] = ()  # closed
    vehicles: tuple[str, ...] = ()  # frozen
    gates: tuple[str, ...] = ()  # dead

    def __str__(self) -> str:
        lanes = (f"lane {start} to {end}" for start, end in self.lanes[:3])
        return ", ".join([*lanes, *self.gates[:3], *self.vehicles[:3]])


class Step:
    """The drive over one edge to `node`, with its times in the timetable."""

    __slots__ = (
        "duration",
        "dwell",
        "end",
        "frees",
        "name",
        "node",
        "number",
        "pose",
        "released_at",
        "start",
        "takes",
    )

    def __init__(self, number: int, roadmap: Roadmap, pose: int, start: float, duration: float) -> None:
        self.number = number
        self.pose = pose
        self.node = roadmap.node_of[pose]
        self.name = roadmap.names[pose]
        self.start = start
        self.duration = duration
        self.end = start + duration
        self.dwell = 0.0  # standing at the node afterwards
        self.released_at = start
        self.takes: list[Visit] = []  # must be first in their queues before this step is released
        self.frees: list[Visit] = []  # end when the vehicle reports this step's node


class Visit:
    """One vehicle's unbroken hold on one cell.

    `enter` is minus infinity once released, since nobody can then be put ahead of it.
    `leave` is infinity while the vehicle has no plan to move on.
    """

    __slots__ = ("cell", "enter", "first", "last", "leave", "route")

    def __init__(self, route: Route, cell: int, first: Step, enter: float) -> None:
        self.route = route
        self.cell = cell
        self.first = first
        self.last: Step | None = None
        self.enter = enter
        self.leave = math.inf


class Route:
    def __init__(self, vehicle: str, vehicle_type: VehicleType, stance: Stance, now: float) -> None:
        self.vehicle = vehicle
        self.type = vehicle_type
        self.roadmap = stance.roadmap
        self.load = stance.load  # that its steps are planned for
        self.steps = [Step(0, self.roadmap, stance.poses[0], now, 0.0)]
        for pose in stance.poses[1:]:
            self.add_step(pose, self.steps[-1].end)
        self.released = len(self.steps) - 1  # index in `steps` of the last released one
        self.stop: Step | None = None  # nothing beyond it is released until its pick or drop is over
        self.reached_at = now
        self.frozen = False  # it cannot be commanded, so all that it holds stays held
        self.halted = False  # its plan was withdrawn, and its owner has not noticed yet
        self.waits_for: str | None = None  # the vehicle ahead of it at its next step
        self.also_locks: tuple[str, ...] = ()  # nodes near a vehicle that is off the track
        self.open: dict[int, Visit] = {}  # by cell: the visits that last beyond its final step

    @property
    def decision_point(self) -> Step:
        return self.steps[self.released]

    @property
    def released_nodes(self) -> list[str]:
        return [step.name for step in self.steps[: self.released + 1]]

    @property
    def drivable(self) -> int:
        """The index of the last released step that it can reach by driving, which is before any ride."""
        return self._before_ride(0, self.released)

    @property
    def drivable_nodes(self) -> list[str]:
        return [step.name for step in self.steps[: self.drivable + 1]]

    @property
    def rides_next(self) -> bool:
        return self.released > 0 and self.drivable == 0

    @property
    def stance(self) -> Stance:
        return Stance(self.roadmap, tuple(step.pose for step in self.steps[: self.released + 1]), self.load)

    @property
    def planned_nodes(self) -> list[str]:
        return [step.name for step in self.steps[self.released + 1 :]]

    @property
    def has_more(self) -> bool:
        """It is to drive on, and no stop holds it where it stands."""
        return len(self.steps) > 1 and self.stop is not self.steps[0]

    def index_of(self, step: Step) -> int:
        return step.number - self.steps[0].number

    def horizon(self, limit: int, after: int | None = None) -> tuple[str, ...]:
        """The nodes that follow the released ones, or those up to `after`. It ends at a stop or a ride."""
        after = self.released if after is None else after
        end = self._before_ride(after, after + limit)
        if self.stop is not None:
            end = min(end, self.index_of(self.stop))
        return tuple(step.name for step in self.steps[after + 1 : end + 1])

    def _before_ride(self, first: int, last: int) -> int:
        steps, rides = self.steps, self.roadmap.rides
        for index in range(first, min(last, len(steps) - 1)) if rides else ():
            if (steps[index].name, steps[index + 1].name) in rides:
                return index
        return last

    def add_step(self, pose: int, start: float) -> Step:
        last = self.steps[-1]
        step = Step(last.number + 1, self.roadmap, pose, start, self.roadmap.exits[last.pose][pose])
        self.steps.append(step)
        return step
