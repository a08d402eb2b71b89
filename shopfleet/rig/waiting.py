"""Waiting on a condition, in a test."""

import time
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")


def wait_for(condition: Callable[[], Value | None], timeout: float, complaint: Callable[[], str]) -> Value:
    """The condition's first true value."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"after {timeout:g} s, {complaint()}")
        time.sleep(0.02)
    return value
