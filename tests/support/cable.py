"""A TCP relay on loopback, which can be pulled or can go quiet."""

import asyncio
import contextlib


class Cable:
    """`async with Cable(port) as cable:`, then connect to `cable.port`.

    `tap()` is called for each connection, and gives a function that sees all that its client sends.
    `delay(data)` gives the seconds for which an answer is held back.
    """

    def __init__(self, target, tap=lambda: lambda data: None):
        self._target, self._tap, self._plugged = target, tap, True
        self.delay = lambda data: 0
        self._flowing, self._writers, self._tasks = asyncio.Event(), set(), set()
        self._flowing.set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.pull()
        self._flowing.set()
        await asyncio.gather(*self._tasks)

    def pull(self):
        """Both ends notice at once."""
        self._plugged = False
        for writer in self._writers:
            writer.transport.abort()

    def stall(self):
        """Neither end is told. What they send arrives when the cable is mended."""
        self._flowing.clear()

    def mend(self):
        self._plugged = True
        self._flowing.set()

    async def _accept(self, from_client, to_client):
        self._tasks.add(task := asyncio.current_task())
        writers = [to_client]
        with contextlib.suppress(OSError):
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._target)
            writers.append(to_server)
            if self._plugged:
                self._writers.update(writers)
                await asyncio.gather(
                    self._carry(from_client, to_server, self._tap()),
                    self._carry(from_server, to_client, lambda data: self.delay(data)),
                )
        for writer in writers:
            writer.close()
        self._writers.difference_update(writers)
        self._tasks.discard(task)

    async def _carry(self, reader, writer, see):
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                await self._flowing.wait()
                if seconds := see(data):
                    await asyncio.sleep(seconds)
                if not writer.is_closing():
                    writer.write(data)
        await self._flowing.wait()
        writer.close()
