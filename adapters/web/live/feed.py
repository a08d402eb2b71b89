"""One frame for all consoles, built only while one is open. A console that is behind gets only the newest."""

import asyncio
import time
from collections.abc import AsyncGenerator

import orjson

from adapters.web.backend import Backend
from adapters.web.live.frames import Frames
from adapters.web.live.watch import Watch, every
from adapters.web.pacing import give_way
from adapters.web.streams import message

_BOARD_SECONDS = 1.0
_CHUNK_BYTES = 32 * 1024
_BARS_AT_A_TIME = 500
_SAMPLES_AT_A_TIME = 150


def frame_seconds(devices: int) -> float:
    """Five frames a second for a small shop, and fewer as each costs more: two at 200 vehicles."""
    return min(1.0, max(0.2, devices / 700))


class Feed:
    def __init__(self, backend: Backend, watch: Watch) -> None:
        shop = backend.controller.shop
        self._watch = watch
        self._frames = Frames(backend, watch)
        self._seconds = frame_seconds(len(shop.vehicles) + len(shop.stations))
        self._plant = message("plant", self._frames.plant())
        self._viewers: set[asyncio.Event] = set()
        self._wanted = asyncio.Event()
        self._number = 0
        self._frame = self._board = b""
        self._board_at = 0.0
        self.dropped = 0  # frames that a console was too slow for

    async def run(self) -> None:
        await every(0.02, self._broadcast)

    async def _broadcast(self) -> None:
        if not self._viewers:
            self._wanted.clear()
            await self._wanted.wait()
            self._number += 100  # tells a console that comes back not to animate across the gap
        began = time.monotonic()
        frame = await self._frames.frame()
        self._number += 1
        frame |= {"number": self._number, "seconds": self._seconds, "uptime": began}
        self._frame = message("frame", orjson.dumps(frame))
        if began - self._board_at > _BOARD_SECONDS - self._seconds / 2:
            await give_way()
            self._board, self._board_at = message("board", orjson.dumps(await self._frames.board())), began
        # One at a time, or twenty writes in a row would keep a vehicle's message waiting.
        for viewer in list(self._viewers):
            self.dropped += viewer.is_set()
            await give_way()
            viewer.set()
        await asyncio.sleep(began + self._seconds - 0.02 - time.monotonic())

    async def stream(self) -> AsyncGenerator[bytes, None]:
        for start in range(0, len(self._plant), _CHUNK_BYTES):
            yield self._plant[start : start + _CHUNK_BYTES]
            await give_way()
        history = _HistoryReader(self._watch)
        while past := history.read():
            yield past
            await give_way()
        due, board = asyncio.Event(), b""
        self._viewers.add(due)
        self._wanted.set()
        try:
            while True:
                await due.wait()
                due.clear()
                if board is self._board:
                    yield self._frame
                else:
                    board = self._board
                    yield self._frame + history.read() + board
        finally:
            self._viewers.discard(due)


class _HistoryReader:
    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._bars = self._samples = 0

    def read(self) -> bytes:
        bars, self._bars = self._watch.timeline.bars.read(self._bars, _BARS_AT_A_TIME)
        samples, self._samples = self._watch.figures.samples.read(self._samples, _SAMPLES_AT_A_TIME)
        if not bars and not samples:
            return b""
        return message("history", b'{"bars":[%s],"samples":[%s]}' % (b",".join(bars), b",".join(samples)))
