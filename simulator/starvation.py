"""Finds starved jobs, from the simulator's own truth.

A job is starved if all of this holds at every look, for longer than the bound: it lies where it can be
picked, a vehicle that could carry it stands idle, each operation that it still needs has a sound machine
with no work, and its sink has room. That is no violation, since a policy may hold jobs on purpose.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from controller.model.plant import Product
from controller.model.roadmap import Roadmap, roadmaps
from simulator.faults import VirtualVehicle
from simulator.floor import Floor
from simulator.machine import VirtualMachine
from simulator.parts import Workpiece
from simulator.stations import VirtualSink, VirtualSource, VirtualStation

if TYPE_CHECKING:  # a benchmark runs this file on the release's plant, which has no gates
    from simulator.gates import VirtualGate

# The bound is this, plus twice the longest drive to the job: the referee cannot tell who is coming for it.
STARVED_AFTER = 900.0
MOST_LISTED = 100
_WELL_CHARGED = 80.0
_LOOKED_AT = 200  # of the jobs at each source, for those that bring their own routing

_Queue = tuple[str, str, str, int]  # station, product, its operations, and step


@dataclass(frozen=True, slots=True)
class Starved:
    job: str
    product: str
    station: str
    t: float  # when it passed the bound
    seconds: float  # the bound

    def __str__(self) -> str:
        since = self.t - self.seconds
        return f"job {self.job} ({self.product}) at {self.station}, from {since:.0f} s to {self.t:.0f} s"


class Starvation:
    def __init__(
        self, floor: Floor, stations: Mapping[str, VirtualStation], vehicles: Mapping[str, VirtualVehicle]
    ) -> None:
        self.starved: dict[str, Starved] = {}
        self._floor = floor
        self._stations = stations
        self._vehicles = vehicles
        self.gates: Collection[VirtualGate] = ()
        self._machines = {name: each for name, each in stations.items() if isinstance(each, VirtualMachine)}
        self._worked = dict.fromkeys(self._machines, 0.0)
        self._could_move_since: dict[_Queue, float] = {}
        self._done_since: dict[
            Workpiece, tuple[int, float]
        ] = {}  # in an output: its step, and when first seen
        self._roadmaps: dict[str, Roadmap] = {}

    def look(self) -> None:
        now, before = self._floor.env.now, self._could_move_since
        free = self._machines_without_work(now)
        self._could_move_since = {}
        self._done_since = {
            part: seen if (seen := self._done_since.get(part)) and seen[0] == part.step else (part.step, now)
            for machine in self._machines.values()
            for part in machine.output
        }
        vehicles = self._vehicles.values()
        # A failed vehicle or gate may stand in the way, and the referee does not work out routes.
        faulty = any(each.faulty for each in vehicles) or any(gate.faulty for gate in self.gates)
        idle = [] if faulty else list(filter(_stands_idle, vehicles))
        if not idle or len(self.starved) >= MOST_LISTED:
            return
        queues = {(at, spec.name, str(spec.operations), step): spec for at, spec, step in self._queues()}
        for key, spec in queues.items():
            station, product, _, step = key
            if self._is_wanted(spec, step, free) and any(each.spec.type.carries(product) for each in idle):
                since = self._could_move_since[key] = before.get(key, now)
                if now - since > STARVED_AFTER:
                    self._list(self._stations[station], spec, step, since, idle, free)

    def _machines_without_work(self, now: float) -> set[str]:
        """Since the last look, so that a short operation between two looks counts as work."""
        before, self._worked = (
            self._worked,
            {name: each.busy.total(now) for name, each in self._machines.items()},
        )
        return {
            name
            for name, machine in self._machines.items()
            if self._worked[name] == before[name] and not (machine.working or machine.input or machine.faulty)
        }

    def _queues(self) -> Iterator[tuple[str, Product, int]]:
        listed = self._floor.plant.products
        for name, source in self._stations.items():
            if isinstance(source, VirtualSource) and not (source.faulty or source.external):
                yield from ((name, product, 0) for product in listed.values() if product.source == name)
                for part in islice(self._within_reach(source), _LOOKED_AT):
                    if part.product is not None and part.product.name not in listed:
                        yield name, part.product, 0
        for name, machine in self._machines.items():
            for part in self._within_reach(machine) if not machine.faulty else ():
                if part.product is not None:
                    yield name, part.product, part.step

    def _is_wanted(self, product: Product, step: int, free: set[str]) -> bool:
        sink = self._stations.get(product.sink)
        # Whether a store has a load to give or room to take is a matter of the controller's record.
        if not isinstance(sink, VirtualSink) or self._stations[product.source].spec.kind == "store":
            return False
        if sink.faulty or sink.external or len(sink.held) >= sink.spec.places:
            return False
        return all(not free.isdisjoint(operation) for operation in product.operations[step:])

    def _list(
        self,
        station: VirtualStation,
        product: Product,
        step: int,
        since: float,
        idle: list[VirtualVehicle],
        free: set[str],
    ) -> None:
        now = self._floor.env.now
        alike = [
            part for part in self._within_reach(station) if part.product == product and part.step == step
        ]
        if not alike:
            return
        onward = (
            free.intersection(product.operations[step]) if step < len(product.operations) else {product.sink}
        )
        bound = STARVED_AFTER + 2 * self._longest_drive(station, product, onward, idle)
        for part in alike:
            there_since = self._done_since[part][1] if part.started else part.arrived
            if now - max(since, there_since) > bound and len(self.starved) < MOST_LISTED:
                self.starved.setdefault(part.id, Starved(part.id, product.name, station.name, now, bound))

    def _longest_drive(
        self, station: VirtualStation, product: Product, onward: set[str], idle: list[VirtualVehicle]
    ) -> float:
        """From anywhere to the job. Infinite if no idle vehicle has the lanes for its move."""
        plant, pick = self._floor.plant, station.spec.pick or ""
        self._roadmaps = self._roadmaps or roadmaps(plant)
        drops = [plant.stations[name].drop or "" for name in onward]
        drives = []
        for vehicle in idle:
            roadmap = self._roadmaps[vehicle.spec.type.name]
            trips = (roadmap.travel_time(pick, drop) + roadmap.travel_time(drop, pick) for drop in drops)
            there = roadmap.travel_time(vehicle.last_node or vehicle.spec.start, pick)
            if vehicle.spec.type.carries(product.name) and there + min(trips) < math.inf:
                drives.append(max(time for time in roadmap.times_to(roadmap.index[pick]) if time < math.inf))
        return max(drives, default=math.inf)

    def _within_reach(self, station: VirtualStation) -> Iterator[Workpiece]:
        if isinstance(station, VirtualSource):
            return islice(station.queue.values(), station.spec.output_buffer)
        assert isinstance(station, VirtualMachine)
        return islice(station.output, None if station.spec.reports_jobs else 1)


def _stands_idle(vehicle: VirtualVehicle) -> bool:
    """One that is low on charge may be charging, or waiting to."""
    if vehicle.deck.load or vehicle.holds or vehicle.handling or vehicle.order.active:
        return False
    return vehicle.battery.read() >= _WELL_CHARGED
