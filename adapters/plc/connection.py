"""What the bridge needs of a PLC, whichever protocol it speaks."""

from collections.abc import Sequence
from typing import Any, Protocol

from adapters.plc.tag_map import Endpoint
from controller.errors import InputError

Value = bool | int | float | str
TIMEOUT = 2.0


class PlcUnreachable(Exception):
    """The connection is gone, and with it every station behind it."""


class TagError(Exception):
    """The PLC answers, but not for this tag. Its other stations carry on."""


class DoesNotFit(TagError):
    """The tag's type cannot hold the value."""


class Connection(Protocol):
    async def open(self) -> None: ...

    async def close(self) -> None: ...

    async def read(self, tags: Sequence[Any]) -> list[Any]:
        """One value for each tag, or a list where the tag is an array."""

    async def write(self, tag: Any, value: Value) -> None: ...


def connection_to(endpoint: Endpoint) -> Connection:
    try:
        if endpoint.is_modbus:
            from adapters.plc.modbus import ModbusConnection

            return ModbusConnection(endpoint)
        from adapters.plc.opcua import OpcUaConnection

        return OpcUaConnection(endpoint)
    except ModuleNotFoundError as error:
        extra = "modbus" if endpoint.is_modbus else "opcua"
        message = f"{endpoint.url} needs the package {error.name}; install shopfleet[{extra}]"
        raise InputError(message) from None


def whole_number(value: Value, bits: int, signed: bool, tag: object) -> int:
    """The value for a tag that holds integers. A job id must read back as it was, so `007` will not do."""
    if isinstance(value, str) and value and not (value.isascii() and value.isdecimal() and value[0] != "0"):
        raise DoesNotFit(f"{tag} holds a number and cannot take {value!r}; make it a text tag")
    number = int(value or 0) if isinstance(value, str) else round(value)
    if not 0 <= number < 2 ** (bits - signed):
        raise DoesNotFit(f"{tag} has {bits} bits and cannot take {number}; make it wider")
    return number
