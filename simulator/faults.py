"""A virtual vehicle with faults on demand."""

from controller.commands import Drive
from controller.events import Mode, Severity, VehicleConnection, VehicleError
from controller.model.layout import Node
from simulator.orders import HeldOrder, Trouble
from simulator.vehicle import Hold, OrderFollower


class VirtualVehicle(OrderFollower):
    """A fault lasts for `seconds`. Without that, it lasts until a method such as `repair` ends it."""

    _rejections_due = 0
    _losses_due = 0

    @property
    def faulty(self) -> bool:
        return self.silent or bool(self.holds - {Hold.FLAT})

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

    def fall_silent(self, seconds: float | None = None, *, last_will: bool = False) -> None:
        """It hears and says nothing, and drives on to the end of its base.

        With `last_will`, the broker notices at once.
        """
        self.silent = True
        if last_will:
            self._floor.emit(VehicleConnection(self.name, online=False))
        self._floor.later(seconds, self.reconnect)

    def reconnect(self) -> None:
        self.silent = False
        self.announce()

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
        self.fall_silent(seconds, last_will=True)
        self._forget_order()
        self.order, self.last_node, self._sequence = HeldOrder(), "", 0
        self.errors = tuple(error for error in self.errors if error.severity is Severity.FATAL)
        self.battery.unplug()
        self._release(Hold.PAUSE)

    def switch_to_manual(self, seconds: float | None = None) -> None:
        self.mode = Mode.MANUAL
        self._forget_order()
        self._hold(Hold.PERSON)
        self._floor.later(seconds, self.switch_to_automatic)

    def switch_to_automatic(self) -> None:
        self.mode = Mode.AUTOMATIC
        self._release(Hold.PERSON)

    def move_by_hand(self, to: str | tuple[float, float]) -> None:
        """Put it on a node or at a point, in manual mode. Its last node goes stale, as many do."""
        if self.mode is not Mode.MANUAL:
            self.switch_to_manual()
        nodes = self._floor.plant.layout.nodes
        map_id = self.drivetrain.position().map_id or nodes[self.spec.start].map_id
        self.battery.unplug()
        self.drivetrain.put(nodes[to] if isinstance(to, str) else Node(*to, map_id))
        self.localised = True
        self.report()

    def tow_away(self) -> None:
        """Take it off the track, load and all. `move_by_hand` brings it back."""
        self.localised = False
        self.switch_to_manual()
        if self.drivetrain.body:
            self.drivetrain.body.lift(self._floor.env.now)

    def unload_by_hand(self) -> None:
        self._odometer_at_pick, self._loaded_metres = self.metres()
        self.deck.unload_by_hand()
        self._proceed()

    def _forget_order(self) -> None:
        self.order.cut_short()
        self.order.action, self.handling, self.actions = None, False, {}
        self._handling_timer.cancel()
        self._cancels.clear()
