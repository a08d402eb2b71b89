"""Sharing the event loop: long work is cut into slices, and the control loop runs between them."""

import asyncio
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

SLICE_SECONDS = 0.0003

Item = TypeVar("Item")
Result = TypeVar("Result")


async def give_way() -> None:
    # A message needs several turns of the loop to get from the socket to the core, and sleep(0) gives one.
    await asyncio.sleep(0.001)


async def in_slices(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The shop changes between slices, so `items` must not be a live view of something that grows."""
    results = []
    until = time.perf_counter() + SLICE_SECONDS
    for item in items:
        results.append(work(item))
        if time.perf_counter() > until:
            await give_way()
            until = time.perf_counter() + SLICE_SECONDS
    return results
