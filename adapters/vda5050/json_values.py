"""Lenient reading of JSON values: what is harmless is coerced, and what is absurd is refused."""

from typing import Any

import orjson

MAX_MESSAGE_BYTES = 1_000_000
# A 2.x vehicle lists every instant action since its last order, and must stay readable to get the next.
MAX_SWOLLEN_BYTES = 32_000_000
_BYTES_PER_ACTION = 400
MAX_ID_LENGTH = 1_000
_NOTHING: dict[str, Any] = {}


class MalformedMessage(ValueError):
    """A message that cannot be used. The text names the field and the value."""


def refuse(field: str, value: object, expected: str) -> MalformedMessage:
    shown = type(value).__name__ if isinstance(value, list | dict) else repr(value)[:60]
    return MalformedMessage(f"{field} is {'missing' if value is None else shown}; expected {expected}")


def _swollen_by_actions(payload: bytes) -> bool:
    excess = len(payload) - MAX_MESSAGE_BYTES
    if len(payload) > MAX_SWOLLEN_BYTES:
        return False
    return (listed := payload.count(b'"actionStatus"')) > 1_000 and excess <= listed * _BYTES_PER_ACTION


def parse(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_MESSAGE_BYTES and not _swollen_by_actions(payload):
        raise MalformedMessage(f"{len(payload):,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}")
    try:
        # orjson itself refuses NaN, infinity, numbers that overflow and very deep nesting.
        message = orjson.loads(payload.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0"))
    except orjson.JSONDecodeError as error:
        raise MalformedMessage(f"not JSON in UTF-8: {error}") from None
    if type(message) is not dict:
        raise refuse("the message", message, "an object")
    return message


def text(value: Any, field: str) -> str:
    if type(value) is str and len(value) <= MAX_ID_LENGTH:
        return value
    if value is None:
        return ""
    if type(value) is int:
        return str(value)
    raise refuse(field, value, f"text of at most {MAX_ID_LENGTH:,} characters")


def number(value: Any, field: str, low: float, high: float) -> float:
    if type(value) is float and low <= value <= high:
        return value
    try:
        if type(value) in (int, str) and low <= (converted := float(value)) <= high:
            return converted
    except ValueError:
        pass
    raise refuse(field, value, f"a number from {low:g} to {high:g}")


def count(value: Any, field: str) -> int:
    """Read a counter.

    A missing value reads as 0, since some encoders leave zeros out. So does -1, which some vehicles send for
    "none".
    """
    if type(value) is int and 0 <= value < 2**53:
        return value
    converted = 0.0 if value is None else number(value, field, -1, 2**53)
    if not converted.is_integer():
        raise refuse(field, value, "a whole number")
    return max(int(converted), 0)


def flag(value: Any, field: str) -> bool:
    if value is True or value is False:
        return value
    if value in (None, 0, "false", "False"):
        return False
    if value in (1, "true", "True"):
        return True
    raise refuse(field, value, "true or false")


def section(value: Any, field: str) -> dict[str, Any]:
    if type(value) is dict:
        return value
    if value is None:
        return _NOTHING
    raise refuse(field, value, "an object")


def entries(value: Any, field: str) -> list[dict[str, Any]]:
    if value is None:
        return []
    if type(value) is not list:
        raise refuse(field, value, "a list")
    for entry in value:
        if type(entry) is not dict:
            raise refuse(f"an entry of {field}", entry, "an object")
    return value
