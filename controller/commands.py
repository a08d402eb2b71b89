"""Everything that the core can ask for.

The `Remember` commands of one `handle` call come first in its list. They must be stored together,
before any later command from that or a later call leaves the process.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Handling(StrEnum):
    PICK = "pick"
    DROP = "drop"


@dataclass(frozen=True, slots=True)
class Action:
    id: str
    kind: Handling
    job: str
    product: str
    station: str


class Request(StrEnum):
    CANCEL_ORDER = "cancel_order"
    PAUSE = "pause"
    RESUME = "resume"
    START_CHARGING = "start_charging"
    STOP_CHARGING = "stop_charging"
    REPORT = "report"
    DESCRIBE = "describe"
    WAKE = "wake"
    SET_POSITION = "set_position"  # with the parameters x, y, theta, map and node
    OTHER = "other"


@dataclass(frozen=True, slots=True)
class Ask:
    """An instant action. It may be sent again under the same id."""

    vehicle: str
    id: str
    request: Request
    order: str = ""  # the one to cancel, where that is known
    name: str = ""  # the vehicle's own name for an OTHER action
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Manner:
    """How an order is driven, on a layout that has rules for that. The layout itself says the rest."""

    load: str | None = None  # the load set that it carries; None: it is empty
    # For each edge of base and horizon: whether it is driven backwards, or None if that is not our choice.
    backwards: tuple[bool | None, ...] = ()
    action_prefix: str = ""  # begins the id of each action on the way
    has_left_first_node: bool = False  # so that node's actions are not carried out again


@dataclass(frozen=True, slots=True)
class Drive:
    """A new order (`update` 0), or its extension from the last node released so far.

    An order ends at its action, which belongs to the last node of `base` and comes with no horizon.
    In a new order that can be the only node. A node that an update starts from never has an action.
    """

    vehicle: str
    order: str
    update: int
    first_index: int  # of base[0] in the order
    base: tuple[str, ...]
    horizon: tuple[str, ...] = ()
    action: Action | None = None
    start_offset: float = 0.0  # a new order only: the vehicle is this many metres from base[0]
    request: Ask | None = None  # to carry out on the only node, for a vehicle that takes it no other way
    manner: Manner | None = None


@dataclass(frozen=True, slots=True)
class Work:
    job: str
    product: str
    operation: int
    seconds: float
    requeue: bool = False  # move it from the output to the input, unless this operation has begun
    family: str = ""  # given to a machine with set-ups or batches
    wait: bool = False  # at a station that is told what to start: not this one yet
    attempt: int = 0  # how often the job has been sent back for rework


@dataclass(frozen=True, slots=True)
class Access:
    id: str
    vehicle: str
    kind: Handling
    job: str


@dataclass(frozen=True, slots=True)
class Process:
    """A station's whole work list, replacing the last. The station answers with a report."""

    station: str
    revision: int  # below 2**31; only equality matters
    work: tuple[Work, ...] = ()  # the job on the machine, those in the input, then those about to come
    requests: tuple[Access, ...] = ()


class Use(StrEnum):
    OPEN = "open"  # a door
    CALL = "call"  # a lift, to take the vehicle in; it may serve people first
    RIDE = "ride"  # a lift with the vehicle in it


@dataclass(frozen=True, slots=True)
class GateRequest:
    """A gate that permits this stands open, and stays so for as long as the request does."""

    id: str
    use: Use
    vehicle: str  # at a door, the first of those that pass under this request
    floor: int | None = None  # a lift's, counted from 0


@dataclass(frozen=True, slots=True)
class Operate:
    """What a door or lift is asked for now, replacing the last. It answers with a report."""

    gate: str
    revision: int
    request: GateRequest | None = None


class JobStatus(StrEnum):
    ACCEPTED = "accepted"
    STARTED = "started"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    LOST = "lost"
    REJECTED = "rejected"


@dataclass(frozen=True, slots=True)
class JobUpdate:
    """The answer to each submission, and news of each change of status."""

    job: str
    product: str
    status: JobStatus
    reason: str = ""
    operations: tuple[Mapping[str, Any], ...] = ()  # of a routing of its own


@dataclass(frozen=True, slots=True)
class Leg:
    """A job with a routing of its own has been picked up or dropped."""

    job: str
    kind: Handling
    station: str
    vehicle: str


class Refusal(StrEnum):
    UNKNOWN = "unknown"  # no such job, vehicle, station, lane or product
    CONFLICT = "conflict"  # not in its present state
    INVALID = "invalid"  # it can never be taken as it is written
    UNAVAILABLE = "unavailable"  # try again later


@dataclass(frozen=True, slots=True)
class Refused:
    """The submission or instruction just handled changed nothing."""

    kind: Refusal
    reason: str


@dataclass(frozen=True, slots=True)
class Alarm:
    code: str  # a key of controller.state.alarms.NEXT_STEPS
    subject: str  # the vehicle, station or job; empty for the plant
    text: str
    since: float


@dataclass(frozen=True, slots=True)
class AlarmChanged:
    alarm: Alarm
    active: bool


@dataclass(frozen=True, slots=True)
class WakeAt:
    """Send a `Tick` at this time. It replaces any earlier `WakeAt`."""

    time: float


@dataclass(frozen=True, slots=True)
class Compute:
    """Run `task` off the event loop and send its result back as `Computed`."""

    key: str
    task: Callable[[], Any] = field(compare=False)  # picklable, and shares nothing with the core


@dataclass(frozen=True, slots=True)
class Remember:
    key: str
    record: Mapping[str, Any] | None  # plain JSON values; None forgets the key


Command = (
    Drive | Ask | Process | Operate | JobUpdate | Leg | Refused | AlarmChanged | WakeAt | Compute | Remember
)
