"""Everything that the core can be told. Events hold only plain values, so a journal can store them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class ActionStatus(StrEnum):
    PENDING = "pending"
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"


class Mode(StrEnum):
    AUTOMATIC = "automatic"
    MANUAL = "manual"  # a person drives it, and its order is gone
    SERVICE = "service"  # a person works on it; whether it keeps its order depends on its version
    STEERED = "steered"  # a person steers it for now, and it keeps its order
    STARTING = "starting"  # nothing else in its report can be believed


class Severity(StrEnum):
    WARNING = "warning"  # it carries on
    URGENT = "urgent"  # it carries on, but needs a person at once
    ORDER_FAILED = "order_failed"  # it has given up its order, but can take another
    FATAL = "fatal"  # it needs a person


@dataclass(frozen=True, slots=True)
class VehicleError:
    kind: str
    severity: Severity = Severity.WARNING
    text: str = ""
    order: str | None = None  # set only where the vehicle names the order that it means
    unreachable: str | None = None  # the node that it says it cannot get to; "" if it names none


@dataclass(frozen=True, slots=True)
class Position:
    x: float
    y: float
    theta: float = 0.0
    map_id: str | None = None


@dataclass(frozen=True, slots=True)
class Started:
    """The first event of every run. `records` is all that `Remember` commands have left in the store."""

    epoch: int = 1  # differs from run to run, such as the Unix time; keeps order ids unique
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Tick:
    """The time asked for by the last `WakeAt` has come."""


@dataclass(frozen=True, slots=True)
class Reconnected:
    """The link to the devices is back, and messages may have been missed."""


@dataclass(frozen=True, slots=True)
class Computed:
    key: str
    result: Any  # plain JSON values; None if the task failed


@dataclass(frozen=True, slots=True)
class ServiceFault:
    """Trouble around the core, such as `broker_lost`. During `store_full` no job is taken."""

    code: str
    active: bool
    text: str = ""


@dataclass(frozen=True, slots=True)
class VehicleReported:
    """A full snapshot. Nodes of an order are counted from 0, through all its updates."""

    vehicle: str
    order: str = ""
    update: int = 0
    last_node: str = ""
    last_index: int = 0
    next_index: int | None = None  # the first node that it still lists, horizon included
    actions: Mapping[str, ActionStatus] = field(default_factory=dict)  # by id, instant ones too
    driving: bool = False
    position: Position | None = None  # None unless it is localised
    charge: float = 100.0
    charging: bool = False
    loaded: bool | None = None  # None: it cannot tell
    paused: bool = False
    emergency_stop: bool = False
    mode: Mode = Mode.AUTOMATIC
    errors: tuple[VehicleError, ...] = ()
    sequence: int | None = None  # rises with each report, and may restart
    base: tuple[str, ...] = ()  # the nodes that it lists as released, in driving order
    localised: bool = True  # False: it has lost its position. One that never gives any is localised
    load_id: str | None = None  # as it has scanned or noted it
    charge_known: bool = True  # False: it gave no percentage, and `charge` is 0
    protective_stop: bool = False  # something is in its field; that clears by itself
    wants_more: bool = False  # it asks for a longer base


@dataclass(frozen=True, slots=True)
class VehicleConnection:
    vehicle: str
    online: bool
    asleep: bool = False  # it is not online, but can be woken


@dataclass(frozen=True, slots=True)
class VehicleDescribed:
    """What its factsheet says, where it says anything."""

    vehicle: str
    max_nodes: int | None = None  # in one order message, and in the vehicle's list at once
    min_order_interval: float = 0.0
    length: float | None = None
    width: float | None = None
    max_id_length: int | None = None
    max_actions: int | None = None  # that its state can list
    on_node_only: tuple[str, ...] = ()  # the `Request`s, by value, that it takes only as part of an order
    instant_actions: tuple[str, ...] = ()  # the types that it offers, under its own names
    unusable: str = ""  # what it requires that we cannot send
    lowest_charge: float = 0.0  # percent at or below which it is to get no work
    highest_charge: float = 100.0  # percent beyond which it is not to be charged


class Result(StrEnum):
    GOOD = "good"
    SCRAP = "scrap"
    REWORK = "rework"


@dataclass(frozen=True, slots=True)
class Part:
    job: str | None = None  # None at a station that only counts
    operation: int | None = None  # on the machine or in the output: the one last begun on it here
    attempt: int | None = None  # of that operation, as the work list gave it
    result: Result | None = None  # of a finished part; None counts as good


@dataclass(frozen=True, slots=True)
class StationReported:
    """A full snapshot. A source lists no parts; a sink lists what it still holds under `input`."""

    station: str
    input: tuple[Part, ...] = ()  # first to be served first
    machine: Part | None = None
    output: tuple[Part, ...] = ()
    up: bool = True
    blocked: bool = False  # the part on the machine is done, but the output is full
    revision: int | None = None  # of the last `Process` that it has taken in
    permits: tuple[str, ...] = ()  # ids of the `Access` requests that it grants
    sequence: int | None = None
    evacuate: bool = False  # its input calls for an evacuation
    batch: tuple[Part, ...] = ()  # on the machine together with `machine`

    @property
    def on_machine(self) -> tuple[Part, ...]:
        return (self.machine, *self.batch) if self.machine else ()


class DoorState(StrEnum):
    CLOSED = "closed"
    MOVING = "moving"
    OPEN = "open"


@dataclass(frozen=True, slots=True)
class GateReported:
    """A full snapshot of a door or a lift."""

    gate: str
    door: DoorState | None = None  # None: it does not say
    floor: int | None = None  # the one that a lift stands at, counted from 0
    up: bool = True  # False: broken, switched off, or in its fire mode
    revision: int | None = None  # of the last `Operate` that it has taken in
    permits: tuple[str, ...] = ()
    sequence: int | None = None
    evacuate: bool = False


@dataclass(frozen=True, slots=True)
class StationOffline:
    station: str  # or a gate


@dataclass(frozen=True, slots=True)
class JobSubmitted:
    """The job's part is at its source from now on. Sending it again changes nothing."""

    job: str
    product: str
    priority: int = 0  # higher goes first
    due: float | None = None  # on the core's clock
    by: str = ""
    order: str = ""  # the order that it is a part of
    operations: tuple[Mapping[str, Any], ...] = ()  # of a routing of its own; see `model/transport.py`


