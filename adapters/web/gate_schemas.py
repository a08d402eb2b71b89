"""What the API says of doors, lifts and an evacuation."""

from dataclasses import dataclass
from typing import Literal

from adapters.web.schemas import Link

GateActivity = Literal["shut", "moving", "held_open", "unknown", "down", "silent", "out_of_service"]


@dataclass(slots=True)
class Gate:
    name: str
    kind: Literal["door", "lift"]
    activity: GateActivity
    in_service: bool
    node: str | None  # the one at which a lift's cabin stands
    held_for: list[str]  # the vehicles that have track through it
    reason: str
    waits_for: list[Link]


@dataclass(slots=True)
class Evacuation:
    active: bool
    inputs: list[str]  # the devices that call for it now
    not_safe: list[str]  # while it is active: the vehicles that do not stand in a safe place
