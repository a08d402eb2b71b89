"""A door behind a real pymodbus server and a lift behind a real asyncua one, as docs/gates.md has them."""

import re
import time
from dataclasses import replace

import yaml
from pymodbus.client import AsyncModbusTcpClient as Client

from tests.support.needs import ROOT
from tests.support.plc import ModbusMachine, OpcUaMachine


def documented_sections(door, lift):
    page = (ROOT / "docs/gates.md").read_text()
    sections = yaml.safe_load(
        next(text for text in re.findall(r"```yaml\n(.*?)```", page, re.S) if "plc" in text)
    )
    sections["doors"]["GATE"]["plc"].update(url=door.url, poll="20ms")
    sections["lifts"]["LIFT"]["plc"].update(url=lift.url, poll="20ms")
    return sections


class GateProgram:
    """The program of the page. Each motion takes `seconds` of real time."""

    seconds = 0.3
    door, floor, fire = "closed", 1, False
    permit = ticket = goal = beat = 0
    halted = False  # a lift stops between its floors

    def __init__(self):
        super().__init__()
        self.tickets = []  # each value that `request` has taken
        self._motion = None

    def _scan(self):
        self.beat = (self.beat + 1) % 30000
        if self.seen["request"] != self.ticket:
            self.ticket, self.goal = self.seen["request"], self.seen.get("request_floor", 1)
            self.tickets.append(self.ticket)
        wanted_here = self.ticket and self.goal == self.floor
        if self._motion:
            ends_at, door, floor = self._motion
            if time.monotonic() >= ends_at and not (self.halted and not self.floor):
                self.door, self.floor, self._motion = door, floor, None
        elif self.door == "open" and not wanted_here:
            self._begin("moving", self.floor, "closed", self.floor)
        elif self.door == "closed" and wanted_here:
            self._begin("moving", self.floor, "open", self.floor)
        elif self.door == "closed" and self.ticket:
            self._begin("closed", 0, "closed", self.goal)
        self.permit = self.ticket if self.door == "open" and self.goal == self.floor else 0

    def _begin(self, door, floor, *then):
        self.door, self.floor, self._motion = door, floor, (time.monotonic() + self.seconds, *then)


class ModbusDoor(GateProgram, ModbusMachine):
    async def _read(self):
        words = await self._server.async_getValues(1, 3, 10, 2)
        return {"request": Client.convert_from_registers(words, Client.DATATYPE.INT32)}

    async def _write(self):
        flags = self.up + 2 * (self.door == "open") + 4 * (self.door == "closed") + 8 * self.fire
        permit = Client.convert_to_registers(self.permit, Client.DATATYPE.INT32)
        await self._server.async_setValues(1, 16, 0, [self.beat, flags, *permit])


class OpcUaLift(GateProgram, OpcUaMachine):
    _TYPES = (
        ("Int16", 0, ("heartbeat", "floor", "request_floor", "occupied")),
        ("Boolean", False, ("up", "door_open")),
        ("Int32", 0, ("request", "permit")),
    )
    _PREFIX = "Lift"

    async def _write(self):
        values = {
            "heartbeat": self.beat,
            "up": self.up,
            "floor": self.floor,
            "door_open": self.door == "open",
        }
        for role, value in {**values, "permit": self.permit}.items():
            node, blank = self._nodes[role]
            await node.write_value(replace(blank, Value=value))

    async def _read(self):
        # The ticket is written last, so it is read first.
        return {
            role: await self._nodes[role][0].read_value() for role in ("request", "request_floor", "occupied")
        }
