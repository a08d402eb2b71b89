"""Virtual sources and sinks, and what they have in common with machines."""

from itertools import islice

from controller.commands import Access, Action, Handling, Process
from controller.events import Part, StationOffline, StationReported
from controller.model.plant import Station
from simulator.clock import Timer
from simulator.floor import Floor
from simulator.parts import Fate, Workpiece
from simulator.referee import Foul


class VirtualStation:
    """A fault lasts for `seconds`. Without that, it lasts until a method such as `repair` ends it."""

    external = False

    def __init__(self, floor: Floor, spec: Station) -> None:
        self.spec = spec
        self.name = spec.name
        self.up = True
        self.silent = False
        self.withholding = False
        self._floor = floor
        self._revision: int | None = None
        self._requests: tuple[Access, ...] = ()
        self._permits: tuple[str, ...] = ()
        self._sequence = 0

    @property
    def faulty(self) -> bool:
        return self.silent or self.withholding or not self.up

    def process(self, command: Process) -> None:
        if not self.silent:
            self._revision = command.revision
            self._requests = command.requests
            self._accept_work_list(command)
            self.settle()

    def settle(self) -> None:
        """Do whatever a change has made possible, and report."""
        self._work()
        if self._requests or self._permits:
            # A permit is never withdrawn, because a vehicle may already be acting on it.
            self._permits = tuple(
                access.id for access in self._requests if not self.withholding or access.id in self._permits
            )
        self.report()

    def report(self) -> None:
        if self.spec.must_report and not self.silent and not self.external:
            self._sequence += 1
            self._floor.emit(self.snapshot())

    def snapshot(self) -> StationReported:
        waiting, machine, output, blocked = self._contents()
        return StationReported(
            self.name,
            waiting,
            machine,
            output,
            self.up,
            blocked,
            self._revision,
            self._permits,
            self._sequence,
        )

    def permits(self, vehicle: str, action: Action) -> bool:
        return (self.external or not self.spec.handshake) or any(
            access.id in self._permits and (access.vehicle, access.kind) == (vehicle, action.kind)
            for access in self._requests
        )

    def node_for(self, kind: Handling) -> str | None:
        return self.spec.pick if kind is Handling.PICK else self.spec.drop

    def give(self, job: str) -> Workpiece | None:
        """The part that a vehicle gets when it picks this job."""
        return None

    def receive(self, part: Workpiece) -> bool:
        """Take a part from a vehicle, and return whether the drop worked."""
        return False

    def fall_silent(self, seconds: float | None = None, *, last_will: bool = False) -> None:
        """It hears and says nothing, and works on. With `last_will`, the broker notices at once."""
        self.silent = True
        if last_will:
            self._floor.emit(StationOffline(self.name))
        self._floor.later(seconds, self.reconnect)

    def reconnect(self) -> None:
        self.silent = False
        self.report()

    def withhold_permit(self, seconds: float | None = None) -> None:
        self.withholding = True
        self._floor.later(seconds, self.grant_permits)

    def grant_permits(self) -> None:
        self.withholding = False
        self.settle()

    def break_down(self, seconds: float | None = None) -> None:
        self.up = False
        self.settle()
        self._floor.later(seconds, self.repair)

    def repair(self) -> None:
        self.up = True
        self.settle()

    def _accept_work_list(self, command: Process) -> None:
        """Keep the work list. Only a machine needs it."""

    def _work(self) -> None:
        """Start whatever work has become possible. A source has none to do."""

    def _contents(self) -> tuple[tuple[Part, ...], Part | None, tuple[Part, ...], bool]:
        return (), None, (), False

    def _as_reported(self, part: Workpiece) -> Part:
        return Part(part.id, part.begun) if self.spec.reports_jobs else Part()

    def _check_room(self, held: list[Workpiece], part: Workpiece) -> bool:
        """Whether a drop goes ahead.

        If a part of no job fills the buffer, the drop fails, and the controller is not to blame. Any other
        drop into a full buffer goes ahead, and is reported to the referee.
        """
        size = self.spec.input_buffer
        if size is None or len(held) < size:
            return True
        if any(other.product is None for other in held):
            return False
        text = f"job {part.id} is dropped at {self.name}, whose {size} input places are full"
        self._floor.referee.call(Foul.OVERFULL_BUFFER, text)
        return True


class VirtualSource(VirtualStation):
    def __init__(self, floor: Floor, spec: Station) -> None:
        super().__init__(floor, spec)
        self.queue: dict[str, Workpiece] = {}

    def give(self, job: str) -> Workpiece | None:
        size = self.spec.output_buffer
        if size is not None and not self.external and job not in islice(self.queue, size):
            return None
        return self.queue.pop(job, None)

    def remove_part(self, job: str) -> None:
        self._floor.leave(self.queue.pop(job), Fate.TAKEN)


class VirtualSink(VirtualStation):
    def __init__(self, floor: Floor, spec: Station) -> None:
        super().__init__(floor, spec)
        self.held: list[Workpiece] = []
        self.neglected = False
        self._clearing = Timer(floor.env, self._clear_one)

    @property
    def clearing(self) -> bool:
        return self._clearing.running

    @property
    def faulty(self) -> bool:
        return super().faulty or self.neglected

    def stop_emptying(self, seconds: float | None = None) -> None:
        """Nobody takes the finished parts away, so a limited buffer fills."""
        self.neglected = True
        self.settle()
        self._floor.later(seconds, self.resume_emptying)

    def resume_emptying(self) -> None:
        self.neglected = False
        self.settle()

    def receive(self, part: Workpiece) -> bool:
        if not self._check_room(self.held, part):
            return False
        floor, product = self._floor, part.product
        part.place = self.name
        if product is not None:
            if product.sink != self.name:
                floor.referee.call(Foul.LOST_JOB, f"job {part.id} left at {self.name}, not {product.sink}")
            complete = part.unseen or part.step == len(product.operations)
            floor.leave(part, Fate.FINISHED if complete else Fate.UNFINISHED)
        if (
            self.spec.input_buffer is not None
            and (floor.simulation.sink_time or self.neglected)
            and not self.external
        ):
            self.held.append(part)
        return True

    def _work(self) -> None:
        if not self.up or self.neglected:
            self._clearing.cancel()
        elif self.held and not self._clearing.running:
            self._clearing.start(self._floor.simulation.sink_time)

    def _clear_one(self) -> None:
        del self.held[0]
        self.settle()

    def _contents(self) -> tuple[tuple[Part, ...], Part | None, tuple[Part, ...], bool]:
        return tuple(map(self._as_reported, self.held)), None, (), False
