"""Where a vehicle and the core stand with each other, and every change of that.

A vehicle starts UNLOCATED. Once a report puts it on the track it is FREE, and may be sent an order. It is
then ORDERED until its reports show the order done.

When the two are out of step (an order is lost, refused, wiped or failed, or the vehicle has moved by
itself) the core cancels whatever the vehicle has, and the link is RESETTING. When the vehicle stands
still after that, its order is dropped and it must be located again. Manual mode drops the order too.

    UNLOCATED --on the track--> FREE --order sent--> ORDERED
        ^                        |   <--order done--    |
        |                        v                      |
        +---stands still--- RESETTING <-----------------+

An operator can declare a vehicle REMOVED in any state. It is UNLOCATED again when it reports that it is fit.
"""

from dataclasses import dataclass
from enum import Enum, auto

from controller.commands import Action, Drive
from controller.state.stored import Mark, stored


class LinkState(Enum):
    UNLOCATED = auto()
    FREE = auto()
    ORDERED = auto()
    RESETTING = auto()
    REMOVED = auto()


# Looking a member up on its class is slow, and every report asks for several.
UNLOCATED, FREE, ORDERED, RESETTING, REMOVED = LinkState


@stored("last", "passed", "accepted", "was_in_hand")
@dataclass(eq=False, slots=True)
class Order:
    """The order that a vehicle has, or has been sent."""

    mark: Mark
    last: Drive  # the newest message of it
    previous: str  # the order id that the vehicle showed before this one
    passed: int = 0  # index of the last node that it has reported
    accepted: bool = False  # some report has shown this order
    echoed: bool = False  # some report has shown its newest update
    sent_at: float = 0.0
    sends: int = 1
    unbroken: bool = True  # we have been in touch throughout, and it has not restarted or left automatic mode
    was_in_hand: bool = False  # a person has had the vehicle since it was sent
    lost_its_load: bool = False  # on the way to its drop

    @property
    def end(self) -> int:
        """Index of the last released node."""
        return self.last.first_index + len(self.last.base) - 1


@stored("state", "order")
@dataclass(eq=False, slots=True)
class Link:
    mark: Mark
    state: LinkState = UNLOCATED
    order: Order | None = None  # while ORDERED, and while RESETTING if it had one
    located_before_reset: bool = False
    resets: int = 0  # since it last made progress
    rest_until: float = 0.0  # after several resets in a row, it gets no order until then
    refusal: str = ""  # its own words, when it last refused an order
    ordered_at: float | None = None
    moved_at: float = 0.0  # when it last made progress, or last had a reason not to
    advanced_at: float = 0.0
    stalled: bool = False  # it has had free track for long, and has not moved on
    ahead: int = 0  # nodes that it has reported, but that its body has not reached

    @property
    def located(self) -> bool:
        """We have found it on the track, and have locked the place."""
        return self.located_before_reset if self.state is RESETTING else self.state in (FREE, ORDERED)

    @property
    def action(self) -> Action | None:
        """The pick or drop that was sent, while its outcome is not known."""
        return self.order.last.action if self.order else None

    def restore(self, state: LinkState, order: Order | None, located: bool) -> None:
        self.state, self.order, self.located_before_reset = state, order, located
        self.doubt_delivery()

    def locate(self, on_track: bool) -> None:
        self.state = FREE if on_track else UNLOCATED

    def send(self, drive: Drive, shown_order: str, now: float) -> None:
        """`shown_order` is the id in its latest report."""
        order = self.order
        if order is None or order.passed == order.end:
            self.moved_at = now
        if order is None:
            self.state, self.order, self.refusal = (
                ORDERED,
                Order(self.mark, drive, shown_order, sent_at=now),
                "",
            )
        else:
            order.last, order.echoed, order.sent_at, order.sends = drive, False, now, 1
        self.ordered_at = now

    def send_again(self, order: Order, now: float) -> None:
        order.sent_at = self.ordered_at = now
        order.sends += 1

    def doubt_delivery(self) -> None:
        """After a gap in contact, assume that a pick or drop has arrived if no report could rule that out.

        A vehicle shows an empty order id before its first order, and again after a reboot. So an empty id
        does not prove that it never got the order.
        """
        order = self.order
        if order is not None:
            order.unbroken = False
            if order.last.action is not None and not order.previous:
                order.accepted = True

    def note_break(self) -> None:
        """It is out of automatic mode, so anything may happen to it and its load."""
        if self.order is not None:
            self.order.unbroken, self.order.was_in_hand = False, True

    def note_lost_load(self, order: Order) -> None:
        order.lost_its_load = True

    def note_shown(self, order: Order, update: int) -> None:
        """A report shows the order, at this update."""
        if not order.accepted:
            order.accepted = True
        if update == order.last.update:
            order.echoed = True

    def note_refusal(self, words: str) -> None:
        self.refusal = words

    def advance(self, order: Order, count: int, ahead: int, now: float) -> None:
        self.ahead, self.stalled = ahead, False
        if count:
            order.passed += count
            self.moved_at, self.advanced_at, self.resets = now, now, 0

    def excuse_standing(self, now: float) -> None:
        """The time so far does not count towards a stall."""
        self.moved_at = now

    def stall(self) -> None:
        self.stalled = True

    def finish_order(self) -> None:
        if self.action is not None:
            self.resets = 0
        self.state, self.order = FREE, None

    def await_standstill(self) -> None:
        self.located_before_reset = self.located
        self.state = RESETTING

    def begin_reset(self, counts: bool) -> None:
        self.await_standstill()
        if counts:
            self.resets += 1

    def rest(self, until: float) -> None:
        self.rest_until = until

    def forgive(self) -> None:
        """An operator has stepped in, so what it has refused so far no longer counts."""
        self.resets, self.rest_until = 0, 0.0

    def drop_order(self) -> None:
        self.state, self.order, self.stalled, self.ahead = UNLOCATED, None, False, 0

    def remove(self) -> None:
        self.state, self.order, self.stalled = REMOVED, None, False

    def bring_back(self) -> None:
        self.state = UNLOCATED
