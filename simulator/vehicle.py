"""A virtual vehicle that takes orders and actions as VDA 5050 says. `simulator.faults` makes it misbehave."""

import math
from itertools import pairwise

from controller.commands import Ask, Drive, Request
from controller.events import ActionStatus, Mode, Severity, VehicleConnection, VehicleDescribed, VehicleError
from simulator.orders import Trouble
from simulator.vehicle_body import Hold, VehicleBody

__all__ = ["Hold", "OrderFollower"]

OWN_ACTIONS = ("beep",)
_OUTLAST_AN_ORDER = (Severity.FATAL, Severity.URGENT)


class OrderFollower(VehicleBody):
    asleep = False
    _ordered_at = -math.inf

    def announce(self) -> None:
        self._floor.emit(VehicleConnection(self.name, online=True))
        self.describe()
        self.report()

    def describe(self) -> None:
        kind, habits = self.spec.type, self.habits
        self._floor.emit(
            VehicleDescribed(
                self.name,
                habits.max_nodes,
                habits.min_order_interval,
                kind.length,
                kind.width,
                habits.max_id_length,
                habits.max_actions,
                on_node_only=(Request.START_CHARGING,) if habits.charges_on_node else (),
                instant_actions=OWN_ACTIONS,
            )
        )

    def drive(self, drive: Drive) -> None:
        order, now = self.order, self._floor.env.now
        if self.silent or (drive.order == order.id and drive.update == order.update):
            return
        if now < self._ordered_at + self.habits.min_order_interval - 1e-6:
            return
        self._ordered_at = now
        trouble = self._objection(drive)
        if trouble:
            self.reject(trouble, drive.order)
            return
        if drive.order != order.id:
            self._begin_order(drive)
        order.take(drive)
        if self.errors:
            self.errors = tuple(error for error in self.errors if error.severity in _OUTLAST_AN_ORDER)
        if drive.action:
            self._show(drive.action.id, ActionStatus.PENDING)
        if drive.request:
            self._show(drive.request.id, self._run_action(drive.request))
        self._proceed()

    def reject(self, trouble: Trouble, order: str | None = None, text: str = "") -> None:
        """List a warning until the next order is taken. Nothing else changes."""
        self._list_error(VehicleError(trouble, Severity.WARNING, text or trouble.name.lower(), order))
        self.report()

    def ask(self, ask: Ask) -> None:
        if self.asleep and ask.request is Request.WAKE:
            self.asleep = self.silent = False
            self.announce()
        if self.silent:
            return
        if len(ask.id) > (self.habits.max_id_length or len(ask.id)):
            self.reject(Trouble.INVALID, text="an action's id is too long")
            return
        if ask.id not in self.actions:
            self._show(ask.id, self._run_action(ask) if self._takes_now(ask) else ActionStatus.FAILED)
        self._proceed()

    def _takes_now(self, ask: Ask) -> bool:
        if self.mode is not Mode.AUTOMATIC:
            return self.mode is Mode.STEERED and ask.request is Request.CANCEL_ORDER
        return not (ask.request is Request.START_CHARGING and self.habits.charges_on_node)

    def _begin_order(self, drive: Drive) -> None:
        self.actions, self.last_node = {}, drive.base[0]
        self.holds.discard(Hold.NO_WAY)
        self.way_actions.begin(skip_first_node=drive.manner is not None and drive.manner.has_left_first_node)
        stretch = self.drivetrain.stretch
        if (
            stretch
            and (stretch.start, stretch.end) == (*drive.base, *drive.horizon)[:2]
            and self.legs.ends_edge
        ):
            return
        self.drivetrain.leave_stretch()
        self.legs.begin_order(drive.base[0], self.drivetrain.position(), self._reach)

    def _objection(self, drive: Drive) -> Trouble | None:
        nodes, habits = self._floor.plant.layout.nodes, self.habits
        ids = (drive.order, *(each.id for each in (drive.action, drive.request) if each))
        if not drive.base or max(map(len, ids)) > (habits.max_id_length or math.inf):
            return Trouble.INVALID
        if len(drive.base) + len(drive.horizon) > (habits.max_nodes or math.inf):
            return Trouble.TOO_LARGE
        if self.mode not in (Mode.AUTOMATIC, Mode.STEERED) or not self.localised:
            return Trouble.WRONG_MODE
        if habits.refuses_orders_while_charging and self.battery.charging and not drive.request:
            return Trouble.WRONG_MODE
        if trouble := self.order.objection(drive):
            return trouble
        if drive.base[0] not in nodes or not all(self._track.stretch(*ends) for ends in pairwise(drive.base)):
            return Trouble.NO_ROUTE
        return None if drive.order == self.order.id or self._can_start(drive) else Trouble.TOO_FAR

    def _can_start(self, drive: Drive) -> bool:
        if self.habits.starts_at_last_node and self.last_node:
            return drive.base[0] == self.last_node
        here = self.drivetrain.position()
        # A first node that is sent with an offset has this margin in its deviation.
        margin = 0.5 if drive.start_offset else max(self.habits.start_tolerance, self.spec.type.deviation)
        gap = self._floor.plant.layout.nodes[drive.base[0]].distance_to(here.x, here.y)
        return gap <= drive.start_offset + max(margin, self.habits.reports_early) + 1e-6

    def _run_action(self, ask: Ask) -> ActionStatus:
        worked = True
        match ask.request:
            case Request.CANCEL_ORDER:
                return self._cancel(ask.id) if ask.order in ("", self.order.id) else self._nothing_to_cancel()
            case Request.PAUSE:
                self.holds.add(Hold.PAUSE)
            case Request.RESUME:
                self.holds.discard(Hold.PAUSE)
            case Request.START_CHARGING | Request.STOP_CHARGING if self.habits.switching_time:
                self._floor.later(self.habits.switching_time, lambda: self._finish_switching(ask))
                return ActionStatus.RUNNING
            case Request.START_CHARGING | Request.STOP_CHARGING:
                worked = self._switch_charging(on=ask.request is Request.START_CHARGING)
            case Request.DESCRIBE:
                self.describe()
            case Request.SET_POSITION:
                worked = self._take_position(ask)
            case Request.OTHER:
                worked = ask.name in OWN_ACTIONS
        return ActionStatus.FINISHED if worked else ActionStatus.FAILED

    def _finish_switching(self, ask: Ask) -> None:
        if self.actions.get(ask.id) is ActionStatus.RUNNING:
            worked = self._switch_charging(on=ask.request is Request.START_CHARGING)
            self._show(ask.id, ActionStatus.FINISHED if worked else ActionStatus.FAILED)
            self._proceed()

    def _switch_charging(self, on: bool) -> bool:
        chance = self.habits.charging_fails
        if chance and self._floor.stream("charging", self.name, repr(self._floor.env.now)).random() < chance:
            return False
        if not on:
            self.battery.unplug()
            return True
        layout, here = self._floor.plant.layout, self.drivetrain.position()
        gaps = ((layout.nodes[node].distance_to(here.x, here.y), node) for node in layout.chargers)
        gap, charger = min(gaps, default=(math.inf, ""))
        if self.drivetrain.moving or gap > self._reach + 1e-6:
            return False
        self._dock(charger)
        self.battery.plug_in()
        return True

    def _take_position(self, ask: Ask) -> bool:
        """It checks the pose against what its sensors see, and refuses one that is wrong."""
        here, told = self.drivetrain.position(), ask.parameters
        if math.hypot(told["x"] - here.x, told["y"] - here.y) > self._reach:
            return False
        if self._floor.plant.layout.lifts and told["map"] != here.map_id:
            return False
        self.localised, self.last_node, self.believed = True, told["node"], None
        self.holds.discard(Hold.LOST)
        return True

    def _nothing_to_cancel(self) -> ActionStatus:
        self._list_error(VehicleError(Trouble.NOTHING_TO_CANCEL, text="there is no order to cancel"))
        return ActionStatus.FAILED

    def _cancel(self, ask: str) -> ActionStatus:
        order = self.order
        if not (order.active or self.way_actions.keeps_it_standing(order)):
            return self._nothing_to_cancel()
        on_an_edge = self.drivetrain.stretch is not None and self.legs.ends_edge
        rolls_on = (
            self.habits.cancels_at_node and on_an_edge and self.holds.isdisjoint((Hold.NO_WAY, Hold.LOST))
        )
        order.cut_short(keep=1 if rolls_on else 0)
        self.legs.stand()
        self.way_actions.abandon()
        if self.handling and self.habits.cancel_breaks_off:
            self.handling = False
            self._handling_timer.cancel()
        if order.action and not self.handling:
            self._show(order.action.id, ActionStatus.FAILED)
            order.action = None
        if self.handling or self.legs.has_more(order):
            self._cancels.append(ask)
            return ActionStatus.RUNNING
        return ActionStatus.FINISHED
