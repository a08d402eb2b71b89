"""Checks for the settings that a plant file gives a built-in policy."""

import math

from controller.errors import InputError


def number(name: str, value: object, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}; use a plain number {_span(low, high)}")
    if not low <= value <= high:
        raise InputError(f"{name} is {value!r}; use a number {_span(low, high)}")
    return float(value)


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    checked = number(name, value, low, high)
    if not checked.is_integer():
        raise InputError(f"{name} is {value!r}; use a whole number {_span(low, high)}")
    return int(checked)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}; give true or false")
    return value


def _span(low: float, high: float) -> str:
    return f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
