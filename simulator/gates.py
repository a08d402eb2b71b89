"""Virtual doors and lifts. Each does what its request says, and senses no vehicle, so the referee can."""

from collections.abc import Callable, Mapping

from controller.commands import GateRequest, Operate, Use
from controller.events import DoorState, GateReported, StationOffline
from controller.model.gates import Door, Lift
from simulator.clock import Timer
from simulator.faults import VirtualVehicle
from simulator.floor import Floor


class VirtualGate:
    """A fault lasts for `seconds`. Without that, it lasts until a method such as `repair` ends it."""

    external = False  # it is real, and only shows the referee what it has been overheard to say

    def __init__(self, floor: Floor, name: str, door_time: float) -> None:
        assert floor.crossings is not None
        self.name = name
        self.up = True
        self.silent = False
        self.withholding = False
        self.fire = False
        self.door = DoorState.CLOSED
        self.level: int | None = None  # the floor that a lift stands at
        self.request: GateRequest | None = None
        self._floor = floor
        self._crossings = floor.crossings
        self._door_time = door_time
        self._revision: int | None = None
        self._sequence = 0
        self._then: Callable[[], None] = lambda: None
        self._timer = Timer(floor.env, self._end_motion)

    @property
    def faulty(self) -> bool:
        return self.silent or self.withholding or self.fire or not self.up

    def operate(self, command: Operate) -> None:
        if not (self.silent or self.external):
            self._revision, self.request = command.revision, command.request
            self.settle()

    def settle(self) -> None:
        """Start whatever motion is due, and report. A broken gate ends its motion, and starts none."""
        if self.up and not self._timer.running:
            self._move()
        self.report()

    def report(self) -> None:
        if not (self.silent or self.external):
            self._sequence += 1
            permits = (self.request.id,) if self.request and self.up and self._serves() else ()
            self._floor.emit(
                GateReported(
                    self.name,
                    self.door,
                    self.level,
                    self.up,
                    self._revision,
                    permits,
                    self._sequence,
                    self.fire,
                )
            )

    def observe(self, report: GateReported) -> None:
        """Follow a real gate. One that gives no door state is open while it permits something."""
        is_open = report.door is DoorState.OPEN or (report.door is None and bool(report.permits))
        moved = report.floor is not None and report.floor != self.level
        if self.door is DoorState.OPEN and (moved or not is_open):
            self._begin_closing()
            self._closed()
        if report.floor is not None and moved:
            self._reach(report.floor)
        if is_open and self.door is not DoorState.OPEN:
            self._opened()

    def end_run(self) -> None:
        """Write what the trace still lacks."""

    def fall_silent(self, seconds: float | None = None, *, last_will: bool = False) -> None:
        """It hears and says nothing, and keeps to its last request."""
        self.silent = True
        if last_will:
            self._floor.emit(StationOffline(self.name))
        self._floor.later(seconds, self.reconnect)

    def reconnect(self) -> None:
        self.silent = False
        self.report()

    def withhold_permit(self, seconds: float | None = None) -> None:
        """It says that all is well, but does not open."""
        self.withholding = True
        self._floor.later(seconds, self.grant_permits)

    def grant_permits(self) -> None:
        self.withholding = False
        self.settle()

    def signal_fire(self, seconds: float | None = None) -> None:
        """Its input calls for an evacuation."""
        self.fire = True
        self.report()
        self._floor.later(seconds, self.reset_fire)

    def reset_fire(self) -> None:
        self.fire = False
        self.report()

    def break_down(self, seconds: float | None = None) -> None:
        self.up = False
        self.settle()
        self._floor.later(seconds, self.repair)

    def repair(self) -> None:
        self.up = True
        self.settle()

    def _serves(self) -> bool:
        request = self.request
        return request is not None and self.door is DoorState.OPEN and request.floor == self.level

    def _move(self) -> None:
        if self.door is DoorState.OPEN:
            if not self._serves():
                self._begin_closing()
                self._move_door(self._closed)
        elif self.request is not None and not self.withholding:
            self._answer(self.request)

    def _answer(self, request: GateRequest) -> None:
        self._move_door(self._opened)

    def _reach(self, level: int) -> None:
        """Only a lift has floors."""

    def _move_door(self, then: Callable[[], None]) -> None:
        self.door = DoorState.MOVING
        self._begin_motion(self._door_time, then)

    def _begin_motion(self, seconds: float, then: Callable[[], None]) -> None:
        self._then = then
        self._timer.start(seconds)

    def _end_motion(self) -> None:
        self._then()
        self.settle()

    def _begin_closing(self) -> None:
        self._crossings.closes(self.name)

    def _closed(self) -> None:
        self.door = DoorState.CLOSED

    def _opened(self) -> None:
        self.door = DoorState.OPEN


