"""What a vehicle is there to do. It has exactly one duty at a time."""

from dataclasses import dataclass

from controller.commands import Handling
from controller.model.plant import Station
from controller.state.job import Job


@dataclass(frozen=True, slots=True)
class Stop:
    kind: Handling
    job: Job
    station: Station

    @property
    def node(self) -> str:
        node = self.station.pick if self.kind is Handling.PICK else self.station.drop
        assert node is not None
        return node


@dataclass(frozen=True, slots=True)
class Idle:
    pass


@dataclass(frozen=True, slots=True)
class StandingBy:
    """The policy has sent it to wait at a station. It can be given a job at any time."""

    station: str


@dataclass(frozen=True, slots=True)
class Charging:
    """On a charger, or on its way to one."""

    charger: str


@dataclass(frozen=True, slots=True)
class Carrying:
    stops: tuple[Stop, ...]  # those still to make, the next one first
    charger: str | None = None  # where it charges first, having had to wait too long with its load


Duty = Idle | StandingBy | Charging | Carrying
IDLE = Idle()
