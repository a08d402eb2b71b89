"""A plant as the controller knows it. How the simulator behaves is no part of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

from controller.errors import InputError
from controller.model.evacuation import Evacuation
from controller.model.job_tag import JobTag
from controller.model.layout import Layout
from controller.model.routing import PLAIN, Details
from controller.model.rules import Load
from controller.model.setups import Setups


class StationKind(StrEnum):
    SOURCE = "source"
    MACHINE = "machine"
    SINK = "sink"
    STORE = "store"


@dataclass(frozen=True, slots=True)
class Station:
    """A place where vehicles pick or drop. The core asks what it can do, never what kind it is."""

    name: str
    kind: StationKind
    drop: str | None = None
    pick: str | None = None
    input_buffer: int | None = None  # None: unlimited
    output_buffer: int | None = None
    handshake: bool = False  # a vehicle loads or unloads only with the station's permit
    reports_jobs: bool = True  # False: it counts occupied places, so its output leaves oldest first
    requeue: bool = True  # it can move a job from its own output back to its input
    job_tags: tuple[JobTag, ...] = ()  # every job that comes here needs an id that these can hold
    store_places: int | None = None  # None: unlimited
    group: str | None = None  # a job may end in any store of a group
    overflow: bool = False  # a job that is in the way elsewhere may be parked here
    batch: int = 1  # it works on up to this many jobs of one family at once
    setups: Setups | None = None
    chooses: bool = False  # it can take any job from its input, and not only the first
    manual: bool = False  # a person works it, and can report from a tablet

    @property
    def gives(self) -> bool:
        """Vehicles can pick here."""
        return self.pick is not None

    @property
    def takes(self) -> bool:
        """Vehicles can drop here."""
        return self.drop is not None

    @property
    def processes(self) -> bool:
        """It works on the parts that it takes, and then gives them back."""
        return self.kind is StationKind.MACHINE

    @property
    def keeps(self) -> bool:
        """A part that is dropped here stays until a job takes it away."""
        return self.kind is StationKind.STORE

    @property
    def starts_jobs(self) -> bool:
        """A job's part can be here before it has been anywhere else."""
        return self.gives and not self.processes

    @property
    def ends_jobs(self) -> bool:
        """A job can end by being dropped here."""
        return self.takes and not self.processes

    @property
    def places(self) -> float:
        """How many jobs it is sure to have room for. A batch may be of one job, so it counts as one."""
        if self.processes:
            return (self.input_buffer or 0) + 1 + (self.output_buffer or 0)
        size = self.store_places if self.keeps else self.input_buffer if self.takes else self.output_buffer
        return math.inf if size is None else size

    @property
    def batch_size(self) -> int:
        """A batch is gathered in the input buffer, so it cannot be larger than that."""
        return min(self.batch, self.input_buffer or 1)

    @property
    def is_called(self) -> bool:
        """It starts no job until it is told which."""
        return self.chooses or self.batch_size > 1

    @property
    def minds_families(self) -> bool:
        return self.setups is not None or self.batch_size > 1

    @property
    def has_one_place(self) -> bool:
        return self.processes and not self.input_buffer and not self.output_buffer

    def setup_time(self, old: str | None, new: str) -> float:
        return self.setups.time(old, new) if self.setups else 0.0

    @property
    def must_report(self) -> bool:
        """A plain source, sink or store needs no PLC, and nor does a bench."""
        if self.processes:
            return self.handshake or not self.manual
        return self.handshake or (self.takes and self.input_buffer is not None)


@dataclass(frozen=True, slots=True)
class Product:
    """A routing with a name. The plant file gives it, or a job brings it: see `transport.py`."""

    name: str
    operations: tuple[Mapping[str, float], ...]  # each maps the machines that can do it to seconds
    source: str
    sink: str  # a station, or a group of stores
    details: tuple[Details, ...] = ()  # of each operation; empty if none has any

    def details_of(self, step: int) -> Details:
        return self.details[step] if step < len(self.details) else PLAIN

    def family(self, step: int) -> str:
        return self.details_of(step).family or self.name


@dataclass(frozen=True, slots=True)
class Battery:
    drive_time: float  # full to empty
    charge_time: float  # empty to full
    standby_time: float | None = None  # full to empty at rest; None: not known
    ceiling: float = 100.0  # percent at which charging is stopped


