"""The parts of a vehicle's state that are plain data. Each names the one module that changes it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from controller.commands import Access, Ask
from controller.events import Position, VehicleDescribed
from controller.state.freshness import Freshness
from controller.state.stored import Mark, stored


@dataclass(eq=False, slots=True)
class Contact:
    """Whether we hear from it, and what its factsheet has said. Changed by `vehicles/link/contact.py`."""

    online: bool = True
    heard_at: float | None = None
    freshness: Freshness = field(default_factory=Freshness)
    asleep: bool = False
    announced: bool = False  # it has said that it is online since its last report
    map_id: str | None = None  # of the last position that could be believed
    own_map: str | None = None  # the first that it named, which need not be one of the layout's
    strange_map: str | None = None  # it is on this one, of which we know nothing
    stopped_since: float | None = None  # by its protective field
    factsheet: VehicleDescribed = VehicleDescribed("")  # noqa: RUF009

    @property
    def max_nodes(self) -> int | None:
        return self.factsheet.max_nodes

    @property
    def min_order_interval(self) -> float:
        return self.factsheet.min_order_interval


@dataclass(eq=False, slots=True)
class InstantAction:
    ask: Ask
    asked_at: float
    times_asked: int = 0
    in_order: bool = False  # it goes out as part of an order, and is sent again with that
    seen: bool = False  # a report has listed it


@dataclass(eq=False, slots=True)
class InstantActions:
    """Changed by `vehicles/instant_actions.py`."""

    pending: dict[str, InstantAction] = field(default_factory=dict)  # by id, until each has ended
    prompted_at: float = 0.0  # when it was last asked for a message
    prompts: int = 0  # since it last moved on or was told something
    unanswered: int = 0  # prompts since it last reported
    asked_at: float = 0.0  # when it was last sent anything else
    factsheet_calls: int = 0  # since it was last silent
    factsheet_called_at: float = 0.0


@dataclass(eq=False, slots=True)
class Errors:
    """Changed by `vehicles/errors.py`."""

    unreachable: dict[str, float] = field(default_factory=dict)  # nodes, and until when each is avoided


@stored("by_operator", "ours")
@dataclass(eq=False, slots=True)
class Pause:
    """Changed by `vehicles/link/pausing.py`."""

    mark: Mark
    by_operator: bool = False  # for this vehicle alone; the fleet can be paused besides
    ours: bool = False  # we have asked it to pause, and have not yet seen it resume
    requested: bool | None = None  # our last request: True to pause, False to resume
    requested_at: float = 0.0
    awaits_report: bool = False  # it has not been heard since we asked it to resume


@stored("off_track", "start_offset")
@dataclass(eq=False, slots=True)
class Place:
    """How it stands on the track that it locks. Changed by `vehicles/link/claim.py`."""

    mark: Mark
    off_track: bool = False  # or, with an order, off its route
    stranded: str = ""  # why it may not drive on as it stands, though it is on the track
    off_since: float = 0.0  # since then it has stood off its route
    on_other_track: bool = False  # off its route, but where a new order could start
    start_offset: float = 0.0  # metres from the node at which its next order starts
    too_close_to: list[str] = field(default_factory=list)
    found_at: Position | None = None  # the position and the last node by which it was last located
    found_after: str | None = None
    may_stop_short: tuple[str, str] | None = None  # it has stopped at this edge's end, or just before
    seen_elsewhere: bool = False  # since it was removed


@stored("failures", "accepted_id")
@dataclass(eq=False, slots=True)
class Load:
    """Changed by `vehicles/loads.py`."""

    mark: Mark
    failures: int = 0  # picks and drops that have failed in a row
    stray: bool = False  # it reports a load that is no job of ours
    doubted_since: float | None = None  # since then its reports have disagreed with our record
    unconfirmed_since: float | None = (
        None  # since then it has reported an action done, and its sensor has not
    )
    accepted_id: str | None = None  # a scanned id that a person has said is the job's part
    scanned_job: str | None = None  # the last job whose own id it has reported


class Permit(NamedTuple):
    """What it has asked a station to allow. Set by `stations/permits.py`."""

    station: str
    request: Access
    asked_at: float


@stored("must_charge", "drain", "excused", "to_the_top", "chosen_charger")
@dataclass(eq=False, slots=True)
class Power:
    """Changed by `vehicles/power.py`."""

    mark: Mark
    must_charge: bool = False  # its charge might not cover a task, so it gets none
    drain: float = 0.0  # percent for a second of driving, as learnt
    fallen: float = 0.0  # percent used since the drain was last learnt
    driven: float = 0.0  # seconds driven since then
    has_fallen: bool = False  # in driving, since it last charged
    fallen_at_rest: float = 0.0  # percent used while it stood, and the seconds that took, both fading
    rested: float = 600.0
    good_or_bad: bool = True  # it has shown no charge but 20 and 80, which may be all that it knows
    ceiling: float = 100.0  # where it has stopped gaining by itself
    broke_off_at: float | None = None  # the charge at which it last stopped by itself
    has_gained: bool = False  # since it last drove
    excused: bool = False  # an operator has sent it away while it could not charge
    to_the_top: bool = False  # an operator has sent it to charge
    chosen_charger: str | None = None  # by that operator
    attempts: int = 0  # requests to start since it last gained charge
    gained_at: float | None = None  # while it charges: when it last gained, and to what
    gained_to: float = 0.0
    dead_charger: str | None = None  # where it last failed to charge
    stops_asked: int = 0  # since it began charging
    stop_asked_at: float = 0.0

    @property
    def asked_to_stop(self) -> bool:
        return self.stops_asked > 0


class Trouble(NamedTuple):
    """Why it cannot be commanded. Set by `vehicles/trouble.py`."""

    code: str  # an alarm's code, where a person is needed
    text: str  # follows the vehicle's name in a sentence


UNHEARD = Trouble("unheard", "has not reported yet")
