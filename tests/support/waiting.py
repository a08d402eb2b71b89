"""Waiting on a condition."""

import asyncio
import time


async def until(condition, seconds=30.0, what=None):
    """Give the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what or condition}"
        await asyncio.sleep(0.005)
    return value
