"""What a policy sees and what it may propose. Policies propose, and the guards dispose."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from controller.commands import Compute
from controller.model.flows import Flows
from controller.model.plant import Plant
from controller.model.roadmap import Roadmap
from controller.policies.views import JobView, StationView, VehicleView


@dataclass(frozen=True, slots=True)
class Move:
    """Take a job to its next station. No vehicle is needed where it stays at its machine."""

    job: str
    to: str
    vehicle: str | None = None


@dataclass(frozen=True, slots=True)
class StandBy:
    """Send an idle vehicle to wait at a station's pick node. It stays idle, and gives way when it must."""

    vehicle: str
    station: str


@dataclass(frozen=True, slots=True)
class Hold:
    """Tell the operator why the policy leaves a job, or all jobs at a station, where they are."""

    subject: str  # a job's id or a station's name
    reason: str


@dataclass(frozen=True, slots=True)
class CallAgain:
    """Ask for another `decide` at this time, even if nothing happens. The earliest of a call counts."""

    at: float


@dataclass(frozen=True, slots=True)
class Expect:
    """Say when these jobs, by id, are planned to end. It replaces the core's own forecast for them."""

    ends: Mapping[str, float]


Proposal = Move | StandBy | Hold | CallAgain | Expect | Compute


class ShopView(Protocol):
    """The shop as messages have shown it. It can only be read."""

    @property
    def now(self) -> float: ...
    @property
    def seed(self) -> int: ...
    @property
    def plant(self) -> Plant: ...
    @property
    def flows(self) -> Flows: ...
    @property
    def roadmaps(self) -> Mapping[str, Roadmap]:
        """By vehicle type."""

    @property
    def stations(self) -> Mapping[str, StationView]: ...
    @property
    def vehicles(self) -> Mapping[str, VehicleView]: ...
    @property
    def in_shop(self) -> Mapping[str, JobView]:
        """Work in progress: the jobs from their first admitted move until they end."""

    @property
    def submitted(self) -> Mapping[str, int]:
        """Jobs accepted so far in this run, by product."""

    def job(self, job_id: str) -> JobView | None: ...

    def waiting(self, source: str, limit: int) -> Sequence[JobView]:
        """The first jobs that wait at a source, by priority and then by arrival."""

    def queues(self, source: str, limit: int) -> Sequence[Sequence[JobView]]:
        """The same for each routing by itself, so that a long queue of one product hides no other."""

    def due_soonest(self, source: str, limit: int) -> Sequence[JobView]:
        """The first of those that have a due date, by that date."""

    def backlog(self, source: str) -> int: ...

    def ready(self) -> Sequence[JobView]:
        """Jobs in machines' output buffers that have no move yet, longest waiting first."""

    def idle_vehicles(self) -> Sequence[VehicleView]:
        """Those that can be given a move now."""

    def options(self, job: JobView) -> tuple[str, ...]:
        """The stations that a job may go to from where it is, whether or not they are up or have room."""

    @property
    def out_of_reach(self) -> Mapping[str, str]:
        """The stations that no job gets through now, each with the reason."""

    def blocked(self, job: JobView) -> str | None:
        """What keeps the job from its end, for longer than any queue does. None if some way is open."""

    def open_options(self, job: JobView) -> tuple[str, ...]:
        """Those of its options by which it can get to its end now, whether or not they have room."""

    def neglected(self) -> Sequence[tuple[JobView, float]]:
        """Jobs that wait beside an idle vehicle and idle machines, with the seconds, longest first."""

    def travel_time(self, vehicle: VehicleView, node: str) -> float:
        """Seconds until a vehicle could be at a node, on an empty floor, after the move that it has."""

    def free_at(self, vehicle: VehicleView) -> tuple[float, str]:
        """When, and at which node, a vehicle can begin its next move."""

    def refusal(self, job: JobView, to: str, vehicle: VehicleView | None = None) -> str | None:
        """Why the guards would refuse this move now. Without a vehicle, only job and stations are judged."""

    def take_result(self, key: str) -> tuple[Any] | None:
        """The result of a `Compute`, once, in a tuple of one; None until it has come."""


class Policy(Protocol):
    def decide(self, shop: ShopView) -> Iterable[Proposal]:
        """Called when a job, a place or a vehicle has come free, or something has failed or recovered.

        Each proposal takes effect as it is yielded, so a generator sees the result of its last one.
        A refused move changes nothing.
        """
