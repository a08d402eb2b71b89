"""A PLC over Modbus TCP."""

import asyncio
import struct
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from adapters.plc.connection import (
    DoesNotFit,
    PlcUnreachable,
    TagError,
    UnitSilent,
    Value,
    too_slow,
    whole_number,
)
from adapters.plc.tag_map import Endpoint, Register

_MOST_IN_A_READ = 125
_FORMATS = {"bool": ">H", "uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_NO_WAY_TO_UNIT = (10, 11)  # the exceptions of a gateway
_REFUSALS = {1: "function not supported", 2: "no such address", 3: "illegal value", 4: "device failure"}


@dataclass(slots=True)
class _Block:
    first: Register
    end: int
    tags: list[Register] = field(default_factory=list)


class ModbusConnection:
    def __init__(self, endpoint: Endpoint) -> None:
        url = urlsplit(endpoint.url)
        self._endpoint = endpoint
        never = 2 * max(endpoint.connect_timeout, endpoint.request_timeout)  # pymodbus has one for both
        self._client = AsyncModbusTcpClient(
            url.hostname or "", port=url.port or 502, timeout=never, retries=0, reconnect_delay=0
        )

    async def open(self) -> None:
        seconds = self._endpoint.connect_timeout
        try:
            async with asyncio.timeout(seconds):
                connected = await self._client.connect()
        except TimeoutError:
            raise PlcUnreachable(too_slow("connecting", seconds, "connect_timeout")) from None
        if not connected:
            raise PlcUnreachable("connecting failed: nothing answers there")

    async def close(self) -> None:
        self._client.close()

    async def read(self, tags: Sequence[Register]) -> list[Any]:
        readers: dict[str, Callable[..., Awaitable[Any]]] = {
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
        }
        values = {}
        for block in _blocks(tags):
            first, count = block.first, block.end - block.first.address
            answer = await self._request(first, readers[first.table], count=count)
            words = answer.registers or answer.bits
            if len(words) < count:
                raise TagError(f"{first}: the PLC sent {len(words)} of {count} values")
            for tag in block.tags:
                values[tag] = decode(tag, words[tag.address - first.address :][: tag.size])
        return [values[tag] for tag in tags]

    async def write(self, tag: Register, value: Value) -> None:
        if tag.table == "coil":
            await self._request(tag, self._client.write_coil, bool(value))
        else:
            await self._request(tag, self._client.write_registers, encode(tag, value))

    async def _request(
        self, tag: Register, request: Callable[..., Awaitable[Any]], *given: Any, **named: Any
    ) -> Any:
        seconds = self._endpoint.request_timeout
        try:
            async with asyncio.timeout(seconds):
                answer = await _answer(
                    partial(request, tag.address, *given, device_id=tag.unit, **named), tag
                )
        except (TimeoutError, PlcUnreachable) as error:  # some gateways hang up on a request for a dead unit
            # A new connection shows whether the gateway is still there, and gets no late answer.
            await self.close()
            await self.open()
            step = f"the request for {tag} of unit {tag.unit}"
            raise UnitSilent(str(error) or too_slow(step, seconds, "request_timeout")) from None
        if answer.isError() and answer.exception_code in _NO_WAY_TO_UNIT:
            raise UnitSilent(f"the gateway gets no answer from unit {tag.unit}")
        if answer.isError():
            reason = _REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}")
            raise TagError(f"{tag} of unit {tag.unit} is refused ({reason}); addresses count from 0")
        return answer


async def _answer(request: Callable[[], Awaitable[Any]], tag: Register) -> Any:
    try:
        return await request()
    except (ModbusException, OSError) as error:
        task = asyncio.current_task()
        if task is not None and task.cancelling():  # pymodbus turns a cancellation into its own error
            raise asyncio.CancelledError from None
        raise PlcUnreachable(f"no answer for {tag} of unit {tag.unit} ({error})") from None


def _blocks(tags: Sequence[Register]) -> Iterator[_Block]:
    """Group adjacent tags into one read. A gap ends a block, since many PLCs refuse unmapped addresses."""
    block = None
    for tag in sorted(tags, key=lambda tag: (tag.unit, tag.table, tag.address)):
        end = tag.address + tag.size
        if block is not None and (
            (tag.unit, tag.table) != (block.first.unit, block.first.table)
            or tag.address > block.end
            or end - block.first.address > _MOST_IN_A_READ
        ):
            yield block
            block = None
        block = block or _Block(tag, end)
        block.end = max(block.end, end)
        block.tags.append(tag)
    if block is not None:
        yield block


def decode(tag: Register, words: Sequence[int]) -> Value:
    if tag.type == "bool":
        return bool(words[0] if tag.bit is None else words[0] >> tag.bit & 1)
    if tag.type == "text":
        return struct.pack(f">{tag.size}H", *words).partition(b"\0")[0].decode(errors="replace")
    data = struct.pack(f">{tag.size}H", *(words[::-1] if tag.low_word_first else words))
    number: float = struct.unpack(_FORMATS[tag.type], data)[0]
    return number


def encode(tag: Register, value: Value) -> list[int]:
    if tag.type == "text":
        data = str(value).encode()
        if len(data) > 2 * tag.size:
            raise DoesNotFit(f"{tag} holds {2 * tag.size} bytes and cannot take {value!r}; make it longer")
        return list(struct.unpack(f">{tag.size}H", data.ljust(2 * tag.size, b"\0")))
    signed = tag.type.startswith("int")
    number = float(value) if tag.type == "float32" else whole_number(value, 16 * tag.size, signed, tag)
    words = list(struct.unpack(f">{tag.size}H", struct.pack(_FORMATS[tag.type], number)))
    return words[::-1] if tag.low_word_first else words
