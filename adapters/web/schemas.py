"""The API's bodies and answers. Durations are in plant seconds, and moments in wall time."""

import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from adapters.own_routing import Operations, product_name
from adapters.web.activity import StationActivity, VehicleActivity
from controller.events import Whereabouts
from controller.jobs import ids
from controller.model.plant import StationKind
from controller.state.job import Stage

MOST_IN_BATCH = 1000

Kind = Literal["job", "vehicle", "station", "order", "gate"]


def composed(text: str) -> str:
    """An accent can be typed in two ways, and both must name the same thing."""
    return unicodedata.normalize("NFC", text)


def _usable_id(text: str) -> str:
    if problem := ids.form_problem(text):
        raise ValueError(problem)
    return ids.normalised(text)


def _written_out(value: object) -> object:
    if not isinstance(value, str) or "-" not in value[1:]:
        raise ValueError("must be a date and time with its zone, such as 2026-03-31T14:00:00+02:00")
    return value


def _near_our_time(moment: datetime) -> datetime:
    if not datetime(2000, 1, 1, tzinfo=UTC) <= moment < datetime(2200, 1, 1, tzinfo=UTC):
        raise ValueError("must be in the years 2000 to 2199")
    return moment


Name = Annotated[str, Field(min_length=1, max_length=256), AfterValidator(composed)]
JobId = Annotated[
    str, Field(min_length=1, json_schema_extra={"maxLength": ids.LONGEST}), AfterValidator(_usable_id)
]
Priority = Annotated[int, Field(strict=True, ge=-1_000_000, le=1_000_000, description="Higher goes first.")]
Moment = Annotated[AwareDatetime, BeforeValidator(_written_out), AfterValidator(_near_our_time)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class NewJob(Body):
    id: JobId = Field(description="Chosen by the client. Sending it again changes nothing.")
    product: Name | None = Field(None, description="Or give `from` and `to`.")
    origin: Name | None = Field(None, alias="from", description="A source or a store.")
    to: Name | None = Field(None, description="A sink, a store or a group of stores.")
    operations: Operations = []
    priority: Priority = 0
    due: Moment | None = None

    @property
    def routing_name(self) -> str:
        return product_name(self.product, self.origin, self.to, self.operations)

    @model_validator(mode="after")
    def _has_one_routing(self) -> Self:
        product_name(self.product, self.origin, self.to, self.operations)
        return self


class NewJobs(Body):
    jobs: list[NewJob] = Field(max_length=MOST_IN_BATCH)


class NewPriority(Body):
    priority: Priority


class FoundLoad(Body):
    found: Whereabouts


class Loads(Body):
    count: int = Field(strict=True, ge=0, description="All the loads in the store, those of jobs included.")


class MissingParts(Body):
    jobs: list[Name] = Field([], max_length=1000, description="Needed at a station that only counts.")


class Lane(Body):
    """Two neighbouring nodes, in either order."""

    start: Name
    end: Name
    aisle: bool = Field(False, strict=True, description="And on from both, as far as the next junctions.")


class AlarmName(Body):
    code: Name
    subject: str = Field("", max_length=256)


class DemoTarget(Body):
    name: Name | None = Field(None, description="A machine, vehicle or product. Without it, one is chosen.")


@dataclass(slots=True)
class Problem:
    detail: str


@dataclass(slots=True)
class Link:
    """One in a chain of who waits for whom."""

    kind: Kind
    name: str
    reason: str


@dataclass(slots=True)
class Job:
    id: str
    product: str
    stage: Stage
    station: str
    destination: str | None
    vehicle: str | None
    operations: int
    operations_done: int
    priority: int
    submitted: datetime
    due: datetime | None
    age_seconds: float
    cancelled: bool
    held: str | None
    reason: str
    waits_for: list[Link]
    state: str  # its stage, unless it is held, cancelling, stopped, blocked, setting_up, parked or scrap
    order: str | None
    expected: datetime | None
    late: bool
    reworks: int


@dataclass(slots=True)
class JobPage:
    total: int
    jobs: list[Job]


@dataclass(slots=True)
class Receipt:
    id: str
    outcome: Literal["accepted", "known", "rejected"]
    reason: str | None = None


@dataclass(slots=True)
class Point:
    x: float
    y: float
    theta: float


@dataclass(slots=True)
class Vehicle:
    name: str
    type: str
    activity: VehicleActivity
    driving: bool
    handling: bool
    node: str | None
    position: Point | None
    charge: float | None
    job: str | None
    loaded: bool
    goal: str | None
    released: list[str]
    planned: list[str]
    paused: bool
    in_service: bool
    sent_to: str | None  # the node where an operator wants it
    has_battery: bool
    instant_actions: list[str]  # those that its factsheet lists
    errors: list[str]
    reason: str
    waits_for: list[Link]


@dataclass(slots=True)
class Store:
    places: int | None
    group: str | None
    loads: int
    free_loads: int  # that no job has spoken for
    parked: list[str]


@dataclass(slots=True)
class Station:
    name: str
    kind: StationKind
    activity: StationActivity
    in_service: bool
    input_buffer: int | None
    output_buffer: int | None
    input: list[str]
    working: str | None
    output: list[str]
    inbound: list[str]
    backlog: int
    mismatch: str | None
    missing: list[str]
    reason: str
    waits_for: list[Link]
    on_machine: list[str]  # `working`, and the rest of its batch
    family: str | None  # that it is set up for
    pace: float  # its real times as a multiple of the plant file's
    manual: bool
    store: Store | None


@dataclass(slots=True)
class Alarm:
    code: str
    subject: str
    subject_kind: Kind | None
    text: str
    next_step: str
    since: datetime
    age_seconds: float
    acknowledged_by: str | None


@dataclass(slots=True)
class Figures:
    """Rates and means cover the last `window_seconds`, and are null until there is something to measure."""

    time: float
    jobs_per_hour: float | None
    limit_jobs_per_hour: float | None
    lead_seconds: float | None
    in_shop_seconds: float | None
    in_shop: int
    waiting: int
    machine_utilisation: float | None
    vehicle_utilisation: float | None


@dataclass(slots=True)
class Status:
    plant: str
    products: list[str]
    speed: float
    not_ready: list[str]
    fleet_paused: bool
    evacuating: bool
    alarms: int
    jobs_finished: int
    jobs_late: int  # of those finished
    jobs_expected_late: int
    window_seconds: float
    figures: Figures
    bottleneck: str | None


@dataclass(slots=True)
class Fleet:
    paused: bool


@dataclass(slots=True)
class LaneState:
    start: str
    end: str
    closed: bool


@dataclass(slots=True)
class LaneChange(LaneState):
    lanes: list[list[str]]  # all that it applies to, each as its two nodes
    warnings: list[str]


@dataclass(slots=True)
class LaneForecast:
    lanes: list[list[str]]
    stations: list[str]  # that it cuts off
    chargers: list[str]
    shut_in: list[str]  # vehicles
    stopped: list[str]  # vehicles that hold it, and can stop before it
    passing: list[str]  # vehicles that hold it, and cannot
    warnings: list[str]  # all of that in words


@dataclass(slots=True)
class DemoOutcome:
    name: str
    seconds: float | None