@dataclass(frozen=True, slots=True)
class OrderLine:
    """What a line leaves open stays as the order has it."""

    product: str
    quantity: int
    priority: int | None = None
    due: float | None = None  # on the core's clock
    due_in: float | None = None  # in place of `due`: seconds from when the order was first placed
    dated: bool = False  # whether the line says anything of a due time, be it that there is none
    counted: bool = True  # False: it names no quantity, so an order that has more parts keeps them


@dataclass(frozen=True, slots=True)
class PlaceOrder:
    """A new order gets its parts. A known one is made to match its lines only with `update`."""

    order: str
    lines: tuple[OrderLine, ...]
    update: bool = False
    numbered: bool = False  # even a single part gets a number after the order's
    by: str = ""
    source: str = ""  # the name of the list that it came in


@dataclass(frozen=True, slots=True)
class ChangeOrder:
    order: str
    quantities: Mapping[str, int] = field(default_factory=dict)  # by product; finished parts count
    priority: int | None = None
    due: float | None = None
    dated: bool = False  # whether `due` is to be set
    by: str = ""


@dataclass(frozen=True, slots=True)
class CancelOrder:
    order: str
    by: str = ""


@dataclass(frozen=True, slots=True)
class AcknowledgeAlarm:
    """A person has seen the alarm. It stays until its cause is gone."""

    code: str
    subject: str = ""
    by: str = ""


@dataclass(frozen=True, slots=True)
class CancelJob:
    """A job that has left its source is finished at its present machine, then goes to its sink."""

    job: str
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetPriority:
    job: str
    priority: int
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetPaused:
    vehicle: str | None  # None: the whole fleet
    paused: bool
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetEvacuation:
    """Vehicles clear doors, lifts and marked ways, and stay in safe places until it is ended."""

    on: bool
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetVehicleService:
    """Out of service, it delivers what it carries, parks and takes no more."""

    vehicle: str
    in_service: bool
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetStationService:
    """Out of service, it gets no new jobs. Those that it has finished are still fetched."""

    station: str
    in_service: bool
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetLaneClosed:
    """Both directions between two neighbouring nodes."""

    start: str
    end: str
    closed: bool
    by: str = ""
    aisle: bool = False  # and on from both of them, as far as the next junctions


@dataclass(frozen=True, slots=True)
class RemoveVehicle:
    """A person confirms that a silent or faulty vehicle is off the track, so what it locked is free."""

    vehicle: str
    by: str = ""


class Whereabouts(StrEnum):
    ON_VEHICLE = "on_vehicle"
    AT_STATION = "at_station"  # the one where its pick or drop was due
    GONE = "gone"


@dataclass(frozen=True, slots=True)
class ResolveLoad:
    """A person says where a held job's part is."""

    job: str
    found: Whereabouts
    by: str = ""


@dataclass(frozen=True, slots=True)
class ResolveMismatch:
    """A person confirms that the parts which a station misses are gone for good."""

    station: str
    jobs: tuple[str, ...] = ()  # which ones; needed at a station that only counts
    by: str = ""


@dataclass(frozen=True, slots=True)
class ReportWork:
    """A person at a bench has done an operation. It is named in full, so that a repeat changes nothing."""

    station: str
    job: str
    operation: int
    attempt: int = 0
    result: Result = Result.GOOD
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetLoads:
    """A person has counted all the loads in a store."""

    station: str
    count: int
    by: str = ""


@dataclass(frozen=True, slots=True)
class SendVehicle:
    """It goes to the node and takes no job until it is sent back to work, which is with no node."""

    vehicle: str
    node: str | None
    by: str = ""


@dataclass(frozen=True, slots=True)
class ChargeVehicle:
    """It delivers what it carries, charges until it is full, and goes back to work."""

    vehicle: str
    charger: str | None = None  # None: the nearest free one
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetVehiclePosition:
    """A person says on which node a vehicle stands. It is told so, and believed once it reports that."""

    vehicle: str
    node: str
    theta: float | None = None  # None: the node's heading, or else the vehicle's last
    by: str = ""


@dataclass(frozen=True, slots=True)
class SendInstantAction:
    """Any instant action that the vehicle's factsheet lists."""

    vehicle: str
    action: str
    parameters: Mapping[str, Any] = field(default_factory=dict)  # plain JSON values
    by: str = ""


Instruction = (
    SendVehicle
    | ChargeVehicle
    | SetVehiclePosition
    | SendInstantAction
    | CancelJob
    | PlaceOrder
    | ChangeOrder
    | CancelOrder
    | AcknowledgeAlarm
    | SetPriority
    | SetPaused
    | SetEvacuation
    | SetVehicleService
    | SetStationService
    | SetLaneClosed
    | RemoveVehicle
    | ResolveLoad
    | ResolveMismatch
    | SetLoads
    | ReportWork
)

Event = (
    Started
    | Tick
    | Reconnected
    | Computed
    | ServiceFault
    | VehicleReported
    | VehicleConnection
    | VehicleDescribed
    | StationReported
    | GateReported
    | StationOffline
    | JobSubmitted
    | Instruction
)