@dataclass(frozen=True, slots=True)
class Outline:
    """A rectangle, by how far it reaches from the point that the vehicle drives and turns about."""

    front: float
    back: float
    left: float
    right: float

    @classmethod
    def of(cls, length: float, width: float, reference: tuple[float, float] = (0.0, 0.0)) -> "Outline":
        ahead, to_the_left = reference
        return cls(length / 2 - ahead, length / 2 + ahead, width / 2 - to_the_left, width / 2 + to_the_left)

    @property
    def radius(self) -> float:
        return math.hypot(max(self.front, self.back), max(self.left, self.right))


@dataclass(frozen=True, slots=True)
class VehicleType:
    name: str
    speed: float
    length: float
    width: float
    handling_time: float = 0.0  # for one pick or one drop
    acceleration: float | None = None  # None: starts and stops at once
    battery: Battery | None = None  # None: never runs down
    products: frozenset[str] | None = None  # None: carries every product
    horizon: int = 8  # unreleased nodes sent as a forecast
    docking_depth: float = 0.0  # how far a pick, a drop or a charger moves it from the node

    # These follow from the type's `vda5050` settings.
    deviation: float = 0.0  # how far from a node it is told that it may count as there
    charges_on_node: bool = False  # it is told to charge by an order, whatever its factsheet says
    load_id_is_job: bool = False  # any other id that it scans is a wrong load
    clears_finished_orders: bool = False  # an order that leaves its state in good health has been done

    reverses: bool = True
    turns_on_spot: bool = True
    turn_time: float = 0.0  # for a quarter turn on the spot
    reference: tuple[float, float] = (0.0, 0.0)  # from its centre, ahead and to the left
    empty: Outline | None = None  # within the loaded one; None: the same
    load_sets: tuple[tuple[str, str], ...] = ()  # product and load set

    @property
    def radius(self) -> float:
        """The circle that it sweeps when it turns on the spot."""
        ahead, aside = self.reference
        return math.hypot(self.length + 2 * abs(ahead), self.width + 2 * abs(aside)) / 2

    def outline(self, loaded: bool) -> Outline:
        return (not loaded and self.empty) or Outline.of(self.length, self.width, self.reference)

    def load(self, product: str | None) -> Load:
        """What it counts as carrying. A product that is in no load set is a set of its own."""
        return None if product is None else dict(self.load_sets).get(product, product)

    def carries(self, product: str) -> bool:
        return self.products is None or product in self.products


@dataclass(frozen=True, slots=True)
class Vehicle:
    name: str
    type: VehicleType
    start: str
    manufacturer: str = "shopfleet"
    serial: str = ""
    protocol: str = "2.1"
    heading: float | None = None  # on its start node; None where that makes no difference


@dataclass(frozen=True)
class Plant:
    name: str
    layout: Layout
    stations: Mapping[str, Station]
    products: Mapping[str, Product]
    vehicles: Mapping[str, Vehicle]
    evacuation: Evacuation = field(default_factory=Evacuation)

    @property
    def machines(self) -> list[Station]:
        return [station for station in self.stations.values() if station.processes]

    @property
    def can_take_jobs(self) -> bool:
        """It has a place where a job can start, and one where it can end."""
        stations = self.stations.values()
        return any(each.starts_jobs for each in stations) and any(each.ends_jobs for each in stations)

    @cached_property
    def groups(self) -> dict[str, tuple[str, ...]]:
        groups: dict[str, tuple[str, ...]] = {}
        for station in self.stations.values():
            if station.group is not None:
                groups[station.group] = (*groups.get(station.group, ()), station.name)
        return groups

    def ends(self, name: str) -> tuple[str, ...]:
        """The stations that a product's sink stands for."""
        return self.groups.get(name, (name,))

    @property
    def vehicle_types(self) -> dict[str, VehicleType]:
        """The types that the fleet has at least one of."""
        return {vehicle.type.name: vehicle.type for vehicle in self.vehicles.values()}

    def with_first_vehicles(self, count: int) -> "Plant":
        if not 1 <= count <= len(self.vehicles):
            raise InputError(
                f"{count} vehicles asked for, but {self.name} lists {len(self.vehicles)}; "
                f"choose 1 to {len(self.vehicles)}, or add vehicles to the plant file"
            )
        return replace(self, vehicles=dict(list(self.vehicles.items())[:count]))
