"""What a layout may say about how a lane is driven, and what is done on a lane or a node."""

from dataclasses import dataclass
from enum import Flag
from typing import Any

from controller.model.curve import Point

# What a vehicle carries: None if it is empty, and otherwise the name of its load set.
Load = str | None
ANY_LOAD_SET = ""  # stands for every load set that no lane names

# The order itself calls for these. On a node they only say how the action is to be written there.
ON_DEMAND = ("pick", "drop", "startCharging", "stopCharging")
BLOCKING_TYPES = ("NONE", "SINGLE", "SOFT", "HARD")
MOST_ACTIONS = 10  # on one node or lane, since one digit of an action's id tells them apart


class Turning(Flag):
    """The ways in which a vehicle may turn on the spot."""

    NONE = 0
    CCW = 1
    CW = 2
    BOTH = 3


@dataclass(frozen=True, slots=True)
class Loads:
    """The vehicles that a rule is for, by what they carry."""

    empty: bool = True
    loaded: bool = True
    sets: frozenset[str] = frozenset()  # if there are any, only these count as loaded

    def admit(self, load: Load) -> bool:
        return self.empty if load is None else self.loaded and (not self.sets or load in self.sets)

    def overlap(self, other: "Loads") -> bool:
        return any(self.admit(load) and other.admit(load) for load in (None, "", *self.sets, *other.sets))


EVERY_LOAD = Loads()


@dataclass(frozen=True, slots=True)
class TrackAction:
    type: str
    blocking: str = "HARD"
    parameters: tuple[tuple[str, Any], ...] = ()
    loads: Loads = EVERY_LOAD
    time: float = 0.0  # for which it keeps the vehicle standing

    @property
    def stops_the_vehicle(self) -> bool:
        return self.blocking in ("SOFT", "HARD")


@dataclass(frozen=True, slots=True)
class LaneRules:
    orientation: float | None = None  # against the direction of travel: 0 is forwards, and pi backwards
    orientation_is_global: bool = False  # it is against the map's x axis instead
    rotation_allowed: bool | None = None  # on the lane itself; None: not stated, which sets no limit
    turn_at_start: Turning = Turning.BOTH
    turn_at_end: Turning = Turning.BOTH
    loads: Loads = EVERY_LOAD
    actions: tuple[TrackAction, ...] = ()
    envelope: tuple[Point, ...] = ()  # an area to keep clear, besides what the vehicle sweeps
    direction: str | None = None  # the branch that a line-guided vehicle takes
    max_rotation_speed: float | None = None
    min_height: float | None = None
    max_height: float | None = None

    @property
    def limits_heading(self) -> bool:
        turns_freely = self.turn_at_start is self.turn_at_end is Turning.BOTH
        return self.orientation is not None or self.rotation_allowed is False or not turns_freely


@dataclass(frozen=True, slots=True)
class NodeRules:
    deviation: float | None = None  # None: the vehicle type's
    deviation_theta: float | None = None
    actions: tuple[TrackAction, ...] = ()
    envelope: tuple[Point, ...] = ()

    def on_demand(self, action_type: str) -> TrackAction | None:
        return next((action for action in self.actions if action.type == action_type), None)


NO_LANE_RULES, NO_NODE_RULES = LaneRules(), NodeRules()


def due(actions: tuple[TrackAction, ...], load: Load) -> list[TrackAction]:
    """Those that a vehicle with this load carries out whenever it comes by."""
    return [action for action in actions if action.type not in ON_DEMAND and action.loads.admit(load)]


def track_action_id(prefix: str, sequence: int, number: int) -> str:
    """The same in every message of an order, since an update repeats the node that it starts from.

    `sequence` counts an order's nodes and edges together, so that the edge after node 0 is 1.
    """
    return f"{prefix}{sequence:03}{number}"
