"""What is known of one vehicle, in parts that each have one writer. Its duty is changed here."""

from collections.abc import Mapping
from dataclasses import replace

from controller.commands import Handling
from controller.events import VehicleReported
from controller.model.plant import Station, Vehicle
from controller.state.duty import IDLE, Carrying, Charging, Duty, StandingBy, Stop
from controller.state.goal import Goal
from controller.state.job import Job, Stage
from controller.state.link import REMOVED, Link
from controller.state.stored import Mark, Unsaved, stored
from controller.state.vehicle_parts import (
    UNHEARD,
    Contact,
    Errors,
    InstantActions,
    Load,
    Pause,
    Permit,
    Place,
    Power,
    Trouble,
)


@stored("in_service", "sent_to", "permit")
class VehicleState:
    def __init__(self, spec: Vehicle, unsaved: Unsaved) -> None:
        self.spec = spec
        self.name = spec.name
        self.mark = mark = Mark(unsaved, "vehicle", spec.name)

        self.report: VehicleReported | None = None  # its latest
        self.contact = Contact()
        self.link = Link(mark)
        self.instant_actions = InstantActions()
        self.pause = Pause(mark)
        self.place = Place(mark)

        self.in_service = True
        self.sent_to: str | None = None  # by an operator; it comes before its duty
        self.has_arrived = False  # where it was sent, though it may have given way since
        self.duty: Duty = IDLE
        self.job: Job | None = None  # that of its next stop
        self.idle_since = 0.0
        self.goal = Goal()
        self.load = Load(mark)
        self.permit: Permit | None = None

        self.trouble: Trouble | None = UNHEARD
        self.errors = Errors()
        self.power = Power(mark)

    @property
    def can_work(self) -> bool:
        """It can be commanded and may be given jobs, though it may be busy or charging now."""
        return self.trouble is None and self.in_service and self.sent_to is None

    @property
    def charge(self) -> float:
        return self.report.charge if self.report else 100.0

    @property
    def must_charge(self) -> bool:
        return self.power.must_charge

    @property
    def removed(self) -> bool:
        return self.link.state is REMOVED

    @property
    def no_way(self) -> str | None:
        return self.goal.no_way

    @property
    def stops(self) -> tuple[Stop, ...]:
        return self.duty.stops if isinstance(self.duty, Carrying) else ()

    @property
    def standby(self) -> str | None:
        return self.duty.station if isinstance(self.duty, StandingBy) else None

    @property
    def charger(self) -> str | None:
        return self.duty.charger if isinstance(self.duty, Charging | Carrying) else None

    def set_in_service(self, in_service: bool) -> None:
        self.in_service = in_service

    def send_to(self, node: str | None) -> None:
        self.sent_to, self.has_arrived = node, False
        self.goal.forget()

    def note_arrival(self) -> None:
        self.has_arrived = True

    def carry(self, job: Job, stations: Mapping[str, Station]) -> None:
        """Take on the stops that are left of the job's move."""
        assert job.destination is not None
        pick = Stop(Handling.PICK, job, stations[job.station])
        drop = Stop(Handling.DROP, job, stations[job.destination])
        self.duty, self.job = Carrying((drop,) if job.stage is Stage.CARRIED else (pick, drop)), job

    def come_free(self, now: float) -> None:
        self.duty, self.job, self.idle_since = IDLE, None, now

    def stand_by(self, station: str) -> None:
        self.duty = StandingBy(station)
        self.goal.forget()

    def charge_at(self, charger: str) -> None:
        self.has_arrived = False
        self.duty = (
            replace(self.duty, charger=charger) if isinstance(self.duty, Carrying) else Charging(charger)
        )
        self.goal.forget()

    def stand_down(self) -> None:
        """Give up standing by or charging. Only the ledger takes a job away."""
        self.duty = replace(self.duty, charger=None) if isinstance(self.duty, Carrying) else IDLE
