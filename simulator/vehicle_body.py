"""A virtual vehicle's state, how it drives its base and handles loads, and how it reports that."""

import math
from enum import StrEnum

from adapters.files.habits import Habits
from controller.events import ActionStatus, Mode, Position, Severity, VehicleError, VehicleReported
from controller.model.layout import Node
from controller.model.plant import Vehicle
from controller.model.rules import ANY_LOAD_SET, Load
from simulator.battery import VirtualBattery
from simulator.clock import Meter, Timer
from simulator.floor import NODE_TOLERANCE, Floor
from simulator.habits import TIDY, Telling
from simulator.handling import Deck
from simulator.helm import Helm
from simulator.legs import Legs
from simulator.motion import Drivetrain
from simulator.orders import HeldOrder, Trouble
from simulator.referee import Foul
from simulator.stretches import Track
from simulator.way_actions import WayActions

_LISTED_ACTIONS = 24
_LONGEST_SILENCE = 30.0


class Hold(StrEnum):
    """Why a vehicle does not drive, whatever its order."""

    PAUSE = "pause"
    OBSTACLE = "obstacle"
    EMERGENCY_STOP = "emergency_stop"
    BREAKDOWN = "breakdown"
    FLAT = "flat"
    PERSON = "person"
    PUSHED = "pushed"
    LOST = "lost"
    NO_WAY = "no_way"


