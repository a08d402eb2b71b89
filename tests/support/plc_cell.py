"""One Modbus PLC for the dock, the oven and the gauge of docs/connect-a-plc.md."""

from tests.support.plc import ModbusMachine


def _words(*numbers):
    return [word for number in numbers for word in divmod(number, 2**16)]


def _two(values):
    return [*values, 0, 0][:2]


class Cell(ModbusMachine):
    """Each operation takes one scan, and turns out as the next of its machine's results says."""

    REGISTERS = 45

    def __init__(self):
        super().__init__()
        self.call, self.oven_on = 0, False
        self.oven_results, self.gauge_results = [], []
        self.baked = []  # each batch with its family
        self._inside, self._done = [], {}
        self._gauge, self._measured = False, None
        self._memory.update(oven_ticket=0, gauge_ticket=0)

    def sense(self, event):
        match event["event"], event.get("station"):
            case "drop", "OVEN":
                self.input.append(int(event["job"]))
            case "pick", "OVEN":
                del self._done[int(event["job"])]
            case kind, "GAUGE" if kind in ("drop", "pick"):
                assert self._gauge is (kind == "pick")
                self._gauge, self._measured = kind == "drop", None

    def _scan(self):
        memory, seen = self._memory, self.seen
        memory["heartbeat"] = (memory["heartbeat"] + 1) % 30000
        if self._inside and self.oven_on and len(self._done) < 2:
            self._done[self._inside.pop(0)] = self.oven_results.pop(0)
        elif not self._inside and seen["oven_ticket"] not in (0, memory["oven_ticket"]):
            memory["oven_ticket"], self._inside = seen["oven_ticket"], list(seen["jobs"])
            self.input = [job for job in self.input if job not in self._inside]
            self.baked.append((seen["jobs"], seen["family"]))
        if self._gauge and self._measured is None and seen["gauge_ticket"] not in (0, memory["gauge_ticket"]):
            memory["gauge_ticket"], self._measured = seen["gauge_ticket"], self.gauge_results.pop(0)

    async def _read(self):
        words = await self._server.async_getValues(1, 3, 0, self.REGISTERS)
        number = {at: words[at] * 2**16 + words[at + 1] for at in (18, 20, 22, 34, 42)}
        return {
            "oven_ticket": number[18],
            "jobs": [job for job in (number[20], number[22]) if job],
            "family": words[24],
            "gauge_ticket": number[34],
            "call_ticket": number[42],
            "call_answer": words[44],
        }

    async def _write(self):
        memory, places = self._memory, _two(self.input) + _two(self._inside) + _two(self._done)
        oven = [
            memory["heartbeat"],
            0,
            *_words(*places),
            *_two(self._done.values()),
            *_words(memory["oven_ticket"]),
        ]
        flags = self._gauge + 2 * (self._measured is not None)
        gauge = [flags, self._measured or 0, *_words(memory["gauge_ticket"])]
        for address, words in ((0, oven), (30, gauge), (40, [self.call])):
            await self._server.async_setValues(1, 16, address, words)
