"""What is known of one vehicle."""

from dataclasses import dataclass, field

from controller.commands import Action, Ask, Drive
from controller.events import VehicleReported
from controller.model.plant import Vehicle
from controller.state.freshness import Freshness
from controller.state.job import Job


@dataclass(eq=False, slots=True)
class Order:
    """The order that a vehicle has, or has been sent."""

    last: Drive  # the newest message of it
    previous: str  # the order id that the vehicle showed before this one
    passed: int = 0  # index of the last node that it has reported
    accepted: bool = False  # some report has shown this order
    echoed: bool = False  # some report has shown its newest update
    sent_at: float = 0.0
    sends: int = 1

    @property
    def end(self) -> int:
        """Index of the last released node."""
        return self.last.first_index + len(self.last.base) - 1


@dataclass(eq=False, slots=True)
class Question:
    """An instant action that has not ended."""

    ask: Ask
    sent_at: float
    sends: int = 1
    seen: bool = False


@dataclass(eq=False, slots=True)
class VehicleState:
    spec: Vehicle
    job: Job | None = None
    report: VehicleReported | None = None
    trouble: str | None = "has not reported yet"  # why it cannot be commanded
    in_service: bool = True
    paused: bool = False  # by an operator; the fleet can be paused besides
    removed: bool = False

    # Where it goes while it has no job.
    standby: str | None = None  # the station that the policy has sent it to
    charger: str | None = None
    must_charge: bool = False
    charge_stop_due: bool = True  # it has not been asked to stop since it began charging
    idle_since: float = 0.0
    drain: float = 0.0  # percent for a second of driving, as learnt
    fallen: float = 0.0  # percent, and seconds driven, since the drain was last learnt
    driven: float = 0.0
    charge_attempts: int = 0  # in a row, without its starting to charge
    dead_charger: str | None = None  # where it last failed to

    # The errand under way.
    goal: str | None = None
    goal_is_firm: bool = False  # it stops there to pick or drop; otherwise it only waits there
    no_way: str | None = None  # why it has no route to where it should go
    cut_off: bool = False  # by a closed lane or a frozen vehicle
    no_way_since: float = 0.0
    retry_at: float = 0.0
    park_at: float = 0.0
    reconsider_at: float = 0.0
    action: Action | None = None  # sent, and its outcome not yet known
    failures: int = 0
    permit_from: str | None = None
    permit_asked_at: float | None = None
    stray_load: bool = False  # it reports a load that is no job of ours
    load_differs_since: float | None = None

    # The link.
    order: Order | None = None
    questions: dict[str, Question] = field(default_factory=dict)
    resetting: bool = False  # its order is being cancelled, and where it ends up is not yet known
    resets: int = 0  # since it last made progress
    located: bool = False  # it is within its released track
    off_track: bool = False
    too_close_to: list[str] = field(default_factory=list)
    stalled: bool = False
    refusal: str = ""  # its own words, when it last refused an order
    rest_until: float = 0.0  # after refusing several orders in a row, it is left alone this long
    ahead: int = 0  # nodes that it has reported, though its body may still be short of the last
    start_offset: float = 0.0
    online: bool = True
    heard_at: float | None = None
    freshness: Freshness = field(default_factory=Freshness)
    prompted_at: float = 0.0
    moved_at: float = 0.0
    held_by_us: bool = False  # it has been asked to pause, and has not been seen to resume
    pause_asked: bool | None = None  # the last request: to pause, or to resume
    pause_asked_at: float = 0.0
    max_nodes: int | None = None
    min_order_interval: float = 0.0
    ordered_at: float | None = None

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def charge(self) -> float:
        return self.report.charge if self.report else 100.0
