"""A virtual machine tool with its two buffers. Like a PLC, it does what its work list says."""

from controller.commands import Process, Work
from controller.events import Part
from controller.model.plant import Station
from simulator.clock import Meter, Timer
from simulator.floor import Floor
from simulator.parts import Fate, Workpiece
from simulator.stations import VirtualStation


class VirtualMachine(VirtualStation):
    def __init__(self, floor: Floor, spec: Station) -> None:
        super().__init__(floor, spec)
        self.input: list[Workpiece] = []
        self.working: Workpiece | None = None
        self.output: list[Workpiece] = []
        self.blocked = False
        self.busy = Meter()
        self._work_list: tuple[Work, ...] = ()
        # The operations begun; with these, a machine that only counts keeps its place in the work list.
        self._served: set[tuple[str, int]] = set()
        self._timer = Timer(floor.env, self._finish)
        self._started = 0.0
        self._done_at_total = 0.0  # the reading of `busy` at which the operation ends

    @property
    def parts(self) -> list[Workpiece]:
        return [*self.output, *([self.working] if self.working else ()), *self.input]

    @property
    def faulty(self) -> bool:
        return super().faulty or any(part.product is None for part in self.parts)

    def give(self, job: str) -> Workpiece | None:
        for place, part in enumerate(self.output):
            if part.id == job or not self.spec.reports_jobs:
                part.begun = None
                return self.output.pop(place)
        return None

    def receive(self, part: Workpiece) -> bool:
        if not self._check_room(self.input, part):
            return False
        part.place = self.name
        self.input.append(part)
        return True

    def remove_part(self, job: str | None = None) -> str:
        """A person takes a part away: the one named, or the next to come out. Returns its id."""
        part = next((part for part in self.parts if job in (None, part.id)), None)
        if part is None:
            raise LookupError(f"{self.name} holds no part" + (f" of job {job}" if job else ""))
        if part is self.working:
            self._halt()
            self.working, self.blocked = None, False
        else:
            (self.input if part in self.input else self.output).remove(part)
        self._floor.leave(part, Fate.TAKEN)
        self.settle()
        return part.id

    def add_part(self, job: str = "stranger", *, to_output: bool | None = None) -> None:
        """A person puts back a part that was taken away, or puts in one that belongs to no job."""
        floor = self._floor
        part = floor.taken.get(job)
        if part is None:
            part = Workpiece(job, None, floor.env.now, self.name)
        else:
            part.place = self.name
            floor.enter(part)
        if to_output is None:
            to_output = part.begun is not None and part.begun < part.step
        if not to_output:
            part.begun = None
        (self.output if to_output else self.input).append(part)
        self.settle()

    def _accept_work_list(self, command: Process) -> None:
        self._work_list = command.work
        if self._served:
            self._served.intersection_update((work.job, work.operation) for work in command.work)

    def _work(self) -> None:
        if not self.up:
            self._halt()
            return
        while self._unload() or self._begin() or self._requeue():
            pass
        if self.working and not self.blocked and not self._timer.running:
            now = self._floor.env.now
            self.busy.set(1, now)
            self._timer.start(self._done_at_total - self.busy.total(now))

    def _halt(self) -> None:
        self._timer.cancel()
        self.busy.set(0, self._floor.env.now)

    def _unload(self) -> bool:
        size = self.spec.output_buffer
        if self.working is None or not self.blocked or (size is not None and len(self.output) >= size):
            return False
        self.output.append(self.working)
        self.working, self.blocked = None, False
        return True

    def _begin(self) -> bool:
        work = None if self.working or not self.input else self._work_for(self.input[0])
        if work is None:
            return False
        self.working = part = self.input.pop(0)
        self._floor.referee.operation_begins(part, self.name, work)
        if not self.spec.reports_jobs:
            self._served.add((work.job, work.operation))
        part.begun, part.unseen = work.operation, False
        self._started = now = self._floor.env.now
        self._done_at_total = self.busy.total(now) + work.seconds
        return True

    def _work_for(self, part: Workpiece) -> Work | None:
        if self.spec.reports_jobs:
            return next((w for w in self._work_list if w.job == part.id and w.operation != part.begun), None)
        return next((w for w in self._work_list if (w.job, w.operation) not in self._served), None)

    def _requeue(self) -> bool:
        size = self.spec.input_buffer
        if not self.output or (size is not None and len(self.input) >= size):
            return False
        for work in self._work_list:
            if work.requeue and self.spec.requeue and self.spec.reports_jobs:
                for part in self.output:
                    if part.id == work.job and part.begun != work.operation:
                        self.output.remove(part)
                        self.input.append(part)
                        return True
        return False

    def _finish(self) -> None:
        floor, part = self._floor, self.working
        assert part is not None and part.begun is not None
        self._halt()
        part.step = part.begun + 1
        self.blocked = True
        floor.referee.progress()
        if floor.trace:
            where = {"job": part.id, "index": part.begun, "station": self.name}
            floor.trace({"event": "operation", **where, "start": self._started, "end": floor.env.now})
        self.settle()

    def _contents(self) -> tuple[tuple[Part, ...], Part | None, tuple[Part, ...], bool]:
        waiting = tuple(Part(part.id if self.spec.reports_jobs else None) for part in self.input)
        machine = self._as_reported(self.working) if self.working else None
        return waiting, machine, tuple(map(self._as_reported, self.output)), self.blocked


class ExternalMachine(VirtualStation):
    """Stands for a real machine. Parts go in and come out, and the referee does not judge its work."""

    external = True

    def __init__(self, floor: Floor, spec: Station) -> None:
        super().__init__(floor, spec)
        self._inside: dict[str, Workpiece] = {}

    def give(self, job: str) -> Workpiece | None:
        return self._inside.pop(job, None)

    def receive(self, part: Workpiece) -> bool:
        part.place, part.unseen = self.name, True
        self._inside[part.id] = part
        return True
