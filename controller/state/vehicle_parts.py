"""The parts of a vehicle's state that are plain data. Each names the one module that changes it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from controller.commands import Access, Ask
from controller.state.freshness import Freshness
from controller.state.stored import Mark, stored


@dataclass(eq=False, slots=True)
class Contact:
    """Whether we hear from it, and what its factsheet has said. Changed by `vehicles/link/contact.py`."""

    online: bool = True
    heard_at: float | None = None
    freshness: Freshness = field(default_factory=Freshness)
    max_nodes: int | None = None
    min_order_interval: float = 0.0


@dataclass(eq=False, slots=True)
class InstantAction:
    ask: Ask
    asked_at: float
    times_asked: int = 1
    seen: bool = False  # a report has listed it


@dataclass(eq=False, slots=True)
class InstantActions:
    """Changed by `vehicles/instant_actions.py`."""

    pending: dict[str, InstantAction] = field(default_factory=dict)  # by id, until each has ended
    prompted_at: float = 0.0  # when it was last asked for a message


@stored("by_operator", "ours")
@dataclass(eq=False, slots=True)
class Pause:
    """Changed by `vehicles/link/pausing.py`."""

    mark: Mark
    by_operator: bool = False  # for this vehicle alone; the fleet can be paused besides
    ours: bool = False  # we have asked it to pause, and have not yet seen it resume
    requested: bool | None = None  # our last request: True to pause, False to resume
    requested_at: float = 0.0


@stored("off_track", "start_offset")
@dataclass(eq=False, slots=True)
class Place:
    """How it stands on the track that it locks. Changed by `vehicles/link/placing.py`."""

    mark: Mark
    off_track: bool = False
    start_offset: float = 0.0  # metres from the node at which its next order starts
    too_close_to: list[str] = field(default_factory=list)


@stored("failures")
@dataclass(eq=False, slots=True)
class Load:
    """Changed by `vehicles/loads.py`."""

    mark: Mark
    failures: int = 0  # picks and drops that have failed in a row
    stray: bool = False  # it reports a load that is no job of ours
    doubted_since: float | None = None  # since then its reports have disagreed with our record


class Permit(NamedTuple):
    """What it has asked a station to allow. Set by `stations/permits.py`."""

    station: str
    request: Access
    asked_at: float


@stored("must_charge", "drain")
@dataclass(eq=False, slots=True)
class Power:
    """Changed by `vehicles/power.py`."""

    mark: Mark
    must_charge: bool = False  # its charge might not cover a task, so it gets none
    drain: float = 0.0  # percent for a second of driving, as learnt
    fallen: float = 0.0  # percent used since the drain was last learnt
    driven: float = 0.0  # seconds driven since then
    asked_to_stop: bool = False  # since it began charging
    attempts: int = 0  # requests in a row after which it did not start to charge
    dead_charger: str | None = None  # where that last happened too often


class Trouble(NamedTuple):
    """Why it cannot be commanded. Set by `vehicles/trouble.py`."""

    code: str  # an alarm's code, where a person is needed
    text: str  # follows the vehicle's name in a sentence


UNHEARD = Trouble("unheard", "has not reported yet")
