"""Judges a run from the simulator's own truth. It never reads the controller's state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from simpy import Environment

from controller.commands import JobStatus, Work
from controller.model.plant import Plant, Product, Station
from simulator.collisions import Body
from simulator.parts import Fate, Workpiece

MAX_VIOLATIONS = 100
WATCH_EVERY = 60.0
_SAME_COLLISION = 60.0  # seconds within which one pair's touches count as one
_LONGEST_DRIVE = 4 * 3600.0

_CLAIM_FITS = {
    JobStatus.FINISHED: (Fate.FINISHED,),
    JobStatus.CANCELLED: tuple(Fate),
    JobStatus.LOST: (Fate.TAKEN,),
}


class Foul(StrEnum):
    COLLISION = "collision"
    OVERFULL_BUFFER = "overfull_buffer"
    OVERFULL_STORE = "overfull_store"
    LOST_JOB = "lost_job"
    DOUBLED_JOB = "doubled_job"
    WRONG_OPERATION = "wrong_operation"
    WRONG_BATCH = "wrong_batch"
    SETUP_SKIPPED = "setup_skipped"
    WRONG_HANDLING = "wrong_handling"
    NO_PERMIT = "no_permit"
    SHUT_DOOR = "shut_door"
    DOORWAY_BLOCKED = "doorway_blocked"
    SHARED_CABIN = "shared_cabin"
    FORBIDDEN_TURN = "forbidden_turn"
    FORBIDDEN_LANE = "forbidden_lane"
    FLAT_BATTERY = "flat_battery"
    STANDSTILL = "standstill"


@dataclass(frozen=True, slots=True)
class Violation:
    kind: Foul
    t: float
    text: str

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} at {self.t:.1f} s: {self.text}"


class Referee:
    def __init__(self, env: Environment, plant: Plant, lag: float) -> None:
        self.violations: list[Violation] = []
        self.patience = 900.0 + 10 * lag  # seconds for which a shop with work may stand; may be infinite
        self.stalled = False
        self.moved = False  # whether anything has moved since the last `watch`
        self._without_motion = self._without_progress = 0.0
        self._carried: dict[tuple[str, str], float] = {}
        self._env = env
        self._lag = lag
        self._touches: dict[tuple[str, str], float] = {}
        # By job; a message that is still under way may yet settle one.
        self._disputes: dict[str, Violation] = {}
        self._claims: dict[str, JobStatus] = {}
        self._families: dict[str, str] = {}  # by machine: of the last parts that it began
        self._free_since: dict[str, float] = {}
        self._plant = plant
        self._longest_wait = _longest_wait(plant, plant.products.values())

    def call(self, kind: Foul, text: str, at: float | None = None) -> None:
        if len(self.violations) < MAX_VIOLATIONS:
            self.violations.append(Violation(kind, round(self._env.now if at is None else at, 3), text))

    def touched(self, one: Body, other: Body, when: float) -> None:
        first, second = sorted((one.name, other.name))
        last = self._touches.get((first, second))
        self._touches[first, second] = self._env.now
        if last is None or when - last > _SAME_COLLISION:
            x, y = one.position(when)
            self.call(Foul.COLLISION, f"{first} and {second} touch near ({x:.1f}, {y:.1f})", when)

    def allow_for(self, product: Product) -> None:
        """A job has brought its own operations, which may be longer than any in the plant file."""
        self._longest_wait = max(self._longest_wait, _longest_wait(self._plant, [product]))

    def progress(self) -> None:
        self.moved, self.stalled, self._without_progress = True, False, 0.0

    def batch_begins(
        self, station: Station, batch: Mapping[Workpiece, Work], queue: Sequence[Workpiece]
    ) -> None:
        """The parts go on the machine, from its queue. Most machines take one at a time."""
        for part, work in batch.items():
            self.operation_begins(part, station.name, work)
        families = dict.fromkeys(_family(part, work.operation) for part, work in batch.items())
        if len(batch) > station.batch:
            self.call(
                Foul.WRONG_BATCH, f"{station.name} takes {station.batch} jobs at once, not {len(batch)}"
            )
        elif len(families) > 1:
            self.call(Foul.WRONG_BATCH, f"{station.name} has a batch of the families {', '.join(families)}")
        elif not station.chooses and set(batch) != set(queue[: len(batch)]):
            self.call(Foul.WRONG_BATCH, f"{station.name} cannot choose, but passes over job {queue[0].id}")
        self._free_since[station.name] = self._env.now

    def setup_ends(self, station: Station, batch: Sequence[Workpiece]) -> None:
        """The work itself begins. The set-up is judged by the part's true family, not by what was told."""
        if station.setups is None:
            return
        old, new = self._families.get(station.name), _family(batch[0], batch[0].begun or 0)
        self._families[station.name] = new
        taken, needed = self._env.now - self._free_since[station.name], station.setups.time(old, new)
        if taken < needed - 1e-6:
            text = f"{station.name} changes from {old} to {new} in {taken:g} s, which takes {needed:g} s"
            self.call(Foul.SETUP_SKIPPED, text)

    def operation_begins(self, part: Workpiece, station: str, work: Work) -> None:
        steps = part.product.operations if part.product else ()
        in_turn = work.operation == part.step or (
            part.unseen and (work.operation > part.step or work.attempt > 0)
        )
        if work.job != part.id:
            problem = f"works on job {part.id} as if it were job {work.job}"
        elif part.scrap_end is not None:
            problem = f"works on job {part.id}, which is scrap"
        elif not in_turn or work.operation >= len(steps):
            problem = f"begins operation {work.operation} of job {part.id}, which has had {part.step}"
        elif station not in steps[work.operation]:
            problem = f"cannot do operation {work.operation} of job {part.id}"
        elif abs(work.seconds - steps[work.operation][station]) > 1:
            problem = f"is told {work.seconds:g} s for operation {work.operation} of job {part.id}"
        else:
            return
        self.call(Foul.WRONG_OPERATION, f"{station} {problem}")

    def part_left(self, part: Workpiece, fate: Fate) -> None:
        claim = self._claims.pop(part.id, None)
        if claim is not None:
            self.job_claimed(part.id, claim, fate)
        elif fate is Fate.UNFINISHED:
            self._dispute(part.id, f"job {part.id} left at {part.place} after only {part.step} operations")

    def job_claimed(self, job: str, claim: JobStatus, truth: Fate | Workpiece) -> None:
        """Compare the controller's claim that a job has ended with what really became of its part."""
        if isinstance(truth, Workpiece):
            self._claims[job] = claim
            self._dispute(job, f"job {job} is reported {claim}, but its part is at {truth.place}")
        elif truth in _CLAIM_FITS[claim]:
            self._disputes.pop(job, None)
        else:
            self._dispute(job, f"job {job} is reported {claim}, but its part left {truth}")

    def settle_disputes(self) -> None:
        for job, dispute in list(self._disputes.items()):
            if self._env.now - dispute.t >= self._lag:
                self.call(dispute.kind, self._disputes.pop(job).text, dispute.t)

    def watch(self, open_jobs: int, working: bool, moving: bool, loads: Mapping[str, str]) -> None:
        """Look for a standstill, every `WATCH_EVERY` seconds in which no fault excuses one.

        `working`: some part is being worked on or handled. `moving`: a vehicle drives or charges.
        `loads` gives the job that each loaded vehicle carries.
        """
        if working or not open_jobs:
            self.progress()
        self._without_motion = 0.0 if moving or self.moved else self._without_motion + WATCH_EVERY
        self._without_progress += WATCH_EVERY
        self.moved = False
        self._carried = {load: self._carried.get(load, 0.0) + WATCH_EVERY for load in loads.items()}
        if self.stalled:
            return
        if self._without_motion > self.patience:
            self._call_standstill(
                f"nothing has moved for {self._without_motion:.0f} s, with {open_jobs} jobs unfinished"
            )
        elif self._without_progress > self.patience + self._longest_wait:
            self._call_standstill(f"vehicles move, but no job has for {self._without_progress:.0f} s")
        for (vehicle, job), seconds in self._carried.items():
            # One vehicle can be stuck with its load while the rest of the shop works on.
            if seconds - WATCH_EVERY <= self.patience + self._longest_wait < seconds and not self.stalled:
                self.call(Foul.STANDSTILL, f"{vehicle} has carried job {job} for {seconds:.0f} s")

    def _call_standstill(self, text: str) -> None:
        self.stalled = True
        self.call(Foul.STANDSTILL, text)

    def _dispute(self, job: str, text: str) -> None:
        self._disputes.setdefault(job, Violation(Foul.LOST_JOB, self._env.now, text))


def _family(part: Workpiece, step: int) -> str:
    return part.product.family(step) if part.product else ""


def _longest_wait(plant: Plant, products: Iterable[Product]) -> float:
    """The longest wait that is no standstill.

    It is generous: the whole fleet charges in turn, or queues for the slowest operation.
    """
    times = [kind.battery.charge_time for kind in plant.vehicle_types.values() if kind.battery]
    times += [max(step.values()) for product in products for step in product.operations]
    setup = max((max(station.setups.times) for station in plant.machines if station.setups), default=0.0)
    return _LONGEST_DRIVE + (max(times, default=0.0) + setup) * len(plant.vehicles)