class VehicleBody:
    def __init__(
        self, floor: Floor, spec: Vehicle, track: Track, deck: Deck, terse: bool, habits: Habits = TIDY
    ) -> None:
        self.spec = spec
        self.name = spec.name
        self.deck = deck
        self.habits = habits
        self.order = HeldOrder()
        self.last_node = spec.start
        self.actions: dict[str, ActionStatus] = {}  # replaced on each change, because reports share the dict
        self.errors: tuple[VehicleError, ...] = ()
        self.holds: set[Hold] = set()
        self.mode = Mode.AUTOMATIC
        self.silent = False
        self.localised = True
        self.believed: Position | None = None  # where it thinks it is, after a lift has moved it
        self.handling = False
        self.busy = Meter()  # driving, handling or carrying
        self.battery = VirtualBattery(floor, spec.type.battery, self.report, habits.ceiling)
        self.drivetrain = Drivetrain(floor, spec, track, self.battery, self._arrived, self.stop_for)
        self.helm = Helm(floor, spec.name, track)
        self.legs = Legs(floor.plant.layout, track, habits, self.helm, self._load_set)
        self.way_actions = WayActions(floor, spec, self._show, self._proceed)
        self._floor = floor
        self._track = track
        self._terse = terse  # if set, it does not report the nodes it passes on the way to a pick or drop
        self._telling = None if habits == TIDY else Telling(habits, floor.stream("telling", spec.name))
        self._reach = NODE_TOLERANCE + habits.reports_early + habits.docking  # within which it is at a node
        self._sequence = 0
        self._reported_at = -math.inf
        self._cancels: list[str] = []  # those that wait for it to come to rest
        self._failures_due = 0
        self._loaded_metres = self._odometer_at_pick = 0.0
        self._report_timer = Timer(floor.env, self.report_at_once)
        self._heartbeat = Timer(floor.env, self.report)
        self._handling_timer = Timer(floor.env, self._finish_handling)
        self._obstacle_timer = Timer(floor.env, lambda: self._release(Hold.OBSTACLE))

    def report(self) -> None:
        wait = self.habits.state_gap and self._reported_at + self.habits.state_gap - self._floor.env.now
        if wait <= 0:
            self.report_at_once()
        elif not self._report_timer.running:
            self._report_timer.start(wait)

    def report_at_once(self) -> None:
        if self.battery.rest_drain and self.battery.read() <= 0 and not self.battery.charging:
            self._run_flat("while it stands")
        # A tidy vehicle that is well reports only news, and the core asks it when it has heard none for long.
        if self._telling or self.mode is not Mode.AUTOMATIC:
            self._heartbeat.start(_LONGEST_SILENCE)
        if not self.silent:
            self._sequence += 1
            self._reported_at = self._floor.env.now
            truth, load = self.snapshot(), self.deck.load
            self._floor.emit(self._telling.tell(truth, load.id if load else None) if self._telling else truth)

    def snapshot(self) -> VehicleReported:
        """The truth, as a tidy vehicle would report it."""
        order, holds = self.order, self.holds
        position = self.believed or self.drivetrain.position()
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
            tuple(order.base[order.index + 1 :]),
            self.localised,
            protective_stop=bool(holds) and Hold.OBSTACLE in holds and self.habits.obstacles == "field",
            wants_more=self.habits.asks_for_base
            and bool(order.horizon)
            and order.index + 3 > len(order.base),
        )

    def metres(self) -> tuple[float, float]:
        """Metres driven in all, and with a load."""
        self.drivetrain.catch_up()
        total = self.drivetrain.odometer
        return total, self._loaded_metres + (total - self._odometer_at_pick if self.deck.load else 0.0)

    def stop_for(self, seconds: float) -> None:
        """Stand as if something were in the way."""
        self._obstacle_timer.start(seconds)
        self._hold(Hold.OBSTACLE)

    def _load_set(self) -> Load:
        part = self.deck.load
        if part is None:
            return None
        return self.spec.type.load(part.product.name) if part.product else ANY_LOAD_SET

    def _show(self, action: str, status: ActionStatus) -> None:
        self.actions = actions = {**self.actions, action: status}
        if len(actions) > (self.habits.max_actions or _LISTED_ACTIONS):
            ended = [key for key in actions if actions[key] is ActionStatus.FINISHED]
            del actions[next(iter(ended or actions))]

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
        order, drivetrain, acceleration = self.order, self.drivetrain, self.spec.type.acceleration
        drivetrain.carry(self.deck.load is not None)
        held = bool(self.holds) or self.way_actions.keeps_it_standing(order)
        if not held and self.legs.has_more(order) and self._may_drive_on():
            if self._floor.crossings and not (self.legs.via or self.helm.to_face is not None):
                start, end = order.base[order.index : order.index + 2]
                self._floor.crossings.sets_off(self.name, start, end, drivetrain.position)
            if drivetrain.stretch is None:
                drivetrain.enter(self.legs.next(order, drivetrain.position()))
                drivetrain.run(self.legs.exit_speed(order, acceleration))
            elif not drivetrain.moving or acceleration:
                drivetrain.run(self.legs.exit_speed(order, acceleration))
            if self.battery.charging:
                self.battery.unplug()
        else:
            drivetrain.halt()
            passing = False
            if self._floor.crossings and not self.legs.has_more(order):
                self._floor.crossings.gives_up(self.name, drivetrain.position())
            if not (held or self.holds) and order.action and not self._handling_timer.running:
                self._begin_handling()
                return
            while self._cancels and not (self.handling or self.legs.has_more(order)):
                self._show(self._cancels.pop(), ActionStatus.FINISHED)
        busy = 1 if drivetrain.moving or self.handling or self.deck.load is not None else 0
        if busy != self.busy.level:
            self.busy.set(busy, self._floor.env.now)
        if not (passing and self._terse and order.action):
            self.report()

    def _may_drive_on(self) -> bool:
        order = self.order
        settling = self.legs.via or self.helm.to_face is not None
        node = order.base[order.index + 1] if self._floor.blocked_nodes and not settling else None
        if node not in self._floor.blocked_nodes:
            return True
        text = f"something stands on {node}"
        self._list_error(VehicleError(Trouble.UNREACHABLE, Severity.ORDER_FAILED, text, unreachable=node))
        self.holds.add(Hold.NO_WAY)
        return False

    def _arrived(self) -> None:
        floor, order = self._floor, self.order
        if not self.legs.ends_edge:
            self.legs.passed_point()
            self._proceed()
            return
        origin = order.base[order.index]
        order.index += 1
        self.last_node = order.base[order.index]
        self.legs.reported(self.last_node)
        floor.referee.moved = True
        if floor.crossings:
            floor.crossings.arrives(self.name, self.last_node)
            # One that takes only a few nodes at a time may have to stop anywhere.
            if order.horizon and order.index + 1 == len(order.base) and not self.habits.max_nodes:
                floor.crossings.waits(self.name, origin, self.last_node, order.horizon[0])
        if floor.trace and origin != self.last_node:
            edge = {"vehicle": self.name, "from": origin, "to": self.last_node}
            start, charge = self.drivetrain.entered_at, self.battery.read()
            floor.trace({"event": "move", **edge, "start": start, "end": floor.env.now, "battery": charge})
        if self.battery.level <= 0:
            self._run_flat(f"on its way to {self.last_node}")
        self._proceed(passing=True)

    def _run_flat(self, where: str) -> None:
        if Hold.FLAT not in self.holds:
            self._floor.referee.call(Foul.FLAT_BATTERY, f"{self.name} runs flat {where}")
            self._list_error(VehicleError(Trouble.BATTERY_EMPTY, Severity.FATAL, "its battery is flat"))
            self.holds.add(Hold.FLAT)

    def _dock(self, name: str) -> None:
        """Move on beyond the node, as into a rack or a charger. It backs out again before it drives on."""
        depth, node, here = (
            self.habits.docking,
            self._floor.plant.layout.nodes[name],
            self.drivetrain.position(),
        )
        if depth and node.distance_to(here.x, here.y) <= self._reach:
            heading = self.legs.docking_heading(name, here.theta)
            x, y = node.x + depth * math.cos(heading), node.y + depth * math.sin(heading)
            self.drivetrain.put(Node(x, y, node.map_id, here.theta if self._track.steered else heading))
            self.legs.via.clear()
            self.legs.leave_lane(node)

    def _begin_handling(self) -> None:
        action, here = self.order.action, self.drivetrain.position()
        assert action is not None
        if self.handling:  # the handling time ran out while the vehicle was stopped
            self._finish_handling()
        elif not self.deck.may_begin(action, here.x, here.y, self._reach):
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
        if not self.holds.isdisjoint((Hold.EMERGENCY_STOP, Hold.BREAKDOWN, Hold.PERSON)):
            return
        if self.habits.pause_suspends and Hold.PAUSE in self.holds:
            return
        self._odometer_at_pick, self._loaded_metres = self.metres()
        sabotaged = self._failures_due > 0
        if sabotaged:
            self._failures_due -= 1
        self._dock(self.last_node)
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
        elif self.habits.clears_order and not self._cancels:
            self.order.id, self.order.update, self.actions = "", 0, {}
