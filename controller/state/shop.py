"""All live state, and the notes of what must be looked at before an event is done with."""

from controller.commands import Command
from controller.model.flows import Flows
from controller.model.plant import Plant
from controller.model.roadmap import roadmaps
from controller.settings import Settings
from controller.state.alarms import Alarms
from controller.state.job import Job
from controller.state.job_book import JobBook
from controller.state.station import StationState
from controller.state.timers import Timer, Timers
from controller.state.vehicle import VehicleState
from controller.traffic.base import Traffic


class Shop:
    def __init__(self, plant: Plant, settings: Settings, traffic: type[Traffic]) -> None:
        self.plant = plant
        self.settings = settings
        self.types = plant.vehicle_types
        self.roadmaps = roadmaps(plant)
        self.flows = Flows(plant, self.roadmaps)
        self.traffic = traffic(plant, self.roadmaps, settings)
        self.stations = {name: StationState(spec) for name, spec in plant.stations.items()}
        self.vehicles = {name: VehicleState(spec) for name, spec in plant.vehicles.items()}
        self.jobs = JobBook(plant)
        self.fleet_paused = False
        self.closed_lanes: set[tuple[str, str]] = set()  # each with its nodes in sorted order
        # Vehicles that may be anywhere. While there are any, nothing is released.
        self.unaccounted: set[str] = set()
        self.roll_called = False
        self.holds: dict[str, str] = {}  # the policy's reasons, by job or station

        self.now = 0.0
        self.epoch = 0
        self.timers = Timers()
        self.outbox: list[Command] = []
        self.alarms = Alarms(self.outbox)
        self._ids = 0

        # Dictionaries serve as sets that keep their order, so that a replay takes the same turns.
        self.dispatch_due = False
        self.vehicle_freed = False
        self.to_steer: dict[str, bool] = {}  # False: its errand stands, but it may take more track
        self.to_update: dict[str, None] = {}  # stations whose work list must go out
        self.changed_jobs: dict[str, None] = {}
        self.changed_vehicles: dict[str, None] = {}
        self.changed_plant = False

    def new_id(self) -> str:
        """Digits only, and short, because some vehicles take nothing else."""
        self._ids += 1
        return f"{self.epoch + 10**9}{self._ids}"

    def alarm(self, code: str, subject: str, text: str | None) -> None:
        self.alarms.set(code, subject, text, self.now)

    def changed(self, thing: Job | VehicleState) -> None:
        """Its stored record is out of date."""
        if isinstance(thing, Job):
            self.changed_jobs[thing.id] = None
        else:
            self.changed_vehicles[thing.name] = None

    def steer(self, vehicle: VehicleState, at: float | None = None) -> None:
        """Look again at what the vehicle should do, now or at a later time."""
        if at is None:
            self.to_steer[vehicle.name] = True
        else:
            self.timers.set(Timer.STEER, vehicle.name, at)

    def waits_until(self, vehicle: VehicleState, time: float) -> bool:
        """Whether the time is still to come. A vehicle has one timer, so each look must set it again."""
        if self.now < time:
            self.steer(vehicle, time)
        return self.now < time

    def steer_all(self) -> None:
        for vehicle in self.vehicles.values():
            vehicle.retry_at = 0.0
            self.steer(vehicle)
        self.dispatch_due = True

    def account_for(self, vehicle: VehicleState) -> None:
        """It is found, or has been waited for long enough."""
        if vehicle.name in self.unaccounted:
            self.unaccounted.remove(vehicle.name)
            if not self.unaccounted:
                self.steer_all()

    def is_idle(self, vehicle: VehicleState) -> bool:
        return (
            vehicle.job is None
            and vehicle.trouble is None
            and vehicle.action is None
            and vehicle.in_service
            and not (vehicle.must_charge or vehicle.stray_load or self.fleet_paused)
        )
