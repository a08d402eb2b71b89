"""The next stretch of a running shop as plain data. Times are seconds from now.

Stations are numbered with the machines first. Nothing here loads the compiled search.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

NO_WAY = 1e7
ANY_VEHICLE = -1
NOT_DUE = 1e12


class Machine(NamedTuple):
    input: int
    output: int
    reach: int  # from how many of the output's places a job can be picked
    requeues: bool  # it takes a job back with no vehicle


@dataclass(frozen=True, eq=False)
class Floor:
    """What stays the same from one window to the next."""

    machines: tuple[Machine, ...]
    loaded: NDArray[Any]  # by vehicle type, origin and destination, with the pick and the drop
    empty: NDArray[Any]
    handling: tuple[float, ...]  # by vehicle type
    setups: NDArray[Any]  # by machine, old family and new. Family 0 is none, and needs no set-up


class Vehicle(NamedTuple):
    kind: int
    free: float
    approach: tuple[float, ...]  # from where it will then be, to each station's pick
    price: float


class Part(NamedTuple):
    """A job in or bound for a machine. One that has been begun has no `work` left but its `end`."""

    arrival: float
    work: float
    family: int
    end: float


class Queue(NamedTuple):
    parts: list[Part]  # in the order in which they come out
    begun: int
    picks: list[float]  # when each of the first parts, for which a vehicle is coming, will be gone
    family: int


class Option(NamedTuple):
    station: int
    work: float
    price: float  # of that work


class Leg(NamedTuple):
    """A move that a job has yet to make, and the operation that follows it."""

    options: tuple[Option, ...]
    family: int


class Earlier(NamedTuple):
    """What the last plan had for a leg."""

    turn: int
    pick: float
    station: int
    vehicle: int  # ANY_VEHICLE unless the search had insisted on one


class Job(NamedTuple):
    station: int  # where it is, or is being taken
    slot: int  # its place in that machine's queue; -1 at any other station
    carriers: int  # a bit for each vehicle type
    legs: tuple[Leg, ...]
    earlier: tuple[Earlier | None, ...]
    due: float
    after: int  # a bit for each job of the window that must enter the shop before it


class Step(NamedTuple):
    """One move of a plan."""

    job: int
    leg: int
    station: int
    vehicle: int  # -1: it needs none
    pick: float
    arrival: float
    insists: bool


@dataclass(frozen=True)
class Window:
    floor: Floor
    queues: list[Queue]
    vehicles: list[Vehicle]
    jobs: list[Job]  # those that wait to enter come first
    machine_prices: list[float]
    trip: float  # a typical one
    cycle: float  # between two finished jobs
    is_all: bool  # no job waits beyond it, so its makespan counts
    tries: int
    seed: int
