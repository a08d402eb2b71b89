"""The physical part of each job, and where it really is."""

from dataclasses import dataclass
from enum import StrEnum

from controller.model.plant import Product


class Fate(StrEnum):
    FINISHED = "finished"
    UNFINISHED = "unfinished"  # it reached a sink with operations left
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
