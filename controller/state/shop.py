"""All live state, and the notes of what must be looked at before an event is done with."""

from collections.abc import Hashable

from controller.commands import Command
from controller.model.flows import Flows
from controller.model.plant import Plant
from controller.model.ranges import Ranges
from controller.model.roadmap import roadmaps
from controller.settings import Settings
from controller.state.alarms import Alarms
from controller.state.gate import GateState
from controller.state.job import Job
from controller.state.job_book import JobBook
from controller.state.reach import Reach
from controller.state.station import StationState
from controller.state.store import Stock
from controller.state.stored import Mark, Unsaved
from controller.state.stranded import is_cut_off
from controller.state.timers import Timer, Timers
from controller.state.vehicle import VehicleState
from controller.traffic.base import Traffic


class Shop:
    def __init__(self, plant: Plant, settings: Settings, traffic: type[Traffic]) -> None:
        self.unsaved: Unsaved = {}
        self.mark = Mark(self.unsaved, "plant")
        self.plant = plant
        self.settings = settings
        self.types = plant.vehicle_types
        self.roadmaps = roadmaps(plant)
        self.flows = Flows(plant, self.roadmaps)
        self.ranges = Ranges(plant, self.roadmaps, settings.battery_reserve)
        self.traffic = traffic(plant, self.roadmaps, settings)
        self.stations = {
            name: StationState(
                self.mark,
                name,
                spec,
                Stock(Mark(self.unsaved, "store", name)) if spec.keeps else None,
                Mark(self.unsaved, "machine", name) if spec.processes else None,
            )
            for name, spec in plant.stations.items()
        }
        self.machines = [station for station in self.stations.values() if station.spec.processes]
        self.has_one_place_machines = any(machine.spec.has_one_place for machine in self.machines)
        self.verdicts: dict[Hashable, bool] = {}  # of the guard's search, which only such machines need
        self.vehicles = {name: VehicleState(spec, self.unsaved) for name, spec in plant.vehicles.items()}
        self.gates = {name: GateState(self.mark, name, spec) for name, spec in plant.layout.gates.items()}
        self.jobs = JobBook(plant)
        self.reach = Reach(self.traffic, self.flows, self.ranges, self.stations, self.vehicles)
        self.fleet_paused = False
        self.evacuating = False
        self.evacuation_inputs: dict[str, None] = {}  # the devices whose last report called for it
        self.closed_lanes: frozenset[tuple[str, str]] = frozenset()  # each with its nodes in sorted order
        # Vehicles that may be anywhere. While there are any, nothing is released.
        self.unaccounted: set[str] = set()
        self.roll_called = False
        self.policy_reasons: dict[str, str] = {}  # why it leaves a job, or a station's jobs, where they are
        self.policy_ends: dict[str, float] = {}  # when it plans jobs to end, until it says otherwise
        self.neglected: dict[Job, float] = {}  # seconds for which each has waited with no need to

        self.now = 0.0
        self.epoch = 0
        self.timers = Timers()
        self.outbox: list[Command] = []
        self.alarms = Alarms(self.outbox, self.mark)
        self._ids = 0

        # Dictionaries serve as sets that keep their order, so that a replay takes the same turns.
        self.dispatch_due = False
        self.vehicle_freed = False
        self.to_steer: dict[str, bool] = {}  # False: its goal stands, and it only needs more track
        self.to_update: dict[str, None] = {}  # stations whose work list must go out
        self.gates_to_update: dict[str, None] = {}

    def new_id(self) -> str:
        """Digits only, and short, because some vehicles take nothing else."""
        self._ids += 1
        return f"{self.epoch + 10**9}{self._ids}"

    def alarm(self, code: str, subject: str, text: str | None) -> None:
        self.alarms.set(code, subject, text, self.now)

    def steer(self, vehicle: VehicleState, at: float | None = None) -> None:
        """Look again at what the vehicle should do, now or at a later time."""
        if at is None:
            self.to_steer[vehicle.name] = True
        else:
            self.timers.set(Timer.STEER, vehicle.name, at)

    def retry(self, vehicle: VehicleState) -> None:
        """Look again now, and search at once for a route that it could not get before."""
        vehicle.goal.retry_from()
        self.steer(vehicle)

    def waits_until(self, vehicle: VehicleState, time: float) -> bool:
        """Whether the time is still to come. A vehicle has one timer, so each look must set it again."""
        if self.now < time:
            self.steer(vehicle, time)
        return self.now < time

    def steer_all(self) -> None:
        for vehicle in self.vehicles.values():
            self.retry(vehicle)
        self.dispatch_due = True

    def account_for(self, vehicle: VehicleState) -> None:
        """Stop holding up the fleet for this vehicle: it is found, or we have waited long enough."""
        if vehicle.name in self.unaccounted:
            self.unaccounted.remove(vehicle.name)
            if not self.unaccounted:
                self.steer_all()

    def is_cut_off(self, vehicle: VehicleState, node: str | None) -> bool:
        return is_cut_off(self.traffic, vehicle, node)

    def is_idle(self, vehicle: VehicleState) -> bool:
        """It can work, and can be given a job now."""
        return (
            vehicle.job is None
            and vehicle.can_work
            and vehicle.link.action is None
            and not (vehicle.power.must_charge or vehicle.load.stray or self.fleet_paused or self.evacuating)
        )
