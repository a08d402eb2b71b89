"""A virtual vehicle that follows orders as VDA 5050 says. `simulator.faults` makes it misbehave."""

import math
from enum import StrEnum
from itertools import pairwise

from controller.commands import Ask, Drive, Request
from controller.events import (
    ActionStatus,
    Mode,
    Severity,
    VehicleConnection,
    VehicleDescribed,
    VehicleError,
    VehicleReported,
)
from controller.model.layout import Node
from controller.model.plant import Vehicle
from simulator.battery import VirtualBattery
from simulator.clock import Meter, Timer
from simulator.floor import NODE_TOLERANCE, Floor
from simulator.handling import Deck
from simulator.motion import Drivetrain, Track
from simulator.orders import HeldOrder, Trouble
from simulator.referee import Foul

_LISTED_ACTIONS = 24


class Hold(StrEnum):
    """Why a vehicle does not drive, whatever its order."""

    PAUSE = "pause"
    OBSTACLE = "obstacle"
    EMERGENCY_STOP = "emergency_stop"
    BREAKDOWN = "breakdown"
    FLAT = "flat"
    PERSON = "person"


class OrderFollower:
    def __init__(self, floor: Floor, spec: Vehicle, track: Track, deck: Deck, terse: bool) -> None:
        self.spec = spec
        self.name = spec.name
        self.deck = deck
        self.order = HeldOrder()
        self.last_node = spec.start
        self.actions: dict[str, ActionStatus] = {}  # replaced on each change, because reports share the dict
        self.errors: tuple[VehicleError, ...] = ()
        self.holds: set[Hold] = set()
        self.mode = Mode.AUTOMATIC
        self.silent = False
        self.localised = True
        self.handling = False
        self.busy = Meter()  # driving, handling or carrying
        self.battery = VirtualBattery(floor, spec.type.battery, self.report)
        self.drivetrain = Drivetrain(floor, spec, self.battery, self._arrived, self.stop_for)
        self._floor = floor
        self._track = track
        self._terse = terse  # if set, it does not report the nodes it passes on the way to a pick or drop
        self._sequence = 0
        self._on_node = True
        self._cancels: list[str] = []
        self._failures_due = 0
        self._handling_timer = Timer(floor.env, self._finish_handling)
        self._obstacle_timer = Timer(floor.env, lambda: self._release(Hold.OBSTACLE))
        self._loaded_metres = self._odometer_at_pick = 0.0

    def announce(self) -> None:
        self._floor.emit(VehicleConnection(self.name, online=True))
        self.describe()
        self.report()

    def describe(self) -> None:
        self._floor.emit(
            VehicleDescribed(self.name, length=self.spec.type.length, width=self.spec.type.width)
        )

    def report(self) -> None:
        if not self.silent:
            self._sequence += 1
            self._floor.emit(self.snapshot())

    def snapshot(self) -> VehicleReported:
        order, holds = self.order, self.holds
        position = self.drivetrain.position()
        return VehicleReported(
            self.name,
            order.id,
            order.update,
            self.last_node,
            order.index,
            order.index + 1 if order.has_nodes else None,
            self.actions,
            self.drivetrain.moving,
            position if self.localised else None,
            self.battery.read(),
            self.battery.charging,
            self.deck.load is not None,
            bool(holds) and Hold.PAUSE in holds,
            bool(holds) and Hold.EMERGENCY_STOP in holds,
            self.mode,
            self.errors,
            self._sequence,
        )

    def metres(self) -> tuple[float, float]:
        """The metres driven in all, and those driven with a load."""
        self.drivetrain.catch_up()
        total = self.drivetrain.odometer
        return total, self._loaded_metres + (total - self._odometer_at_pick if self.deck.load else 0.0)

    def drive(self, drive: Drive) -> None:
        order = self.order
        if self.silent or (drive.order == order.id and drive.update == order.update):
            return
        trouble = self._objection(drive)
        if trouble:
            self.reject(trouble, drive.order)
            return
        if drive.order != order.id:
            self.actions, self.last_node = {}, drive.base[0]
            stretch = self.drivetrain.stretch
            if stretch and (stretch.start, stretch.end) != (*drive.base, *drive.horizon)[:2]:
                self.drivetrain.leave_stretch()
            here = self.drivetrain.position()
            self._on_node = not self._floor.plant.layout.nodes[drive.base[0]].distance_to(here.x, here.y)
        order.take(drive)
        if self.errors:
            self.errors = tuple(error for error in self.errors if error.severity is Severity.FATAL)
        if drive.action:
            self._show(drive.action.id, ActionStatus.PENDING)
        self._proceed()

    def reject(self, trouble: Trouble, order: str | None = None, text: str = "") -> None:
        """Refuse an order. The warning stays listed until the next order is taken."""
        self._list_error(VehicleError(trouble, Severity.WARNING, text or trouble.name.lower(), order))
        self.report()

    def ask(self, ask: Ask) -> None:
        if self.silent:
            return
        if ask.id not in self.actions:
            self._show(ask.id, self._run_instant_action(ask))
        self._proceed()

    def stop_for(self, seconds: float) -> None:
        """Stand as if something were in the way. The state shows no error, only that `driving` is false."""
        self._obstacle_timer.start(seconds)
        self._hold(Hold.OBSTACLE)

    def _objection(self, drive: Drive) -> Trouble | None:
        nodes = self._floor.plant.layout.nodes
        if not drive.base:
            return Trouble.INVALID
        if self.mode is Mode.MANUAL or not self.localised:
            return Trouble.WRONG_MODE
        if trouble := self.order.objection(drive):
            return trouble
        if drive.base[0] not in nodes or not all(self._track.stretch(*ends) for ends in pairwise(drive.base)):
            return Trouble.NO_ROUTE
        if drive.order != self.order.id:
            here = self.drivetrain.position()
            if nodes[drive.base[0]].distance_to(here.x, here.y) > drive.start_offset + NODE_TOLERANCE + 1e-6:
                return Trouble.TOO_FAR
        return None

    def _run_instant_action(self, ask: Ask) -> ActionStatus:
        match ask.request:
            case Request.CANCEL_ORDER:
                return self._cancel(ask.id)
            case Request.PAUSE:
                self.holds.add(Hold.PAUSE)
            case Request.RESUME:
                self.holds.discard(Hold.PAUSE)
            case Request.START_CHARGING:
                layout, here = self._floor.plant.layout, self.drivetrain.position()
                gaps = (layout.nodes[node].distance_to(here.x, here.y) for node in layout.chargers)
                if self.drivetrain.moving or min(gaps, default=math.inf) > NODE_TOLERANCE + 1e-6:
                    return ActionStatus.FAILED
                self.battery.plug_in()
            case Request.STOP_CHARGING:
                self.battery.unplug()
            case Request.DESCRIBE:
                self.describe()
        return ActionStatus.FINISHED

    def _cancel(self, ask: str) -> ActionStatus:
        order = self.order
        if not order.active:
            self._list_error(VehicleError(Trouble.NOTHING_TO_CANCEL, text="there is no order to cancel"))
            return ActionStatus.FAILED
        order.cut_short()
        if self.handling:  # a pick or drop cannot be broken off
            self._cancels.append(ask)
            return ActionStatus.RUNNING
        if order.action:
            self._show(order.action.id, ActionStatus.FAILED)
            order.action = None
        return ActionStatus.FINISHED

    def _show(self, action: str, status: ActionStatus) -> None:
        self.actions = actions = {**self.actions, action: status}
        if len(actions) > _LISTED_ACTIONS:
            del actions[
                next(iter([key for key in actions if actions[key] is ActionStatus.FINISHED] or actions))
            ]

    def _list_error(self, error: VehicleError) -> None:
        self.errors = (*(old for old in self.errors if old.kind != error.kind), error)

    def _hold(self, hold: Hold) -> None:
        self.holds.add(hold)
        self._proceed()

    def _release(self, hold: Hold) -> None:
        self.holds.discard(hold)
        self._proceed()

    def _proceed(self, passing: bool = False) -> None:
        """Do what the order and the holds now call for, and report."""
        order, drivetrain = self.order, self.drivetrain
        if not self.holds and order.index + 1 < len(order.base):
            if drivetrain.stretch is None:
                self._enter_next_stretch()
                drivetrain.run(self._exit_speed())
            elif not drivetrain.moving or self.spec.type.acceleration:
                drivetrain.run(self._exit_speed())
            if self.battery.charging:
                self.battery.unplug()
        else:
            drivetrain.halt()
            passing = False
            if not self.holds and order.action and not self._handling_timer.running:
                self._begin_handling()
                return
        busy = 1 if drivetrain.moving or self.handling or self.deck.load is not None else 0
        if busy != self.busy.level:
            self.busy.set(busy, self._floor.env.now)
        if not (passing and self._terse and order.action):
            self.report()

    def _enter_next_stretch(self) -> None:
        order = self.order
        stretch = self._track.stretch(order.base[order.index], order.base[order.index + 1])
        assert stretch is not None
        if not self._on_node:
            here = self.drivetrain.position()
            stretch = self._track.rest_of(stretch, Node(here.x, here.y, here.map_id or stretch.origin.map_id))
        self.drivetrain.enter(stretch)

    def _exit_speed(self) -> float:
        """The highest speed at the end of this edge.

        From that speed it can still slow down for each later edge, and stop at the end of its base.
        """
        braking = self.spec.type.acceleration
        if not braking:
            return 0.0
        base, squared, metres = self.order.base, math.inf, 0.0
        for index in range(self.order.index + 1, len(base) - 1):
            stretch = self._track.stretch(base[index], base[index + 1])
            assert stretch is not None
            squared = min(squared, stretch.speed**2 + 2 * braking * metres)
            metres += stretch.length
            if 2 * braking * metres >= squared:
                break
        return math.sqrt(min(squared, 2 * braking * metres))

    def _arrived(self) -> None:
        floor, order = self._floor, self.order
        origin = order.base[order.index]
        order.index += 1
        self.last_node, self._on_node = order.base[order.index], True
        floor.referee.moved = True
        if floor.trace and origin != self.last_node:
            edge = {"vehicle": self.name, "from": origin, "to": self.last_node}
            start, charge = self.drivetrain.entered_at, self.battery.read()
            floor.trace({"event": "move", **edge, "start": start, "end": floor.env.now, "battery": charge})
        if self.battery.level <= 0:
            floor.referee.call(Foul.FLAT_BATTERY, f"{self.name} runs flat on its way to {self.last_node}")
            self._list_error(VehicleError(Trouble.BATTERY_EMPTY, Severity.FATAL, "its battery is flat"))
            self.holds.add(Hold.FLAT)
        self._proceed(passing=True)

    def _begin_handling(self) -> None:
        action, here = self.order.action, self.drivetrain.position()
        assert action is not None
        if self.handling:  # the handling time ran out while the vehicle was stopped
            self._finish_handling()
        elif not self.deck.may_begin(action, here.x, here.y):
            self._end_action(worked=False)
            self._proceed()
        elif self.spec.type.handling_time:
            self.handling = True
            self._show(action.id, ActionStatus.RUNNING)
            self._handling_timer.start(self.spec.type.handling_time)
            self._proceed()
        else:
            self._finish_handling()

    def _finish_handling(self) -> None:
        action = self.order.action
        assert action is not None
        if Hold.EMERGENCY_STOP in self.holds or Hold.BREAKDOWN in self.holds:
            return
        self._odometer_at_pick, self._loaded_metres = self.metres()
        sabotaged = self._failures_due > 0
        if sabotaged:
            self._failures_due -= 1
        self._end_action(worked=not sabotaged and self.deck.transfer(action))
        self._proceed()
        self.deck.release(action)

    def _end_action(self, worked: bool) -> None:
        action = self.order.action
        assert action is not None
        self.order.action, self.handling = None, False
        self._show(action.id, ActionStatus.FINISHED if worked else ActionStatus.FAILED)
        if not worked:
            self._list_error(VehicleError(Trouble.HANDLING_FAILED, text=f"its {action.kind} failed"))
        while self._cancels:
            self._show(self._cancels.pop(), ActionStatus.FINISHED)