class VirtualDoor(VirtualGate):
    def __init__(self, floor: Floor, spec: Door) -> None:
        super().__init__(floor, spec.name, spec.opening_time)
        self._open_since: float | None = None
        self._closing_since: float | None = None

    def settle(self) -> None:
        """A door that is asked while it closes turns back at once."""
        since = self._closing_since
        if since is not None and self.request is not None and self.up and not self.withholding:
            self._closing_since = None
            self._begin_motion(self._floor.env.now - since, self._opened)
        super().settle()

    def end_run(self) -> None:
        floor, start, self._open_since = self._floor, self._open_since, None
        if floor.trace and start is not None:
            floor.trace({"event": "door", "name": self.name, "start": start, "end": floor.env.now})

    def _begin_closing(self) -> None:
        super()._begin_closing()
        self._closing_since = self._floor.env.now
        self.end_run()

    def _closed(self) -> None:
        super()._closed()
        self._closing_since = None

    def _opened(self) -> None:
        super()._opened()
        self._open_since = self._floor.env.now
        self._crossings.opens(self.name)


class VirtualLift(VirtualGate):
    """It starts on its lowest floor, with its door shut."""

    def __init__(self, floor: Floor, spec: Lift, vehicles: Mapping[str, VirtualVehicle]) -> None:
        super().__init__(floor, spec.name, spec.door_time)
        self.spec = spec
        self.level = self._last_level = 0
        self._vehicles = vehicles
        self._people: list[int] = []  # the floors that they want, in turn
        self._left: tuple[str, float] = (spec.nodes[0], 0.0)  # where and when its door last began to close

    def call_by_hand(self, floor: int) -> None:
        """A person wants it on that floor, counted from 0. People go first, between bookings."""
        self._people.append(floor)
        self.settle()

    def _move(self) -> None:
        occupied = self.request is not None and self.request.use is Use.RIDE
        if self._people and self.door is DoorState.CLOSED and not occupied:
            self._travel(self._people.pop(0), stay=2 * self.spec.door_time)
        else:
            super()._move()

    def _answer(self, request: GateRequest) -> None:
        if request.floor == self.level:
            super()._answer(request)
        elif request.floor is not None and request.floor < len(self.spec.nodes):
            self._travel(request.floor)

    def _travel(self, goal: int, stay: float = 0.0) -> None:
        origin, self.level = self._last_level, None
        for name in self._crossings.aboard(self.spec.nodes[origin]):
            if body := self._vehicles[name].drivetrain.body:
                body.lift(self._floor.env.now)
        self._begin_motion(abs(goal - origin) * self.spec.floor_time + stay, lambda: self._reach(goal))

    def _reach(self, level: int) -> None:
        if level >= len(self.spec.nodes):
            return
        origin, goal = self.spec.nodes[self._last_level], self.spec.nodes[level]
        self.level = self._last_level = level
        for name in self._crossings.aboard(origin):
            self._crossings.arrives(name, goal)
            self._vehicles[name].ride(origin, goal)
            self._floor.referee.moved = True

    def _begin_closing(self) -> None:
        super()._begin_closing()
        self._left = self.spec.nodes[self._last_level], self._floor.env.now

    def _opened(self) -> None:
        super()._opened()
        floor, cabin, (origin, start) = self._floor, self.spec.nodes[self._last_level], self._left
        self._crossings.opens(self.name, cabin)
        for name in self._crossings.aboard(cabin):
            if floor.trace and origin != cabin:
                ride = {"vehicle": name, "from": origin, "to": cabin, "start": start, "end": floor.env.now}
                floor.trace({"event": "move", **ride, "battery": self._vehicles[name].battery.read()})
