"""The virtual plant. Its devices take the core's commands and answer with the core's events."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from statistics import fmean

from simpy import Environment

from adapters.files.plant_file import Breakdowns, PlantFile
from controller.commands import Ask, Command, Drive, JobUpdate, Operate, Process
from controller.errors import InputError
from controller.events import Event, VehicleReported
from controller.model.plant import Plant, StationKind
from simulator.collisions import Space
from simulator.crossings import Crossings
from simulator.external import ExternalVehicle
from simulator.faults import VirtualVehicle
from simulator.floor import Floor, Trace
from simulator.gates import VirtualDoor, VirtualGate, VirtualLift
from simulator.habits import TIDY, draw_habits
from simulator.handling import Deck
from simulator.intake import Arrival, Intake
from simulator.machine import ExternalMachine, VirtualMachine
from simulator.referee import WATCH_EVERY, Referee
from simulator.starvation import Starvation
from simulator.stations import VirtualSink, VirtualSource, VirtualStation, VirtualStore
from simulator.stretches import Track
from simulator.summary import Summary

_STATIONS: dict[StationKind, type[VirtualStation]] = {
    StationKind.SOURCE: VirtualSource,
    StationKind.MACHINE: VirtualMachine,
    StationKind.SINK: VirtualSink,
    StationKind.STORE: VirtualStore,
}


class World:
    """Call `start`, then `advance` and `deliver` in turn. Times are plant seconds from 0.

    `emit` is called from within those, and must queue its event rather than call back.
    `jobs` is a number of arrivals, a list of them, or None for an endless stream.
    `external` names the devices that are real. `lag` is how late the news of a job may be.
    """

    def __init__(
        self,
        plant_file: PlantFile,
        emit: Callable[[Event], None],
        *,
        seed: int = 0,
        jobs: int | Sequence[Arrival] | None = None,
        job_prefix: str = "",
        warmup: float = 0.0,
        traffic: bool = True,
        external: Collection[str] = (),
        lag: float = 0.0,
        trace: Trace | None = None,
    ) -> None:
        self.plant = plant = plant_file.plant
        _check_names(plant, external)
        self.env = Environment(0.0)
        self.referee = Referee(self.env, plant, lag)
        if external:
            self.referee.patience = math.inf  # a real device may be working without the referee seeing it
        space = Space(_cell_size(plant), self.referee.touched) if traffic else None
        self.floor = floor = Floor(
            self.env, plant, plant_file.simulation, seed, emit, self.referee, space, trace, warmup
        )
        if plant.layout.gates:
            floor.crossings = Crossings(plant, self.referee)
        self.stations: dict[str, VirtualStation] = {}
        for name, station in plant.stations.items():
            real_machine = name in external and station.kind is StationKind.MACHINE
            self.stations[name] = (ExternalMachine if real_machine else _STATIONS[station.kind])(
                floor, station
            )
            self.stations[name].external = name in external
        self.machines = {name: s for name, s in self.stations.items() if isinstance(s, VirtualMachine)}
        self.sources = {name: s for name, s in self.stations.items() if isinstance(s, VirtualSource)}
        self.sinks = {name: s for name, s in self.stations.items() if isinstance(s, VirtualSink)}
        self.intake = Intake(floor, self.sources, jobs, job_prefix)

        tracks = {name: Track(floor, kind) for name, kind in plant.vehicle_types.items()}
        self.vehicles: dict[str, VirtualVehicle] = {}
        self.external_vehicles: dict[str, ExternalVehicle] = {}
        for name, spec in plant.vehicles.items():
            deck = Deck(floor, spec, self.stations, self.intake)
            if name in external:
                self.external_vehicles[name] = ExternalVehicle(floor, spec, deck)
            else:
                habits = floor.simulation.habits.get(name, TIDY) or draw_habits(
                    floor.stream("habits", name), spec.type
                )
                self.vehicles[name] = VirtualVehicle(
                    floor, spec, tracks[spec.type.name], deck, not (traffic or floor.crossings), habits
                )
        self.gates: dict[str, VirtualGate] = {
            **{name: VirtualDoor(floor, door) for name, door in plant.layout.doors.items()},
            **{name: VirtualLift(floor, lift, self.vehicles) for name, lift in plant.layout.lifts.items()},
        }
        for name, gate in self.gates.items():
            gate.external = name in external
        self._starvation = Starvation(floor, self.stations, self.vehicles)
        self._starvation.gates = list(self.gates.values())
        self._at_warmup = self._totals()

    @property
    def now(self) -> float:
        return self.env.now

    @property
    def next_time(self) -> float:
        """When something next happens of its own accord."""
        return self.env.peek()

    @property
    def finished(self) -> int:
        """Jobs finished so far, warm-up included."""
        return self.floor.finished

    @property
    def done(self) -> bool:
        """Every job has arrived and left."""
        return not self.floor.parts and self.intake.exhausted

    def start(self) -> None:
        """Every device announces itself, and jobs begin to arrive."""
        floor = self.floor
        for vehicle in self.vehicles.values():
            vehicle.announce()
            self._schedule_breakdowns(vehicle, floor.simulation.vehicle_breakdowns)
        for station in self.stations.values():
            station.report()
        for gate in self.gates.values():
            gate.report()
        for machine in self.machines.values():
            self._schedule_breakdowns(machine, floor.simulation.machine_breakdowns)
        self.intake.start()
        floor.later(floor.warmup, self._end_warmup)
        floor.later(WATCH_EVERY, self._check_for_standstill)

    def advance(self, until: float) -> None:
        env = self.env
        if until > env.now:
            env.timeout(until - env.now)
        while env.peek() <= until:
            env.step()

    def deliver(self, command: Command) -> None:
        """Hand a command to its device. One that is for no device is ignored."""
        if isinstance(command, Drive):
            vehicle = self.vehicles.get(command.vehicle) or self.external_vehicles[command.vehicle]
            vehicle.drive(command)
        elif isinstance(command, Process):
            self.stations[command.station].process(command)
        elif isinstance(command, Operate):
            self.gates[command.gate].operate(command)
        elif isinstance(command, JobUpdate):
            self.intake.update(command)
        elif isinstance(command, Ask) and command.vehicle in self.vehicles:
            self.vehicles[command.vehicle].ask(command)

    def observe(self, report: VehicleReported) -> None:
        """Take note of a real vehicle's state. Its orders must be passed to `deliver` too."""
        self.external_vehicles[report.vehicle].observe(report)

    def heartbeat(self) -> None:
        """Every device reports, and submissions without an answer are repeated."""
        for vehicle in self.vehicles.values():
            vehicle.report()
        for station in self.stations.values():
            station.report()
        for gate in self.gates.values():
            gate.report()
        self.intake.resend()

    def end_run(self) -> None:
        """Write what the trace still lacks."""
        for gate in self.gates.values():
            gate.end_run()

    def summary(self) -> Summary:
        """The figures so far. It may be called at any time."""
        floor, now = self.floor, self.now
        for vehicle in self.vehicles.values():
            if vehicle.drivetrain.body:
                vehicle.drivetrain.body.judge(now)
        self.referee.settle_disputes()
        seconds = max(0.0, now - floor.warmup)
        rates = {
            key: (total - self._at_warmup[key]) / seconds if seconds else 0.0
            for key, total in self._totals().items()
        }
        machines = {name: rates["machine", name] for name in self.machines}
        vehicles = {name: rates["vehicle", name] for name in self.plant.vehicles}
        driven, loaded = rates["metres", "all"], rates["metres", "loaded"]
        lead_times = sorted(floor.lead_times)
        return Summary(
            plant=self.plant.name,
            hours=seconds / 3600,
            jobs_finished=len(lead_times),
            jobs_per_hour=len(lead_times) * 3600 / seconds if seconds else 0.0,
            finished_by_product=dict.fromkeys(self.plant.products, 0) | floor.finished_by_product,
            machine_utilisation=_mean(machines.values()),
            vehicle_utilisation=_mean(vehicles.values()),
            utilisation_by_machine=machines,
            utilisation_by_vehicle=vehicles,
            lead_time_mean=fmean(lead_times) if lead_times else None,
            lead_time_p95=lead_times[math.ceil(0.95 * len(lead_times)) - 1] if lead_times else None,
            work_in_progress=rates["jobs", "in progress"],
            jobs_waiting=sum(len(source.queue) for source in self.sources.values()),
            empty_driving_share=max(0.0, 1 - loaded / driven) if driven else 0.0,
            jobs_scrapped=floor.scrapped,
            reworks=floor.reworks,
            violations=list(self.referee.violations),
            starved=list(self._starvation.starved.values()),
            jobs_late=floor.late,
        )

    def _totals(self) -> dict[tuple[str, str], float]:
        now = self.now
        metres = [vehicle.metres() for vehicle in self.vehicles.values()]
        return {
            **{("machine", name): machine.busy.total(now) for name, machine in self.machines.items()},
            **{("vehicle", name): vehicle.busy.total(now) for name, vehicle in self.vehicles.items()},
            **{("vehicle", name): real.busy.total(now) for name, real in self.external_vehicles.items()},
            ("jobs", "in progress"): self.floor.in_progress.total(now),
            ("metres", "all"): sum(driven for driven, _ in metres),
            ("metres", "loaded"): sum(loaded for _, loaded in metres),
        }

    def _end_warmup(self) -> None:
        self._at_warmup = self._totals()

    def _schedule_breakdowns(self, device: VirtualVehicle | VirtualMachine, rates: Breakdowns | None) -> None:
        if rates is None:
            return
        luck = self.floor.stream("breakdowns", type(device).__name__, device.name)

        def fail() -> None:
            repair = luck.expovariate(1.0) * rates.mean_repair
            device.break_down(repair)
            self.floor.later(repair + luck.expovariate(1.0) * rates.mean_uptime, fail)

        self.floor.later(luck.expovariate(1.0) * rates.mean_uptime, fail)

    def _check_for_standstill(self) -> None:
        floor, vehicles = self.floor, self.vehicles.values()
        stations: list[VirtualStation | VirtualGate] = [*self.stations.values(), *self.gates.values()]
        if not (floor.taken or any(v.faulty for v in vehicles) or any(s.faulty for s in stations)):
            working = (
                any(machine.busy.level for machine in self.machines.values())
                or any(sink.clearing for sink in self.sinks.values())
                or any(vehicle.handling for vehicle in vehicles)
            )
            moving = any(vehicle.drivetrain.moving or vehicle.battery.filling for vehicle in vehicles)
            loads = {vehicle.name: vehicle.deck.load.id for vehicle in vehicles if vehicle.deck.load}
            self.referee.watch(floor.open_jobs, working, moving, loads)
        self._starvation.look()
        self.referee.settle_disputes()
        floor.later(WATCH_EVERY, self._check_for_standstill)


def _mean(shares: Iterable[float]) -> float:
    return min(1.0, fmean(list(shares) or [0.0]))


def _cell_size(plant: Plant) -> float:
    lengths = sorted(edge.length for edge in plant.layout.edges.values()) or [1.0]
    radii = [kind.radius for kind in plant.vehicle_types.values()]
    return max(2 * lengths[len(lengths) // 2], 6 * max(radii, default=1.0), 0.1)


def _check_names(plant: Plant, external: Collection[str]) -> None:
    devices = [*plant.vehicles, *plant.stations, *plant.layout.gates]
    for name in external:
        if name not in devices:
            raise InputError(
                f"{plant.name} has no vehicle or station {name!r}; use one of {', '.join(devices)}"
            )
