"""Reads every tag of a map once, and writes nothing, so that a map can be checked against its PLC."""

import asyncio
import time
from collections.abc import Callable

from adapters.plc.connection import Connection, PlcUnreachable, TagError
from adapters.plc.drivers import connection_to
from adapters.plc.station import read_tags
from adapters.plc.tag_map import READ, TagMap
from adapters.plc.translation import interpret


async def probe(tag_map: TagMap, show: Callable[[str], None]) -> bool:
    """Whether every tag can be read and the heartbeat moves."""
    plc = connection_to(tag_map.endpoint)
    try:
        await plc.open()
        sound = [await _show_role(plc, tag_map, role, show) for role in tag_map.tags]
        if all(sound) and not await _heartbeat_moves(plc, tag_map):
            show(f"FAULT: the heartbeat stood still for {tag_map.heartbeat_timeout:g} s; is the PLC running?")
            return False
        return all(sound)
    except (PlcUnreachable, TagError) as error:
        show(f"FAULT: {error}")
        return False
    finally:
        await plc.close()


async def _show_role(plc: Connection, tag_map: TagMap, role: str, show: Callable[[str], None]) -> bool:
    try:
        values = (await read_tags(plc, tag_map, [role]))[role]
        if role in READ:
            interpret(role, values)
    except TagError as error:
        show(f"{role:<17}FAULT: {error}")
        return False
    show(f"{role:<17}{', '.join(map(repr, values))}")
    return True


async def _heartbeat_moves(plc: Connection, tag_map: TagMap) -> bool:
    first, deadline = await plc.read(tag_map.tags["heartbeat"]), time.monotonic() + tag_map.heartbeat_timeout
    while time.monotonic() < deadline:
        await asyncio.sleep(tag_map.poll)
        if await plc.read(tag_map.tags["heartbeat"]) != first:
            return True
    return False
