"""One job, from arrival to exit. Only `jobs/ledger.py` changes it."""

from dataclasses import dataclass
from enum import StrEnum

from controller.model.plant import Product
from controller.model.routing import Routing
from controller.state.stored import Mark, stored


class Stage(StrEnum):
    WAITING = "waiting"  # at its source
    CARRIED = "carried"
    QUEUED = "queued"  # in an input buffer
    WORKING = "working"  # on a machine
    READY = "ready"  # in an output buffer, or parked in a store
    FINISHED = "finished"
    CANCELLED = "cancelled"
    LOST = "lost"


ENDED = frozenset({Stage.FINISHED, Stage.CANCELLED, Stage.LOST})
_BEFORE_ITS_OPERATION_ENDS = (Stage.QUEUED, Stage.WORKING)

STORED_FIELDS = (
    *("number", "submitted", "station", "priority", "due", "stage", "since", "arrived", "step"),
    *("destination", "vehicle", "has_place", "cancelled", "held"),
)
ORDER_FIELDS = ("order", "order_cancelled", "surplus")  # stored only for a part of an order
OPTIONAL_FIELDS = ("awaits_load", "called", "reworks", "scrap_end")  # stored only while they are set


@stored(*STORED_FIELDS, *ORDER_FIELDS, *OPTIONAL_FIELDS)
@dataclass(eq=False, slots=True)
class Job:
    mark: Mark
    id: str
    product: Product
    routing: Routing
    number: int  # in order of arrival
    submitted: float
    station: str  # where it is; while carried, where it came from
    priority: int = 0
    due: float | None = None
    stage: Stage = Stage.WAITING
    since: float = 0.0  # when it reached this stage
    arrived: float = 0.0  # when it joined its station's queue
    step: int = 0  # operations done, so also the index of the one that it needs next or is having
    destination: str | None = None  # set from when a move is admitted until the job is there
    vehicle: str | None = None
    has_place: bool = False  # a place in the destination's input is kept for it
    listed: bool = False  # the destination has echoed a work list that names it
    cancelled: bool = False
    leaving: bool = False  # it is cancelled or scrap, and its routing's end can be reached from where it is
    held: str | None = None  # why it waits for a person
    order: str = ""  # the order that it is a part of
    order_cancelled: bool = False  # it was cancelled with all that was left of its order
    surplus: bool = False  # it was cancelled only since its order asked for less, so it may be taken back
    awaits_load: bool = False  # it starts from a store, and another job has yet to bring its load there
    called: bool = False  # its station has been told to start it next
    reworks: int = 0
    scrap_end: str | None = None  # it is scrap, and goes there

    @property
    def next_step(self) -> int:
        """The operation for which it will leave the station where it is."""
        return len(self.routing.operations) if self.leaving else self.step_on_routing

    @property
    def step_on_routing(self) -> int:
        """The same, had it not been cancelled."""
        return self.step + 1 if self.stage in _BEFORE_ITS_OPERATION_ENDS else self.step

    @property
    def detours(self) -> bool:
        """It is bound for a station that does not do its next step, such as a store that it is parked in."""
        return self.destination is not None and self.destination not in self.routing.stations(self.next_step)

    @property
    def family(self) -> str:
        """For the operation that it needs next, or is having."""
        return self.routing.details_of(self.step).family

    @property
    def awaits_result(self) -> bool:
        """Where it goes next depends on how its present operation turns out."""
        unfinished = self.stage in _BEFORE_ITS_OPERATION_ENDS and not self.leaving
        return unfinished and self.routing.details_of(self.step).rework is not None

    def work_time(self, station: str) -> float:
        """Seconds that the station takes for the operation that this job needs next, or is having."""
        return self.routing.work_time(self.step, station)
