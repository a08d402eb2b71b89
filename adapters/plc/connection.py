"""What the bridge needs of a PLC, whichever protocol it speaks."""

from collections.abc import Sequence
from typing import Any, Protocol

Value = bool | int | float | str


class PlcUnreachable(Exception):
    """The connection is gone, and with it every station behind it."""


class UnitSilent(PlcUnreachable):
    """One unit gives no answer. Others behind the same gateway may, so the connection stays usable."""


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


def too_slow(step: str, seconds: float, setting: str) -> str:
    return f"{step} got no answer within {seconds:g} s, the {setting}"


def whole_number(value: Value, bits: int, signed: bool, tag: object) -> int:
    """Convert a value for an integer tag. A job id must read back unchanged, so `007` is refused."""
    if isinstance(value, str) and value and not (value.isascii() and value.isdecimal() and value[0] != "0"):
        raise DoesNotFit(f"{tag} holds a number and cannot take {value!r}; make it a text tag")
    number = int(value or 0) if isinstance(value, str) else round(value)
    value_bits = bits - 1 if signed else bits
    if not 0 <= number < 2**value_bits:
        raise DoesNotFit(f"{tag} has {bits} bits and cannot take {number}; make it wider")
    return number
