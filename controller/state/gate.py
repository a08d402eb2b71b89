"""Live state of the doors and lifts."""

from dataclasses import dataclass, field
from typing import NamedTuple

from controller.commands import GateRequest, Use
from controller.events import GateReported
from controller.model.gates import Gate
from controller.state.freshness import Freshness
from controller.state.stored import Mark, stored
from controller.traffic.route import Step


class Need(NamedTuple):
    """What one vehicle wants of a gate."""

    use: Use
    floor: int | None
    step: Step | None  # the one that it still wants released. None: it holds the gate, and may be in it


@stored("request", "holders", "in_service")
@dataclass(eq=False, slots=True)
class GateState:
    mark: Mark  # the plant's record
    name: str
    spec: Gate

    # Changed by `gates/needs.py`.
    needs: dict[str, Need] = field(default_factory=dict)  # by vehicle
    holders: tuple[str, ...] = ()  # the vehicles that may be in it

    # Our exchange with it. Changed by `gates/link.py`.
    in_service: bool = True
    request: GateRequest | None = None
    asked_at: float = 0.0
    granted: bool = False
    withholding: bool = False  # it has left the request unanswered for too long, or taken its permit back
    silent: bool = False
    fault: str | None = None  # why it cannot be used, in words that follow its name
    barred: bool = False  # no new route may use it
    report: GateReported | None = None
    revision: int = 0
    sent_at: float | None = None
    heard_at: float = 0.0
    freshness: Freshness = field(default_factory=Freshness)

    # Changed by `gates/rides.py`.
    told: tuple[str, float] = ("", 0.0)  # the ride at whose end a vehicle was told its position, and when
