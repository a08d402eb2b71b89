"""What `copy`, `deepcopy` and `dataclasses.replace` make of a view: plain data that the policy may change."""

from copy import deepcopy
from dataclasses import InitVar, dataclass, field, fields
from types import SimpleNamespace
from typing import Any, cast

from controller.commands import Access, Drive
from controller.model.plant import Product, Station
from controller.model.routing import Routing
from controller.state.freshness import Freshness
from controller.state.job import Job, Stage
from controller.state.link import Order
from controller.state.station import StationState


@dataclass(eq=False)
class JobCopy:
    id: str
    product: Product
    number: int
    submitted: float
    station: str
    priority: int
    due: float | None
    stage: Stage
    since: float
    arrived: float
    step: int
    destination: str | None
    vehicle: str | None
    has_place: bool
    listed: bool
    cancelled: bool
    leaving: bool
    held: str | None
    # `replace` passes these on, and `asdict` gives only the keys that it always gave.
    routing: InitVar[Routing | None] = None
    reworks: InitVar[int] = 0

    def __post_init__(self, routing: Routing | None, reworks: int) -> None:
        vars(self).update(routing=routing, reworks=reworks)

    next_step, step_on_routing = cast(Any, Job.next_step), cast(Any, Job.step_on_routing)
    work_time, family = Job.work_time, cast(Any, Job.family)


@dataclass(eq=False)
class StationCopy:
    name: str
    spec: Station
    input: list[Any]
    working: Any
    output: list[Any]
    inbound: list[Any]
    blocked: bool
    up: bool
    in_service: bool
    in_touch: bool
    mismatch: str | None
    other_parts: int
    missing: list[str]
    differs_since: float | None
    revision: int
    echoed: bool
    sent_at: float
    heard_at: float | None
    freshness: Freshness
    requests: dict[str, Access]
    permits: tuple[str, ...]
    working_with: list[Any] = field(default_factory=list)
    family: str | None = None
    setup_time: float = 0.0
    pace: float = 1.0

    on_machine, nominal_time = StationState.on_machine, StationState.nominal_time
    jobs, occupied, being_fetched = StationState.jobs, StationState.occupied, StationState.being_fetched
    remaining_capacity, work_ends_at = StationState.remaining_capacity, StationState.work_ends_at
    trusted, available = StationState.trusted, StationState.available


@dataclass(eq=False)
class OrderCopy:
    last: Drive
    previous: str
    passed: int
    accepted: bool
    echoed: bool
    sent_at: float
    sends: int

    end = Order.end

    @classmethod
    def of(cls, order: Order, earlier: "OrderCopy | None") -> "OrderCopy":
        """An earlier copy of the same order is brought up to date, and stays the same object."""
        values = {each.name: deepcopy(getattr(order, each.name)) for each in fields(cls)}
        if earlier is None:
            return cls(**values)
        vars(earlier).update(values)
        return earlier


class VehicleCopy(SimpleNamespace):
    """Has every field of the view. Like the view, it is equal only to itself, and can be a key."""

    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__  # type: ignore[assignment]
