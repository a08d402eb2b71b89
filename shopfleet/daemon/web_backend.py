"""What the console and the HTTP API see of the daemon. `adapters.web.backend.Backend` describes each part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from adapters.web.backend import Counters, DemoControls, Observer, Unavailable
from adapters.web.history.recorder import Recorder
from controller.commands import Command
from controller.core import Controller
from controller.events import Event
from shopfleet.daemon.clock import Clock
from shopfleet.daemon.event_path import EventPath
from shopfleet.daemon.health import Health
from shopfleet.daemon.outbox import Outbox


@dataclass(eq=False, repr=False)
class WebBackend:
    controller: Controller
    clock: Clock
    counters: Counters
    mix: Mapping[str, float]
    _events: EventPath
    _outbox: Outbox
    _health: Health
    demo: DemoControls | None = None
    history: Recorder | None = None  # once the daemon has started

    async def submit(self, event: Event) -> list[Command]:
        writer = self._outbox.writer
        if writer and writer.trouble and writer.trouble.stuck:
            raise Unavailable(writer.trouble.text)
        commands = self._events.handle(event)
        if commands is None:
            raise Unavailable("the daemon is stopping")
        await self._outbox.durable()
        return commands

    def observe(self, observer: Observer) -> Callable[[], None]:
        return self._events.observe(observer)

    def not_ready(self) -> Sequence[str]:
        return self._health.not_ready()
