"""What the web adapter needs from the daemon. Everything here is called on the daemon's own loop."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from adapters.history import Recording
from controller.commands import Command
from controller.events import Event

if TYPE_CHECKING:
    from controller.core import Controller

Observer = Callable[[Event, Sequence[Command], float], None]
"""Called right after each `Controller.handle`, with its event, its commands and its `now`."""

REACTION_BOUNDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5)


class Unavailable(Exception):
    """`Backend.submit` could not make the event durable. The text tells the client why."""


@dataclass(frozen=True, slots=True)
class Waiting:
    """What a daemon that does not lead says of itself."""

    plant: str
    reason: str
    leader_host: str = ""
    leader_console: str = ""
    trouble: str = ""

    @property
    def line(self) -> str:
        where = f"The daemon on {self.leader_host} leads" if self.leader_host else self.reason
        console = f", with its console at {self.leader_console}" if self.leader_console else ""
        return f"Standing by. {where}{console}" + (f" ({self.trouble})" if self.trouble else "")


@dataclass(slots=True)
class Counters:
    """Totals since the start, for `/metrics`. Messages are counted by kind, such as `state` or `order`."""

    received: Counter[str] = field(default_factory=Counter)
    sent: Counter[str] = field(default_factory=Counter)
    rejected: Counter[str] = field(default_factory=Counter)  # malformed, or dropped under overload
    reactions: list[int] = field(default_factory=lambda: [0] * (len(REACTION_BOUNDS) + 1))
    reaction_seconds: float = 0.0

    def reacted(self, seconds: float) -> None:
        """Note the wall time from a message's arrival to the sending of the commands that it caused."""
        self.reactions[bisect_left(REACTION_BOUNDS, seconds)] += 1
        self.reaction_seconds += seconds


class PlantClock(Protocol):
    @property
    def speed(self) -> float:
        """Plant seconds in a wall second."""

    def now(self) -> float: ...

    def to_wall(self, plant_time: float) -> float:
        """As Unix time."""

    def from_wall(self, unix_time: float) -> float: ...


class DemoControls(Protocol):
    """Faults in the virtual plant. Names are known to be the plant's, and seconds are plant seconds."""

    def break_machine(self, station: str, seconds: float) -> None: ...

    def stop_vehicle(self, vehicle: str, seconds: float) -> None: ...


class Backend(Protocol):
    @property
    def controller(self) -> "Controller":
        """Only read. It has handled `Started`, and stays the same object."""

    @property
    def clock(self) -> PlantClock: ...

    @property
    def counters(self) -> Counters: ...

    @property
    def mix(self) -> Mapping[str, float]:
        """The plant file's product mix, or nothing. The limit uses it until jobs have arrived."""

    @property
    def demo(self) -> DemoControls | None: ...

    @property
    def history(self) -> Recording | None:
        """None until the daemon has started."""

    async def submit(self, event: Event) -> list[Command]:
        """Handle and journal the event; return its commands once they are durable, or raise `Unavailable`.

        Calls may overlap, and are handled in the order in which they were made.
        """

    def observe(self, observer: Observer) -> Callable[[], None]:
        """Add an observer. The result removes it again."""

    def not_ready(self) -> Sequence[str]:
        """What keeps it from running the plant, such as "no link to the broker". Empty when ready."""
