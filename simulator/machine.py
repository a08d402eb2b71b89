"""A virtual machine with its two buffers. Like a PLC, it does what its work list says."""

from controller.commands import Process, Work
from controller.events import Part
from controller.model.plant import Station
from simulator import chance
from simulator.clock import Meter, Timer
from simulator.floor import Floor
from simulator.parts import Fate, Workpiece
from simulator.stations import Contents, VirtualStation


class VirtualMachine(VirtualStation):
    """With no input buffer, `input` is the part that lies on it unbegun. With no output buffer, `output` is
    what lies on it finished."""

    def __init__(self, floor: Floor, spec: Station) -> None:
        super().__init__(floor, spec)
        self.input: list[Workpiece] = []
        self.batch: list[Workpiece] = []  # on the machine
        self.output: list[Workpiece] = []
        self.blocked = False
        self.busy = Meter()  # set-ups count
        self._work_list: tuple[Work, ...] = ()
        # The operations begun; with these, a machine that only counts keeps its place in the work list.
        self._served: set[tuple[str, int, int]] = set()
        self._timer = Timer(floor.env, self._end_phase)
        self._family: str | None = None  # that it is set up for
        self._after_setup: float | None = None  # while it is being set up: the seconds of work that follow
        self._started = 0.0
        self._done_at_total = 0.0  # the reading of `busy` at which the set-up or the operation ends

    @property
    def working(self) -> Workpiece | None:
        return self.batch[0] if self.batch else None

    @property
    def parts(self) -> list[Workpiece]:
        return [*self.output, *self.batch, *self.input]

    @property
    def faulty(self) -> bool:
        return super().faulty or any(part.product is None for part in self.parts)

    def give(self, job: str) -> Workpiece | None:
        for place, part in enumerate(self.output):
            if part.id == job or not self.spec.reports_jobs:
                part.begun = part.result = None
                return self.output.pop(place)
        return None

    def receive(self, part: Workpiece) -> bool:
        if not self._check_room(self._in_the_way(), part):
            return False
        part.place = self.name
        self.input.append(part)
        return True

    def remove_part(self, job: str | None = None) -> str:
        """A person takes a part away: the one named, or the next to come out. Returns its id."""
        part = next((part for part in self.parts if job in (None, part.id)), None)
        if part is None:
            raise LookupError(f"{self.name} holds no part" + (f" of job {job}" if job else ""))
        if [part] == self.batch:
            self._halt()
            self.blocked, self._after_setup = False, None
        next(place for place in (self.batch, self.input, self.output) if part in place).remove(part)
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
            to_output = part.begun is not None and (part.begun < part.step or part.result is not None)
        if not to_output:
            part.begun = None
        (self.output if to_output else self.input).append(part)
        self.settle()

    def _in_the_way(self) -> list[Workpiece]:
        """The parts that take up the places where another would be put."""
        if self.spec.input_buffer != 0:
            return self.input
        return [*self.input, *self.batch, *(() if self.spec.output_buffer else self.output)]

    def _accept_work_list(self, command: Process) -> None:
        self._work_list = command.work
        if self._served:
            self._served.intersection_update(map(_identity, command.work))

    def _work(self) -> None:
        if not self.up:
            self._halt()
            return
        while self._unload() or self._begin() or self._requeue():
            pass
        if self.batch and not self.blocked and not self._timer.running:
            now = self._floor.env.now
            self.busy.set(1, now)
            self._timer.start(self._done_at_total - self.busy.total(now))

    def _halt(self) -> None:
        self._timer.cancel()
        self.busy.set(0, self._floor.env.now)

    def _unload(self) -> bool:
        size = self.spec.output_buffer
        if not self.batch or not self.blocked or (size and len(self.output) >= size):
            return False
        self.output.append(self.batch.pop(0))
        self.blocked = bool(self.batch)
        return True

    def _begin(self) -> bool:
        is_free = not self.batch and (self.spec.output_buffer != 0 or not self.output)
        chosen = self._next_batch() if is_free and self.input else {}
        if not chosen:
            return False
        floor = self._floor
        floor.referee.batch_begins(self.spec, chosen, self.input)
        for part, work in chosen.items():
            self.input.remove(part)
            self.batch.append(part)
            if not self.spec.reports_jobs:
                self._served.add(_identity(work))
            part.begun, part.attempt, part.result, part.unseen = work.operation, work.attempt, None, False
        longest = max(chosen.values(), key=lambda work: work.seconds)
        seconds = chance.work_time(floor, self.name, longest)
        setup, self._family = self.spec.setup_time(self._family, longest.family), longest.family
        if setup:
            self._after_setup = seconds
            self._done_at_total = self.busy.total(floor.env.now) + setup
        else:
            self._start_operation(seconds)
        return True

    def _start_operation(self, seconds: float) -> None:
        self._started, self._after_setup = self._floor.env.now, None
        self._done_at_total = self.busy.total(self._started) + seconds
        self._floor.referee.setup_ends(self.spec, self.batch)

    def _next_batch(self) -> dict[Workpiece, Work]:
        """One that is told what to start begins all those jobs together, once it has all their parts."""
        if not self.spec.is_called:
            work = self._work_for(self.input[0])
            return {self.input[0]: work} if work else {}
        parts = {part.id: part for part in self.parts}
        called = [(parts.get(work.job), work) for work in self._work_list if not work.wait]
        to_do = [(part, work) for part, work in called if part is None or not part.has_begun(work)]
        if not all(part in self.input for part, _ in to_do):
            return {}
        return {part: work for part, work in to_do if part is not None}

    def _work_for(self, part: Workpiece) -> Work | None:
        if self.spec.reports_jobs:
            return next((w for w in self._work_list if w.job == part.id and not part.has_begun(w)), None)
        return next((w for w in self._work_list if _identity(w) not in self._served), None)

    def _requeue(self) -> bool:
        if not (self.output and self.spec.requeue and self.spec.reports_jobs):
            return False
        size = self.spec.input_buffer
        for work in self._work_list:
            for part in self.output if work.requeue else ():
                if part.id == work.job and not part.has_begun(work):
                    if size is not None and len([p for p in self._in_the_way() if p is not part]) >= (
                        size or 1
                    ):
                        return False
                    self.output.remove(part)
                    self.input.append(part)
                    return True
        return False

    def _end_phase(self) -> None:
        floor = self._floor
        self._halt()
        floor.referee.progress()
        if self._after_setup is not None:
            self._start_operation(self._after_setup)
            self._work()
            return
        self.blocked = True
        for part in self.batch:
            where = {"job": part.id, "index": part.begun, "station": self.name}
            chance.finish(floor, self.name, part)
            if floor.trace:
                failure = {"result": part.result.value} if part.result else {}
                floor.trace(
                    {"event": "operation", **where, "start": self._started, "end": floor.env.now, **failure}
                )
        self.settle()

    def _contents(self) -> Contents:
        waiting = tuple(Part(part.id if self.spec.reports_jobs else None) for part in self.input)
        on_machine, output = (tuple(map(self._as_reported, parts)) for parts in (self.batch, self.output))
        if self.spec.output_buffer == 0 and output and not on_machine:
            return waiting, output, (), True
        return waiting, on_machine, output, self.blocked


def _identity(work: Work) -> tuple[str, int, int]:
    return work.job, work.operation, work.attempt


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
