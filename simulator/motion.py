"""A vehicle's motion along one edge at a time: speed error, acceleration, and stops on the way."""

import math
from collections.abc import Callable
from dataclasses import replace

from controller.events import Position
from controller.model.layout import Node
from controller.model.plant import Vehicle
from simulator.battery import VirtualBattery
from simulator.clock import Timer
from simulator.collisions import Body, Cells
from simulator.floor import Floor
from simulator.stretches import Stretch, Track

_EPSILON = 1e-9


class Drivetrain:
    """Moves one vehicle along a stretch.

    `arrived` is called at the stretch's end, and must call either `enter` and `run`, or `halt`. `obstructed`
    is called at a random stop on the way, with the seconds that it lasts.
    """

    def __init__(
        self,
        floor: Floor,
        spec: Vehicle,
        track: Track,
        battery: VirtualBattery,
        arrived: Callable[[], None],
        obstructed: Callable[[float], None],
    ) -> None:
        outline = spec.type.outline(loaded=True) if track.steered else None
        self.body = Body(floor.space, spec.name, spec.type.radius, outline) if floor.space else None
        self._type, self._loaded = spec.type, True
        self.stretch: Stretch | None = None  # set from entering it until its end
        self.moving = False
        self.entered_at = 0.0
        self.odometer = 0.0
        self._env = floor.env
        self._battery = battery
        self._arrived = arrived
        self._obstructed = obstructed
        self._acceleration = spec.type.acceleration
        self._stops = floor.simulation.stops
        self._speed_error = floor.simulation.speed_error
        self._random = floor.stream("driving", spec.name)
        self._timer = Timer(floor.env, self._phase_ends)
        self._cells: Cells = ()
        self._top_speed = self._exit_speed = 0.0
        self._stop_at = math.inf
        # A phase is a piece of the stretch with constant acceleration. These hold its distance, speed and
        # acceleration at the time `_since`, and the distance and speed at which it will end.
        self._since = self._along = self._speed = self._push = self._end_along = self._end_speed = 0.0
        heading = track.resting_heading(spec.start) if spec.heading is None else spec.heading
        self.put(replace(floor.plant.layout.nodes[spec.start], theta=heading))
        self.carry(loaded=False)

    def carry(self, loaded: bool) -> None:
        """A load may make it larger."""
        if loaded != self._loaded and self.body and self._type.empty:
            self._loaded = loaded
            self.body.reshape(self._env.now, self._type.outline(loaded))

    def put(self, spot: Node) -> None:
        self.halt()
        self.stretch = None
        self._spot = Position(spot.x, spot.y, spot.theta or 0.0, spot.map_id)
        if self.body:
            self.body.put(self._env.now, spot)

    def position(self) -> Position:
        stretch = self.stretch
        if stretch is None:
            return self._spot
        self.catch_up()
        if not self._along:
            return self._spot
        x, y, heading = stretch.placing(self._along)
        return Position(x, y, math.remainder(heading, math.tau), stretch.origin.map_id)

    def remaining(self) -> float:
        return self.stretch.length - self._along if self.stretch else 0.0

    def enter(self, stretch: Stretch) -> None:
        self.stretch, self._cells, self._along = stretch, stretch.cells, 0.0
        self._since = self.entered_at = self._env.now
        self._top_speed, self._stop_at = stretch.speed, math.inf
        if stretch.is_turn:
            return
        if self._speed_error:
            self._top_speed *= 1 + self._random.uniform(-self._speed_error, self._speed_error)
        if self._stops and self._random.random() < self._stops.probability:
            self._stop_at = self._random.random() * stretch.length

    def run(self, exit_speed: float) -> None:
        """Drive on, to pass the stretch's end no faster than this."""
        self.catch_up()
        self.moving, self._exit_speed = True, exit_speed
        self._begin_phase()

    def halt(self) -> None:
        """Stop at once, without braking, as in a safety stop."""
        if self.moving:
            here = self.position()
            self.moving, self._speed = False, 0.0
            self._timer.cancel()
            if self.body:
                self.body.follow(
                    (self._env.now, here.x, here.y, 0.0, 0.0, 0.0, 0.0), self._cells, (here.theta, 0.0, 0.0)
                )

    def leave_stretch(self) -> None:
        self.halt()
        self._spot, self.stretch = self.position(), None

    def catch_up(self) -> None:
        now = self._env.now
        seconds, self._since = now - self._since, now
        if seconds and self.moving:
            metres = (self._speed + self._push * seconds / 2) * seconds
            self._along = min(self._end_along, self._along + metres)
            self._speed = max(0.0, self._speed + self._push * seconds)
            if not (self.stretch and self.stretch.is_turn):
                self.odometer += metres
            self._battery.level -= self._battery.drain * seconds

    def _begin_phase(self) -> None:
        stretch, along = self.stretch, self._along
        assert stretch is not None
        speed, push, end = self._top_speed, 0.0, stretch.length
        if self._acceleration and end - along > _EPSILON and not stretch.is_turn:
            speed = min(self._speed, speed)
            push, span = self._ramp(self._acceleration, speed, end - along)
            end = end if along + span > end - _EPSILON else along + span
        if self._stop_at < end:
            end = max(along, self._stop_at)
        bend = stretch.bend_number(along) if stretch.bends else 0
        if bend + 1 < len(stretch.bends):
            end = min(end, stretch.bends[bend + 1].start)
        end_speed = math.sqrt(max(0.0, speed * speed + 2 * push * (end - along))) if push else speed
        self._speed, self._push, self._end_along, self._end_speed = speed, push, end, end_speed
        self._timer.start(2 * (end - along) / (speed + end_speed) if end > along else 0.0)
        if self.body:
            dx, dy, spin = stretch.bends[bend][4:] if stretch.bends else (stretch.dx, stretch.dy, 0.0)
            x, y, heading = stretch.placing(along)
            piece = (self._since, x, y, dx * speed, dy * speed, dx * push, dy * push)
            self.body.follow(piece, stretch.cells, (heading, spin * speed, spin * push))

    def _ramp(self, limit: float, speed: float, rest: float) -> tuple[float, float]:
        """The acceleration of the next phase, and its length in metres."""
        last = min(self._exit_speed, self._top_speed)
        braking = (speed * speed - last * last) / (2 * limit)
        if braking >= rest - _EPSILON:
            return -limit * braking / rest, rest
        if speed >= self._top_speed - _EPSILON:
            return 0.0, rest - braking
        peak_squared = min(self._top_speed**2, limit * rest + (speed * speed + last * last) / 2)
        return limit, min(rest, (peak_squared - speed * speed) / (2 * limit))

    def _phase_ends(self) -> None:
        stretch = self.stretch
        assert stretch is not None
        self.catch_up()
        self._along, self._speed = self._end_along, self._end_speed
        if self._along >= stretch.length:
            self._spot, self.stretch = stretch.arrival, None
            if stretch.is_turn:
                self._speed = 0.0
            self._arrived()
        elif self._stops and self._along >= self._stop_at:
            self._stop_at = math.inf
            self._obstructed(self._random.expovariate(1.0) * self._stops.mean_time)
        else:
            self._begin_phase()
