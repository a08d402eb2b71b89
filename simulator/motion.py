"""A vehicle's motion along one edge at a time: speed error, acceleration, and stops on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from controller.events import Position
from controller.model.layout import Edge, Node
from controller.model.plant import Vehicle, VehicleType
from simulator.battery import VirtualBattery
from simulator.clock import Timer
from simulator.collisions import Body, Cells
from simulator.floor import Floor

_EPSILON = 1e-9


@dataclass(frozen=True, slots=True)
class Stretch:
    """An edge as one vehicle type drives it."""

    start: str
    end: str
    origin: Node
    length: float
    speed: float
    dx: float  # the change in x and y for each metre driven
    dy: float
    cells: Cells
    arrival: Position


class Track:
    """The stretches that one vehicle type may drive."""

    def __init__(self, floor: Floor, vehicle_type: VehicleType) -> None:
        self._floor = floor
        self._type = vehicle_type
        self._known: dict[tuple[str, str], Stretch] = {}

    def stretch(self, start: str, end: str) -> Stretch | None:
        stretch = self._known.get((start, end))
        if stretch is None:
            layout = self._floor.plant.layout
            twins = start == end and start in layout.nodes
            edge = Edge(start, end, 0.0) if twins else layout.edges.get((start, end))
            if edge is not None and edge.permits(self._type.name):
                speed = edge.speed_for(self._type.speed)
                stretch = self._known[start, end] = self._build(
                    start, end, layout.nodes[start], edge.length, speed
                )
        return stretch

    def rest_of(self, whole: Stretch, spot: Node) -> Stretch:
        """The way to a stretch's end from somewhere other than its start."""
        scale = math.hypot(whole.dx, whole.dy) or 1.0
        length = spot.distance_to(whole.arrival.x, whole.arrival.y) / scale
        return self._build(whole.start, whole.end, spot, length, whole.speed)

    def between(self, origin: Node, goal: Node) -> Stretch:
        """A way that is no edge."""
        length, space = origin.distance_to(goal.x, goal.y), self._floor.space
        dx, dy = ((goal.x - origin.x) / length, (goal.y - origin.y) / length) if length else (0.0, 0.0)
        cells = space.cover(origin, goal, self._type.radius) if space else ()
        arrival = Position(goal.x, goal.y, origin.theta or 0.0, goal.map_id)
        return Stretch("", "", origin, length, self._type.speed, dx, dy, cells, arrival)

    def _build(self, start: str, end: str, origin: Node, length: float, speed: float) -> Stretch:
        space, goal = self._floor.space, self._floor.plant.layout.nodes[end]
        dx, dy = ((goal.x - origin.x) / length, (goal.y - origin.y) / length) if length else (0.0, 0.0)
        cells = space.cover(origin, goal, self._type.radius) if space else ()
        theta = math.atan2(dy, dx) if goal.theta is None else goal.theta
        arrival = Position(goal.x, goal.y, theta, goal.map_id)
        return Stretch(start, end, origin, length, speed, dx, dy, cells, arrival)


class Drivetrain:
    """Moves one vehicle along a stretch.

    `arrived` is called at the stretch's end, and must call either `enter` and `run`, or `halt`. `obstructed`
    is called at a random stop on the way, with the seconds that it lasts.
    """

    def __init__(
        self,
        floor: Floor,
        spec: Vehicle,
        battery: VirtualBattery,
        arrived: Callable[[], None],
        obstructed: Callable[[float], None],
    ) -> None:
        self.body = Body(floor.space, spec.name, spec.type.radius) if floor.space else None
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
        self.put(floor.plant.layout.nodes[spec.start])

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
        along, origin = self._along, stretch.origin
        if not along:
            return self._spot
        heading = math.atan2(stretch.dy, stretch.dx)
        return Position(origin.x + stretch.dx * along, origin.y + stretch.dy * along, heading, origin.map_id)

    def remaining(self) -> float:
        return self.stretch.length - self._along if self.stretch else 0.0

    def enter(self, stretch: Stretch) -> None:
        self.stretch, self._cells, self._along = stretch, stretch.cells, 0.0
        self._since = self.entered_at = self._env.now
        self._top_speed, self._stop_at = stretch.speed, math.inf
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
                self.body.follow((self._env.now, here.x, here.y, 0.0, 0.0, 0.0, 0.0), self._cells)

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
            self.odometer += metres
            self._battery.level -= self._battery.drain * seconds

    def _begin_phase(self) -> None:
        stretch, along = self.stretch, self._along
        assert stretch is not None
        speed, push, end = self._top_speed, 0.0, stretch.length
        if self._acceleration and end - along > _EPSILON:
            speed = min(self._speed, speed)
            push, span = self._ramp(self._acceleration, speed, end - along)
            end = end if along + span > end - _EPSILON else along + span
        if self._stop_at < end:
            end = max(along, self._stop_at)
        end_speed = math.sqrt(max(0.0, speed * speed + 2 * push * (end - along))) if push else speed
        self._speed, self._push, self._end_along, self._end_speed = speed, push, end, end_speed
        self._timer.start(2 * (end - along) / (speed + end_speed) if end > along else 0.0)
        if self.body:
            dx, dy = stretch.dx, stretch.dy
            x, y = stretch.origin.x + dx * along, stretch.origin.y + dy * along
            self.body.follow((self._since, x, y, dx * speed, dy * speed, dx * push, dy * push), stretch.cells)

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
            self._arrived()
        elif self._stops and self._along >= self._stop_at:
            self._stop_at = math.inf
            self._obstructed(self._random.expovariate(1.0) * self._stops.mean_time)
        else:
            self._begin_phase()
