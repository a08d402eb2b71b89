"""A virtual vehicle with faults on demand."""

import math
from dataclasses import replace

from controller.commands import Drive
from controller.events import (
    ActionStatus,
    Mode,
    Position,
    Severity,
    VehicleConnection,
    VehicleError,
    VehicleReported,
)
from controller.model.layout import Node
from simulator.legs import spot
from simulator.orders import HeldOrder, Trouble
from simulator.vehicle import Hold, OrderFollower

_STARTUP = 5.0


class VirtualVehicle(OrderFollower):
    """A fault lasts for `seconds`. Without that, it lasts until a method such as `repair` ends it."""

    astray = False  # it has been pushed or has swerved, and is not back
    finds_its_floor = False  # after a ride, without being told its position
    _rejections_due = 0
    _losses_due = 0
    _starts_up_until = _swerve_wait = 0.0
    _points_after_swerve = 0
    _came_from = Position(0.0, 0.0)

    @property
    def faulty(self) -> bool:
        return self.silent or self.astray or bool(self.holds - {Hold.FLAT})

    def drive(self, drive: Drive) -> None:
        if self._losses_due:
            self._losses_due -= 1
        elif self._rejections_due and (drive.order, drive.update) != (self.order.id, self.order.update):
            self._rejections_due -= 1
            self.reject(Trouble.INVALID, drive.order, "rejected on demand")
        else:
            super().drive(drive)

    def reject_next_order(self, times: int = 1) -> None:
        self._rejections_due = times

    def lose_next_order(self, times: int = 1) -> None:
        self._losses_due = times

    def fail_next_handling(self, times: int = 1) -> None:
        """The next picks or drops fail, and the part stays where it was."""
        self._failures_due = times

    def fail_next_track_action(self, times: int = 1) -> None:
        """The next actions on nodes or edges fail, and it stands where it is."""
        self.way_actions.failures_due = times

    def fall_silent(self, seconds: float | None = None, *, last_will: bool = False) -> None:
        """It hears and says nothing, and drives on to the end of its base.

        With `last_will`, the broker notices at once.
        """
        self.silent = True
        if last_will:
            self._floor.emit(VehicleConnection(self.name, online=False))
        self._floor.later(seconds, self.reconnect)

    def reconnect(self) -> None:
        self.silent = self.asleep = False
        self.announce()

    def hibernate(self) -> None:
        """It gives up its order, and says nothing until it is woken."""
        self._forget_order()
        self._proceed()
        self.silent = self.asleep = True
        self._floor.emit(VehicleConnection(self.name, online=False, asleep=True))

    def raise_error(self, kind: str, text: str = "", seconds: float | None = None) -> None:
        """An urgent error, with which it works on."""
        self._list_error(VehicleError(kind, Severity.URGENT, text))
        self.report()
        self._floor.later(seconds, lambda: self.clear_error(kind))

    def clear_error(self, kind: str) -> None:
        self.errors = tuple(error for error in self.errors if error.kind != kind)
        self.report()

    def lose_position(self, seconds: float | None = None) -> None:
        """It stops, and keeps its order. Being told its position ends that too."""
        self.localised = False
        self._hold(Hold.LOST)
        self._floor.later(seconds, self.regain_position)

    def regain_position(self) -> None:
        self.localised = True
        self._release(Hold.LOST)

    def push_aside(self, dx: float, dy: float, seconds: float | None = None) -> None:
        """Something shoves it. It stands there until a person pushes it back."""
        if self.astray:
            return
        here = self.drivetrain.position()
        self.astray = True
        self.holds.add(Hold.PUSHED)
        self._came_from = here
        self._put(replace(spot(here), x=here.x + dx, y=here.y + dy))
        self._floor.later(seconds, self.push_back)

    def push_back(self) -> None:
        if Hold.PUSHED in self.holds:
            self.astray = False
            self.holds.discard(Hold.PUSHED)
            order, back = self.order, self._came_from
            if order.action and not self.legs.has_more(order):
                # It took this order where it had been pushed to, and knows that it is there no longer.
                node = self._floor.plant.layout.nodes[order.base[-1]]
                if node.distance_to(back.x, back.y) > self._reach:
                    self._end_action(worked=False)
            self._put(spot(self._came_from))

    def swerve(self, metres: float, seconds: float = 0.0) -> None:
        """It leaves its lane to the left, as round an obstacle, waits there, and comes back to drive on."""
        if self.astray or not self.drivetrain.moving:
            return
        here = self.drivetrain.position()
        x, y = here.x - metres * math.sin(here.theta), here.y + metres * math.cos(here.theta)
        self.astray, self._swerve_wait = True, seconds
        self.drivetrain.leave_stretch()
        self.legs.leave_lane(replace(spot(here), x=x, y=y), spot(here), at_once=True)
        self._points_after_swerve = len(self.legs.via) - 2
        self._proceed()

    def emergency_stop(self, seconds: float | None = None) -> None:
        self._hold(Hold.EMERGENCY_STOP)
        self._floor.later(seconds, self.release_emergency_stop)

    def release_emergency_stop(self) -> None:
        self._release(Hold.EMERGENCY_STOP)

    def break_down(self, seconds: float | None = None) -> None:
        """It stops where it is with a fatal error, and keeps its order."""
        self._list_error(VehicleError(Trouble.BREAKDOWN, Severity.FATAL, "it has broken down"))
        self._hold(Hold.BREAKDOWN)
        self._floor.later(seconds, self.repair)

    def repair(self) -> None:
        self.errors = tuple(error for error in self.errors if error.kind != Trouble.BREAKDOWN)
        self._release(Hold.BREAKDOWN)

    def reboot(self, seconds: float = 10.0) -> None:
        """It stops, drops off the link, and comes back with its load but no memory."""
        keeps = self.habits.reboot_keeps
        self.fall_silent(seconds, last_will=True)
        self._forget_order()
        self.order, self._sequence, self.actions = HeldOrder(), 0, {}
        self.last_node = self.last_node if keeps == "last_node" else ""
        if keeps != "position" and self.habits.position:
            self.localised = False
        if keeps != "position" and self.spec.protocol == "3.0":
            self._starts_up_until = self._floor.env.now + seconds + _STARTUP
            self._floor.later(seconds + _STARTUP + 1e-6, self.report)
        self.errors = tuple(error for error in self.errors if error.severity is Severity.FATAL)
        self.battery.unplug()
        self._release(Hold.PAUSE)

    def switch_to_manual(self, seconds: float | None = None) -> None:
        self.mode = Mode.MANUAL
        self._forget_order()
        self._hold(Hold.PERSON)
        self._floor.later(seconds, self.switch_to_automatic)

    def switch_to_service(self, seconds: float | None = None) -> None:
        """In 2.x it keeps its order. In 3.0 it loses that, and its last node."""
        self.mode = Mode.SERVICE
        if self.spec.protocol == "3.0":
            self._forget_order()
            self.last_node = ""
        self._hold(Hold.PERSON)
        self._floor.later(seconds, self.switch_to_automatic)

    def intervene(self, seconds: float | None = None) -> None:
        """A person takes over, and it keeps its order. In 2.x, which has no such mode, it reports SERVICE."""
        self.mode = Mode.STEERED
        self._hold(Hold.PERSON)
        self._floor.later(seconds, self.switch_to_automatic)

    def switch_to_automatic(self) -> None:
        self.mode = Mode.AUTOMATIC
        self._release(Hold.PERSON)

    def move_by_hand(self, to: str | tuple[float, float], heading: float | None = None) -> None:
        """Put it on a node or at a point, in manual mode. Its last node goes stale, as many do.

        Without a `heading`, it faces on a node as its lanes have it.
        """
        if self.mode is not Mode.MANUAL:
            self.switch_to_manual()
        nodes = self._floor.plant.layout.nodes
        map_id = self.drivetrain.position().map_id or nodes[self.spec.start].map_id
        self.battery.unplug()
        if heading is None and isinstance(to, str):
            heading = self._track.resting_heading(to)
        self.drivetrain.put(replace(nodes[to] if isinstance(to, str) else Node(*to, map_id), theta=heading))
        self.helm.forget()
        self.legs.via.clear()
        self.localised, self.astray, self.believed = True, False, None
        if crossings := self._floor.crossings:
            crossings.arrives(self.name, None)
            crossings.arrives(self.name, to if isinstance(to, str) else None)
        self.holds -= {Hold.PUSHED, Hold.LOST}
        if self.habits.starts_at_last_node:  # it reads the node's tag
            self.last_node = to if isinstance(to, str) else ""
        self.report()

    def tow_away(self) -> None:
        """Take it off the track, load and all. `move_by_hand` brings it back."""
        self.localised = False
        self.switch_to_manual()
        if self.drivetrain.body:
            self.drivetrain.body.lift(self._floor.env.now)
        if self._floor.crossings:
            self._floor.crossings.arrives(self.name, None)

    def ride(self, origin: str, goal: str) -> None:
        """A lift has taken it from one of its nodes to another."""
        nodes, here = self._floor.plant.layout.nodes, self.drivetrain.position()
        below, above = nodes[origin], nodes[goal]
        turn = 0.0 if below.theta is None or above.theta is None else above.theta - below.theta
        x, y = above.x + here.x - below.x, above.y + here.y - below.y
        self.drivetrain.put(Node(x, y, above.map_id, math.remainder(here.theta + turn, math.tau)))
        self.legs.via.clear()
        if self.finds_its_floor:
            self.last_node = goal
            self.report()
        self.believed = None if goal == self.last_node else self.believed or here

    def unload_by_hand(self) -> None:
        self._odometer_at_pick, self._loaded_metres = self.metres()
        self.deck.unload_by_hand()
        self._proceed()

    def snapshot(self) -> VehicleReported:
        if self._floor.env.now >= self._starts_up_until:
            return super().snapshot()
        # While it starts up, its state may hold anything.
        nonsense = Position(0.0, 0.0)
        return VehicleReported(
            self.name,
            position=nonsense,
            charge=0.0,
            loaded=False,
            mode=Mode.STARTING,
            sequence=self._sequence,
        )

    def _put(self, place: Node) -> None:
        self.drivetrain.put(place)
        self.legs.on_node = False
        self._proceed()

    def _arrived(self) -> None:
        if self.astray and not self.legs.ends_edge:
            if len(self.legs.via) <= self._points_after_swerve + 1:
                self.astray = False
            elif self._swerve_wait:
                self._obstacle_timer.start(self._swerve_wait)
                self.holds.add(Hold.OBSTACLE)
        super()._arrived()

    def _forget_order(self) -> None:
        self.order.cut_short()
        self.legs.stand()
        self.way_actions.abandon()
        kept = self.actions if self.habits.cleared_actions == "fail" else {}
        self.actions = {
            key: status if status is ActionStatus.FINISHED else ActionStatus.FAILED
            for key, status in kept.items()
        }
        self.order.action, self.handling = None, False
        self._handling_timer.cancel()
        self._cancels.clear()
