"""Virtual sources, sinks and stores, and what they have in common with machines."""

from itertools import islice

from controller.commands import Access, Action, Handling, Process
from controller.events import Part, StationOffline, StationReported
from controller.model.plant import Product, Station
from simulator.clock import Timer
from simulator.floor import Floor
from simulator.parts import Fate, Workpiece
from simulator.referee import Foul

# What is in the input, on the machine and in the output, and whether the machine is blocked.
Contents = tuple[tuple[Part, ...], tuple[Part, ...], tuple[Part, ...], bool]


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
    def reports(self) -> bool:
        """The worker at a virtual bench reports as a PLC would."""
        return self.spec.must_report or self.spec.processes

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
        if self.reports and not self.silent and not self.external:
            self._sequence += 1
            self._floor.emit(self.snapshot())

    def snapshot(self) -> StationReported:
        waiting, on_machine, output, blocked = self._contents()
        return StationReported(
            self.name,
            waiting,
            on_machine[0] if on_machine else None,
            output,
            self.up,
            blocked,
            self._revision,
            self._permits,
            self._sequence,
            batch=on_machine[1:],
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

    def _contents(self) -> Contents:
        return (), (), (), False

    def _as_reported(self, part: Workpiece) -> Part:
        if not self.spec.reports_jobs:
            return Part(result=part.result)
        return Part(part.id, part.begun, part.attempt or None, part.result)

    def _end_job(self, part: Workpiece) -> None:
        floor, product = self._floor, part.product
        part.place = self.name
        if product is not None:
            end = part.scrap_end or product.sink
            if self.name not in floor.plant.ends(end) and not (part.unseen and self._takes_scrap_of(product)):
                floor.referee.call(Foul.LOST_JOB, f"job {part.id} left at {self.name}, not {end}")
            is_scrap = part.scrap_end is not None or self.name not in floor.plant.ends(product.sink)
            fate = Fate.FINISHED if part.is_complete else Fate.UNFINISHED
            floor.leave(part, Fate.SCRAPPED if is_scrap and (part.scrap_end or part.unseen) else fate)

    def _takes_scrap_of(self, product: Product) -> bool:
        """A real machine may have scrapped a part without the referee seeing it."""
        return any(each.scrap and self.name in self._floor.plant.ends(each.scrap) for each in product.details)

    def _check_room(self, held: list[Workpiece], part: Workpiece) -> bool:
        """Whether a drop goes ahead.

        If a part of no job fills the buffer, the drop fails, and the controller is not to blame. Any other
        drop into a full buffer goes ahead, and is reported to the referee.
        """
        size = self.spec.input_buffer
        if size == 0:
            size = 1  # the machine itself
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


class VirtualStore(VirtualSource):
    """A job that starts here takes a load that lies here. If none does, a person hands one over.

    So it never holds more than a right record says, and any drop that overfills it is the controller's fault.
    """

    def __init__(self, floor: Floor, spec: Station) -> None:
        super().__init__(floor, spec)
        self.loads = 0  # that jobs have left here
        self.parked: dict[str, Workpiece] = {}

    def give(self, job: str) -> Workpiece | None:
        if job in self.queue:
            self.loads = max(0, self.loads - 1)
        return self.queue.pop(job, None) or self.parked.pop(job, None)

    def receive(self, part: Workpiece) -> bool:
        floor = self._floor
        if self.loads + len(self.parked) >= self.spec.places:
            text = f"job {part.id} is dropped at {self.name}, whose {self.spec.places} places are full"
            floor.referee.call(Foul.OVERFULL_STORE, text)
        # Of a part that has been in a real machine, only the controller can say whether it is finished.
        is_done = part.scrap_end or (part.is_complete and not part.unseen)
        if self.spec.overflow and not (self._is_end_of(part) and is_done):
            part.place = self.name
            self.parked[part.id] = part
        else:
            self._end_job(part)
            self.loads += 1
        return True

    def _is_end_of(self, part: Workpiece) -> bool:
        """A plain move to a group does not end in the store that it came from."""
        product = part.product
        if product is None or (not product.operations and product.source == self.name):
            return False
        return self.name in self._floor.plant.ends(part.scrap_end or product.sink)

    def keep_as_load(self, job: str) -> None:
        """The job of a part that was taken for parked has ended in this store."""
        self._end_job(self.parked.pop(job))
        self.loads += 1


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
        floor = self._floor
        self._end_job(part)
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

    def _contents(self) -> Contents:
        return tuple(map(self._as_reported, self.held)), (), (), False
