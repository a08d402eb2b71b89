"""Where in its PLC a station, door or lift keeps what the bridge reads and writes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Literal


class Content(Enum):
    BEAT = auto()  # anything that keeps changing
    FLAG = auto()
    COUNT = auto()
    TICKET = auto()  # a number of 31 bits, where 0 means no ticket
    NAME = auto()  # text or a number, where empty or 0 means no name
    NAMES = auto()  # one name for each place of a buffer, beginning with the next to leave
    NUMBER = auto()
    RESULTS = auto()  # one number for each place of the output: 0 good, 1 scrap, 2 rework


READ = {
    "heartbeat": Content.BEAT,
    "up": Content.FLAG,
    "blocked": Content.FLAG,
    "input_jobs": Content.NAMES,
    "machine_job": Content.NAME,
    "machine_jobs": Content.NAMES,
    "output_jobs": Content.NAMES,
    "output_results": Content.RESULTS,
    "input_count": Content.COUNT,
    "machine_busy": Content.FLAG,
    "output_count": Content.COUNT,
    "started_ticket": Content.TICKET,
    "drop_permit": Content.TICKET,
    "pick_permit": Content.TICKET,
    "evacuate": Content.FLAG,
    "call": Content.COUNT,
    "permit": Content.TICKET,
    "door_open": Content.FLAG,
    "door_closed": Content.FLAG,
    "floor": Content.COUNT,
}
WRITTEN = {
    "bridge_heartbeat": Content.BEAT,
    "next_ticket": Content.TICKET,
    "next_job": Content.NAME,
    "next_jobs": Content.NAMES,
    "next_product": Content.NAME,
    "next_family": Content.NAME,
    "next_operation": Content.COUNT,
    "next_seconds": Content.NUMBER,
    "drop_request": Content.TICKET,
    "drop_job": Content.NAME,
    "pick_request": Content.TICKET,
    "pick_job": Content.NAME,
    "call_ticket": Content.TICKET,
    "call_answer": Content.COUNT,
    "request": Content.TICKET,
    "request_floor": Content.COUNT,
    "occupied": Content.COUNT,
}
ROLES = READ | WRITTEN
CALL_ROLES = ("call", "call_ticket", "call_answer")
MOST_CALLS = 99

Table = Literal["coil", "discrete", "holding", "input"]
WORDS = {"bool": 1, "uint16": 1, "int16": 1, "uint32": 2, "int32": 2, "float32": 2}


@dataclass(frozen=True, slots=True)
class Register:
    """A Modbus tag. `size` counts registers, or is 1 for a coil or discrete input."""

    table: Table
    address: int
    type: str  # one of WORDS, or "text"
    size: int = 1
    bit: int | None = None
    unit: int = 1
    low_word_first: bool = False

    def __str__(self) -> str:
        return f"{self.table} {self.address}"


Tag = Register | str  # a string is an OPC UA node id


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A PLC's address and login.

    Stations with equal endpoints share one connection, since a PLC accepts only a few.
    """

    url: str
    user: str | None = None
    password_file: Path | None = None
    certificate: Path | None = None
    private_key: Path | None = None
    server_certificate: Path | None = None
    connect_timeout: float = 15.0  # for each step; a small PLC takes seconds over its keys
    request_timeout: float = 2.0

    @property
    def is_modbus(self) -> bool:
        return self.url.startswith("modbus:")


@dataclass(frozen=True, slots=True)
class Call:
    """A job that a PLC input can call for."""

    product: str
    priority: int = 0
    prefix: str = ""  # of its id; empty where some PLC on its way holds only a number or a short text


@dataclass(frozen=True)
class TagMap:
    endpoint: Endpoint
    tags: Mapping[str, tuple[Tag, ...]]  # by role
    poll: float = 0.1
    heartbeat_timeout: float = 5.0
    product_numbers: Mapping[str, int] = field(default_factory=dict)
    family_numbers: Mapping[str, int] = field(default_factory=dict)
    is_called: bool = False  # the machine starts no job until it is told which
    calls: tuple[Call, ...] = ()

    @property
    def is_gate(self) -> bool:
        return "request" in self.tags
