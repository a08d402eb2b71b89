"""Holds back what a decision sends until the store has what it changed."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence

from adapters.store.database import Deposed
from adapters.store.writer import Writer
from adapters.web.backend import Counters, Unavailable
from shopfleet.daemon.wire import Outgoing

MAX_HELD = 20_000  # decisions that may wait for a failing disk; beyond this, the oldest are dropped


class Outbox:
    def __init__(
        self,
        send: Callable[[Sequence[Outgoing]], None],
        counters: Counters,
        on_deposed: Callable[[Deposed], None],
    ) -> None:
        self.writer: Writer | None = None  # without a store nothing waits
        self._send, self._counters, self._on_deposed = send, counters, on_deposed
        self._held: deque[tuple[int, Sequence[Outgoing], float | None]] = deque(maxlen=MAX_HELD)
        self._waiters: deque[tuple[int, asyncio.Future[None]]] = deque()

    def put(self, messages: Sequence[Outgoing], arrived: float | None) -> None:
        """Send the messages once the store has caught up. `arrived` is when their cause came in."""
        writer = self.writer
        if writer is None or writer.durable == writer.ticket:
            self._release(messages, arrived)
        else:
            self._held.append((writer.ticket, messages, arrived))

    async def durable(self) -> None:
        """Wait until all that has been decided so far is on disk."""
        if self.writer is not None and self.writer.durable < self.writer.ticket:
            waiter: asyncio.Future[None] = asyncio.get_running_loop().create_future()
            self._waiters.append((self.writer.ticket, waiter))
            await waiter

    def advance(self) -> None:
        writer = self.writer
        assert writer is not None
        while self._held and self._held[0][0] <= writer.durable:
            self._release(*self._held.popleft()[1:])
        while self._waiters and self._waiters[0][0] <= writer.durable:
            if not (waiter := self._waiters.popleft()[1]).done():
                waiter.set_result(None)
        if writer.trouble and writer.trouble.stuck:
            # An order would be stale by the time the disk works again, so only job statuses are kept. The
            # core repeats the orders that still apply.
            news = [(t, kept, None) for t, messages, _ in self._held if (kept := _statuses(messages))]
            self._held = deque(news, maxlen=MAX_HELD)
            self.abandon(writer.trouble.text)

    def abandon(self, reason: str) -> None:
        while self._waiters:
            if not (waiter := self._waiters.popleft()[1]).done():
                waiter.set_exception(
                    Unavailable(f"{reason}. This request may yet take effect; send it again")
                )

    def _release(self, messages: Sequence[Outgoing], arrived: float | None) -> None:
        # A commit may have ended just before the process froze, and another may lead by now.
        if self.writer is not None and not self.writer.store.leads():
            self._on_deposed(Deposed("the lease has ended"))
            return
        self._send(messages)
        if arrived is not None:
            self._counters.reacted(time.monotonic() - arrived)


def _statuses(messages: Sequence[Outgoing]) -> list[Outgoing]:
    return [message for message in messages if message[0] == "status"]
