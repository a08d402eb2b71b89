"""The order that a vehicle holds, and the rules of VDA 5050 by which it takes or refuses another."""

from dataclasses import dataclass, field
from enum import StrEnum

from controller.commands import Action, Drive, Manner


class Trouble(StrEnum):
    """The `kind` of a virtual vehicle's errors, named as in VDA 5050 3.0 where that has a name."""

    INVALID = "VALIDATION_FAILURE"
    BUSY = "OTHER_ORDER_ACTIVE"
    TOO_FAR = "START_NODE_OUT_OF_RANGE"
    OUTDATED = "OUTDATED_ORDER_UPDATE"
    NOT_STITCHED = "UPDATE_NOT_AT_DECISION_POINT"
    CANCELLED = "ORDER_UPDATE_FOLLOWING_CANCEL"
    NO_ROUTE = "NO_ROUTE_TO_TARGET"
    WRONG_MODE = "MOBILE_ROBOT_NOT_AVAILABLE"
    NOTHING_TO_CANCEL = "NO_ORDER_TO_CANCEL"
    TOO_LARGE = "INSUFFICIENT_MEMORY"
    UNREACHABLE = "NODE_UNREACHABLE"
    HANDLING_FAILED = "LOAD_HANDLING_FAILED"
    BREAKDOWN = "BREAKDOWN"
    BATTERY_EMPTY = "BATTERY_EMPTY"


@dataclass(slots=True)
class HeldOrder:
    id: str = ""
    update: int = 0
    # All nodes since the order's first, so that indices hold across updates.
    base: list[str] = field(default_factory=list)
    horizon: tuple[str, ...] = ()
    index: int = 0  # of the last node reached
    action: Action | None = None  # at the last node of the base, until it has ended
    cancelled: bool = False
    manner: Manner | None = None
    backwards: list[bool] = field(default_factory=list)  # for each edge of the base, where it is told so

    @property
    def has_nodes(self) -> bool:
        return self.index + 1 < len(self.base) or bool(self.horizon)

    @property
    def active(self) -> bool:
        return self.has_nodes or self.action is not None

    def is_backwards(self, index: int) -> bool:
        """The edge that leaves this node."""
        return index < len(self.backwards) and self.backwards[index]

    def remaining(self) -> list[tuple[int, str, bool]]:
        """Index, name and whether it is released, for each node still to come."""
        nodes = enumerate([*self.base[self.index + 1 :], *self.horizon], self.index + 1)
        return [(index, node, index < len(self.base)) for index, node in nodes]

    def objection(self, drive: Drive) -> Trouble | None:
        if drive.order != self.id:
            if self.active:
                return Trouble.BUSY
            return Trouble.NOT_STITCHED if drive.first_index else None
        if drive.update < self.update:
            return Trouble.OUTDATED
        if self.cancelled:
            return Trouble.CANCELLED
        if drive.first_index != len(self.base) - 1 or drive.base[0] != self.base[-1] or self.action:
            return Trouble.NOT_STITCHED
        return None

    def take(self, drive: Drive) -> None:
        if drive.order == self.id:
            self.base += drive.base[1:]
            del self.backwards[drive.first_index :]
        else:
            self.id, self.base, self.index, self.cancelled = drive.order, list(drive.base), 0, False
            self.manner, self.backwards = drive.manner, []
        if drive.manner:
            # Over the wire, the ids of its actions are known only once one has been sent.
            self.manner = drive.manner if drive.manner.action_prefix else self.manner
            self.backwards += map(bool, drive.manner.backwards)
        self.update, self.horizon, self.action = drive.update, drive.horizon, drive.action

    def cut_short(self, keep: int = 0) -> None:
        del self.base[self.index + 1 + keep :]
        self.horizon, self.cancelled = (), True
