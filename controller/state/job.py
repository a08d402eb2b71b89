"""One job, from arrival to exit."""

from dataclasses import dataclass
from enum import StrEnum

from controller.model.plant import Product


class Stage(StrEnum):
    WAITING = "waiting"  # at its source
    CARRIED = "carried"
    QUEUED = "queued"  # in an input buffer
    WORKING = "working"  # on a machine
    READY = "ready"  # in an output buffer
    FINISHED = "finished"
    CANCELLED = "cancelled"
    LOST = "lost"


ENDED = frozenset({Stage.FINISHED, Stage.CANCELLED, Stage.LOST})


@dataclass(eq=False, slots=True)
class Job:
    id: str
    product: Product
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
    leaving: bool = False  # it is cancelled, and its sink can be reached from where it is
    held: str | None = None  # why it waits for a person

    @property
    def next_step(self) -> int:
        """The operation for which it will leave the station where it is."""
        if self.leaving:
            return len(self.product.operations)
        return self.step + (self.stage in (Stage.QUEUED, Stage.WORKING))
