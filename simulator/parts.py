"""The physical part of each job, and where it really is."""

from dataclasses import dataclass
from enum import StrEnum

from controller.commands import Work
from controller.events import Result
from controller.model.plant import Product


class Fate(StrEnum):
    FINISHED = "finished"
    UNFINISHED = "unfinished"  # it reached a sink with operations left
    SCRAPPED = "scrapped"
    WITHDRAWN = "withdrawn"  # cancelled or rejected at its source
    TAKEN = "taken"  # a person took it out of the shop


@dataclass(eq=False, slots=True)
class Workpiece:
    id: str
    product: Product | None  # None for a part of no job, which someone has put into a station
    arrived: float
    place: str  # a station or a vehicle
    due: float | None = None  # known if the virtual plant submitted the job itself
    step: int = 0  # operations done
    begun: int | None = None  # the operation last begun on it, at the station where it is
    started: bool = False  # it has left its source
    acknowledged: bool = False
    unseen: bool = False  # it has been in a real machine, so more may be done than `step` says
    attempt: int = 0  # under which that operation was begun
    result: Result | None = None  # of that operation, if it has failed
    reworks: int = 0
    scrap_end: str | None = None  # it is scrap, and belongs there

    def has_begun(self, work: Work) -> bool:
        return (self.begun, self.attempt) == (work.operation, work.attempt)

    @property
    def is_complete(self) -> bool:
        return self.product is not None and (self.unseen or self.step == len(self.product.operations))
