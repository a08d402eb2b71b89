"""All that a plant file holds. The controller is given `plant` and `control` only."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from adapters.files.habits import Habits
from adapters.plc.tag_map import TagMap
from adapters.vda5050.profile import Profile
from controller.model.plant import Plant
from controller.settings import Settings


@dataclass(frozen=True, slots=True)
class Stops:
    probability: float  # for each edge driven
    mean_time: float


@dataclass(frozen=True, slots=True)
class Breakdowns:
    mean_uptime: float
    mean_repair: float


@dataclass(frozen=True, slots=True)
class Failures:
    """The shares of a machine's operations that turn out so."""

    scrap: float = 0.0
    rework: float = 0.0  # of those operations whose routing has a way back


@dataclass(frozen=True, slots=True)
class MixChange:
    at: float
    mix: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Simulation:
    arrivals_per_hour: float = 0.0
    mix: Mapping[str, float] = field(default_factory=dict)  # weights; empty: all products alike
    mix_changes: tuple[MixChange, ...] = ()
    stops: Stops | None = None
    speed_error: float = 0.0  # each edge is driven up to this fraction slower or faster
    drain_error: float = 0.0  # batteries drain this fraction faster than their type says
    start_charge: float = 100.0
    sink_time: float = 0.0  # a sink with a limited buffer takes this long to clear a place
    machine_breakdowns: Breakdowns | None = None
    vehicle_breakdowns: Breakdowns | None = None
    habits: Mapping[str, Habits | None] = field(default_factory=dict)  # by vehicle; None: drawn by seed
    time_variation: float = 0.0  # the standard deviation of an operation's time, as a share of its mean
    time_factors: Mapping[str, float] = field(default_factory=dict)  # by machine: its real time to the file's
    failures: Mapping[str, Failures] = field(default_factory=dict)  # by machine


@dataclass(frozen=True)
class PlantFile:
    plant: Plant
    control: Settings = field(default_factory=Settings)
    simulation: Simulation = field(default_factory=Simulation)
    vda5050: Mapping[str, Profile] = field(default_factory=dict)  # for each vehicle type that has one
    plc: Mapping[str, TagMap] = field(default_factory=dict)  # for each station that has one
    warnings: tuple[str, ...] = ()  # such as what a LIF layout holds that is not honoured
