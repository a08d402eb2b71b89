"""Speaks the station protocol on behalf of PLCs, with one MQTT client for each station."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import structlog

from adapters.mqtt import protocol
from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link
from adapters.mqtt.messages import Malformed
from adapters.mqtt.topics import Topics, level
from adapters.plc import translation
from adapters.plc.connection import Connection, DoesNotFit, PlcUnreachable, TagError
from adapters.plc.drivers import connection_to
from adapters.plc.tag_map import READ, ROLES, Content, Endpoint, TagMap
from adapters.plc.translation import Offer, Reading
from controller.commands import Process
from controller.events import StationOffline, StationReported

REPORT_EVERY = 5.0
BEAT_EVERY = 0.5
FIRST_RETRY, LAST_RETRY = 0.1, 2.0

log = structlog.get_logger()


async def read_tags(plc: Connection, tag_map: TagMap, roles: Sequence[str]) -> dict[str, list[Any]]:
    values = iter(await plc.read([tag for role in roles for tag in tag_map.tags[role]]))
    return {role: list(islice(values, len(tag_map.tags[role]))) for role in roles}


class StationBridge:
    """Bridges one station.

    It is online only while the PLC's heartbeat changes, because a stopped PLC may still answer reads.
    """

    def __init__(self, name: str, tag_map: TagMap, topics: Topics, broker: Broker) -> None:
        self.name = name
        self.tag_map = tag_map
        self.online = False
        self._topics = topics
        self._offline = protocol.encode_state(topics, StationOffline(name))
        self.link = Link(
            broker,
            f"{topics.root}/bridge/{level(name)}".replace("/", "-"),
            subscriptions=[(topics.work(name), 0)],
            on_message=self._on_work_list,
            on_connect=self._on_connect,
            on_disconnect=lambda reason: log.warning("no broker", station=name, reason=reason),
            will=self._offline,
        )
        self._polled = [role for role in tag_map.tags if role in READ or ROLES[role] is Content.TICKET]
        self._work_list: Process | None = None
        self._silent_because = ""
        self._unfit: dict[str, int] = {}  # the tickets whose details the PLC cannot hold, by role
        self._last_reading: Reading = {}
        self._heartbeat: str | None = None
        self._heartbeat_at = self._our_beat_at = self._reported_at = -math.inf
        self._watching_since = 0.0
        self._our_beat = 0
        self._reported: StationReported | None = None
        self._sequence = 0

    async def poll(self, plc: Connection) -> None:
        try:
            reading = await self._read(plc)
            if self._is_alive(reading.pop("heartbeat")):
                await self._exchange(plc, reading)
        except TagError as error:
            self.fall_silent(str(error))

    def fall_silent(self, reason: str) -> None:
        if reason != self._silent_because:
            log.warning("station silent", station=self.name, plc=self.tag_map.endpoint.url, reason=reason)
        if not self._silent_because:
            self.link.publish(*self._offline)
        self.online, self._silent_because, self._reported = False, reason, None

    def lose_plc(self, reason: str) -> None:
        self.fall_silent(reason)
        self._heartbeat, self._heartbeat_at = None, -math.inf
        self._unfit.clear()

    def leave(self) -> None:
        self.link.publish(*self._offline)

    def _on_connect(self) -> None:
        self._reported = None
        if self._silent_because:
            self.link.publish(*self._offline)

    def _on_work_list(self, topic: str, payload: bytes, retained: bool) -> None:
        try:
            self._work_list = protocol.decode_work(self.name, payload)
        except Malformed as error:
            log.warning("work list dropped", station=self.name, reason=str(error))
        else:
            self._reported = None  # this forces a report, since every work list gets an answer, even a repeat

    async def _read(self, plc: Connection) -> dict[str, Any]:
        tags = await read_tags(plc, self.tag_map, self._polled)
        return {role: translation.interpret(role, values) for role, values in tags.items()}

    def _is_alive(self, heartbeat: str) -> bool:
        now, timeout = time.monotonic(), self.tag_map.heartbeat_timeout
        if self._heartbeat is None:
            self._watching_since = now
        elif heartbeat != self._heartbeat:
            self._heartbeat_at = now
        self._heartbeat = heartbeat
        if now - max(self._heartbeat_at, self._watching_since) > timeout:
            self.fall_silent(f"its heartbeat has stood still for {timeout:g} s")
        return now - self._heartbeat_at <= timeout

    async def _exchange(self, plc: Connection, reading: Reading) -> None:
        work_list = self._work_list
        # A read can straddle two scans and show a part in two places or none, so a change is read twice.
        # The second read also happens after `work_list` arrived, so the revision that we echo is never paired
        # with tags that were read before it.
        if reading != self._last_reading or self._reported is None:
            again = await self._read(plc)
            del again["heartbeat"]
            if again != reading:
                return
        self._last_reading = reading
        report = translation.report(self.name, reading, work_list)
        for offer in translation.offers(self.tag_map, reading, work_list) if work_list else ():
            await self._write_offer(plc, offer, reading[offer.role])
        await self._write_heartbeat(plc)
        if not self.online:
            log.info("station online", station=self.name, plc=self.tag_map.endpoint.url)
            self.online, self._silent_because = True, ""
        if work_list is self._work_list:
            self._publish(replace(report, up=False) if self._unfit else report)

    async def _write_offer(self, plc: Connection, offer: Offer, present: int) -> None:
        """Write an offer. The ticket is 0 while the details change, so the PLC never sees half of one."""
        if self._unfit.get(offer.role) == offer.ticket:
            return
        self._unfit.pop(offer.role, None)
        if present == offer.ticket:
            return
        tags = self.tag_map.tags
        if present:
            await plc.write(tags[offer.role][0], 0)
        try:
            for role, value in {**offer.details, offer.role: offer.ticket}.items() if offer.ticket else ():
                if role in tags:
                    await plc.write(tags[role][0], value)
        except DoesNotFit as error:
            self._unfit[offer.role] = offer.ticket
            log.error("station reported as down", station=self.name, reason=str(error))

    async def _write_heartbeat(self, plc: Connection) -> None:
        tags, now = self.tag_map.tags.get("bridge_heartbeat"), time.monotonic()
        if tags and self.link.connected and now - self._our_beat_at >= BEAT_EVERY:
            await plc.write(tags[0], 1 - self._our_beat)
            self._our_beat, self._our_beat_at = 1 - self._our_beat, now

    def _publish(self, report: StationReported) -> None:
        now = time.monotonic()
        if report != self._reported or now - self._reported_at >= REPORT_EVERY:
            self._sequence = (self._sequence + 1) % 2**32
            if self.link.publish(
                *protocol.encode_state(self._topics, replace(report, sequence=self._sequence))
            ):
                self._reported, self._reported_at = report, now


class Bridge:
    """`await bridge.run()` serves until it is cancelled. Neither a PLC nor the broker need be up yet."""

    def __init__(self, plant: str, tag_maps: Mapping[str, TagMap], broker: Broker) -> None:
        topics = Topics(plant)
        self.stations = {name: StationBridge(name, tags, topics, broker) for name, tags in tag_maps.items()}

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        by_plc: dict[Endpoint, list[StationBridge]] = {}
        for station in self.stations.values():
            by_plc.setdefault(station.tag_map.endpoint, []).append(station)
        plcs = [(connection_to(endpoint), stations) for endpoint, stations in by_plc.items()]
        async with contextlib.AsyncExitStack() as stack:
            for station in self.stations.values():
                await stack.enter_async_context(station.link)
                stack.callback(station.leave)
            await next(iter(self.stations.values())).link.ready()
            on_ready()
            async with asyncio.TaskGroup() as tasks:
                for plc, stations in plcs:
                    tasks.create_task(_serve(plc, stations))


async def _serve(plc: Connection, stations: list[StationBridge]) -> None:
    interval, pause = min(station.tag_map.poll for station in stations), FIRST_RETRY
    task = asyncio.current_task()
    assert task is not None
    # Python 3.11's wait_for, which both PLC libraries use, can swallow a cancellation, so the loops check.
    while not task.cancelling():
        try:
            await plc.open()
            while not task.cancelling():
                for station in stations:
                    await station.poll(plc)
                pause = FIRST_RETRY
                await asyncio.sleep(interval)
        except PlcUnreachable as error:
            for station in stations:
                station.lose_plc(str(error))
        finally:
            await plc.close()
        await asyncio.sleep(pause)
        pause = min(2 * pause, LAST_RETRY)
