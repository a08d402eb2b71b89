"""A machine's PLC: the program of docs/connect-a-plc.md behind a real asyncua or pymodbus server."""

import asyncio
import re
from dataclasses import replace

import yaml
from asyncua import Server, ua
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from adapters.mqtt.embedded import free_port
from adapters.plc.tag_map import WRITTEN
from tests.support.needs import ROOT

SCAN = 0.01


def documented_stations():
    """The name and the entry of each station in the page's examples."""
    page = (ROOT / "docs/connect-a-plc.md").read_text()
    return [
        each
        for block in re.findall(r"```yaml\n(.*?)```", page, re.S)
        for each in yaml.safe_load(block).items()
    ]


def documented_shop(plc, **settings):
    """The tiny shop as data, with the page's example for this PLC's protocol as its SAW."""
    examples = [example for name, example in documented_stations() if name == "SAW"]
    (saw,) = [example for example in examples if example["plc"]["url"].startswith(plc.url.split(":")[0])]
    saw["plc"].update({"url": plc.url, "poll": "10ms", **settings})
    shop = yaml.safe_load((ROOT / "config/plants/tiny-shop.yaml").read_text())
    shop["stations"]["SAW"] = saw
    return shop


class Machine:
    """Its parts and `started_ticket` outlive a restart of the server. Every other tag starts from 0."""

    def __init__(self):
        self.port = free_port()
        self.input, self.machine, self.output = [], None, []
        self.running = self.safe = self.up = self.may_finish = True
        self.begun = []  # each part with the offer that it was begun under
        self.seen = {}  # the tags that the bridge writes
        self._memory = dict.fromkeys(("heartbeat", "started_ticket", "drop_permit", "pick_permit"), 0)
        self._task = None

    def sense(self, event):
        """The sensors, fed from the virtual plant's trace."""
        if event.get("station") == "SAW" and event["event"] in ("drop", "pick"):
            kind = event["event"]
            assert self._memory[f"{kind}_permit"], f"a {kind} without a permit"
            if kind == "drop":
                self.input.append(event["job"])
            else:
                self.output.remove(event["job"])

    def _scan(self):
        memory, seen = self._memory, self.seen
        memory["heartbeat"] = (memory["heartbeat"] + 1) % 30000
        if self.machine and self.may_finish and len(self.output) < 2:
            self.output.append(self.machine)
            self.machine = None
        elif seen["next_ticket"] not in (0, memory["started_ticket"]) and self.input and not self.machine:
            memory["started_ticket"] = seen["next_ticket"]
            self.machine = self.input.pop(0)
            self.begun.append((self.machine, dict(seen)))
        for kind in ("drop", "pick"):
            if self.safe or not seen[f"{kind}_request"]:
                memory[f"{kind}_permit"] = seen[f"{kind}_request"]

    @property
    def blocked(self):
        return bool(self.machine) and len(self.output) == 2

    async def _run(self):
        while True:
            self.seen = await self._read()
            if self.running:
                self._scan()
                await self._write()
            await asyncio.sleep(SCAN)

    async def start(self):
        await self._listen()
        self._task = asyncio.create_task(self._run())

    async def stop(self):
        task, self._task = self._task, None
        if task is not None:
            if task.done():
                task.result()
            task.cancel()
            await asyncio.wait([task])
            await self._shut()

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        await self.stop()


class ModbusMachine(Machine):
    """Its registers are laid out by hand from the page, with none of the bridge's code."""

    REGISTERS = 18

    @property
    def url(self):
        return f"modbus://127.0.0.1:{self.port}"

    async def _listen(self):
        device = SimDevice(1, [SimData(0, count=self.REGISTERS, values=0, datatype=DataType.REGISTERS)])
        self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
        await self._server.serve_forever(background=True)

    async def _shut(self):
        await self._server.shutdown()

    async def _read(self):
        words = await self._server.async_getValues(1, 3, 10, 8)
        tickets = AsyncModbusTcpClient.convert_from_registers(words[:6], AsyncModbusTcpClient.DATATYPE.INT32)
        roles = ("next_ticket", "drop_request", "pick_request", "next_product", "bridge_heartbeat")
        return dict(zip(roles, [*tickets, *words[6:]], strict=True))

    async def _write(self):
        memory = self._memory
        tickets = [memory["started_ticket"], memory["drop_permit"], memory["pick_permit"]]
        flags = self.up + 2 * bool(self.machine) + 4 * self.blocked
        words = AsyncModbusTcpClient.convert_to_registers(tickets, AsyncModbusTcpClient.DATATYPE.INT32)
        await self._server.async_setValues(
            1, 16, 0, [memory["heartbeat"], flags, len(self.input), len(self.output), *words]
        )


class OpcUaMachine(Machine):
    """`prepare(server)` may set up security before the server starts."""

    _TYPES = (
        ("Int16", 0, ("heartbeat", "next_operation")),
        ("Boolean", False, ("up", "blocked", "bridge_heartbeat")),
        ("String", ["", ""], ("input", "output")),
        ("String", "", ("machine", "next_job", "next_product", "drop_job", "pick_job")),
        ("Int32", 0, ("started_ticket", "drop_permit", "pick_permit", "next_ticket", "drop_request")),
        ("UInt32", 0, ("pick_request",)),
        ("Float", 0.0, ("next_seconds",)),
    )

    _PREFIX = "Saw"

    def __init__(self, prepare=None, **server_settings):
        super().__init__()
        self._prepare, self._server_settings = prepare, server_settings
        self._server = None

    @property
    def url(self):
        return f"opc.tcp://127.0.0.1:{self.port}"

    async def _listen(self):
        if self._server is None:  # building the standard address space takes seconds, so it is kept
            await self._build()
        for role, (node, blank) in self._nodes.items():
            if role in WRITTEN:
                await node.write_value(blank)
        await self._server.start()

    async def _build(self):
        self._server = server = Server(**self._server_settings)
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await server.register_namespace("urn:saw")
        self._nodes = {}
        for kind, value, roles in self._TYPES:
            for role in roles:
                name = role.title().replace("_", "")
                blank = ua.Variant(value, ua.VariantType[kind])
                node = await server.nodes.objects.add_variable(
                    f"ns=2;s={self._PREFIX}.{name}", f"2:{name}", blank
                )
                await node.set_writable(role in WRITTEN)
                self._nodes[role] = node, blank
        if self._prepare:
            await self._prepare(server)

    async def _shut(self):
        await self._server.stop()

    async def _read(self):
        return {role: await node.read_value() for role, (node, _) in self._nodes.items() if role in WRITTEN}

    async def _write(self):
        values = {
            **self._memory,
            "up": self.up,
            "blocked": self.blocked,
            "input": [*self.input, "", ""][:2],
            "machine": self.machine or "",
            "output": [*self.output, "", ""][:2],
        }
        for role, value in values.items():
            node, blank = self._nodes[role]
            await node.write_value(replace(blank, Value=value))
