"""Speaks the station protocol on behalf of PLCs.

Each station has an MQTT client of its own, for the sake of its will. One more client claims the stations.
"""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable, Mapping

import structlog

from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link
from adapters.mqtt.messages import Malformed
from adapters.mqtt.topics import Topics
from adapters.plc.calls import Serials
from adapters.plc.connection import Connection, PlcUnreachable, UnitSilent
from adapters.plc.drivers import connection_to
from adapters.plc.mandate import Mandate
from adapters.plc.station import KEEPALIVE, StationBridge
from adapters.plc.tag_map import Endpoint, TagMap

FIRST_RETRY, LAST_RETRY = 0.1, 2.0
REST = 3  # after a wait for a dead unit, the others have the connection for this many times as long

log = structlog.get_logger()


class Bridge:
    """`await bridge.run()` serves until it is cancelled. Neither a PLC nor the broker need be up yet."""

    def __init__(self, plant: str, tag_maps: Mapping[str, TagMap], broker: Broker) -> None:
        topics, serials = Topics(plant), Serials()
        self.stations = {
            name: StationBridge(
                name,
                tags,
                topics,
                broker,
                Mandate(name, topics.bridge(name), lambda m: self._link.publish(*m)),
                serials,
            )
            for name, tags in tag_maps.items()
        }
        self._mandates = {station.mandate.topic: station.mandate for station in self.stations.values()}
        self._link: Link = Link(
            broker,
            f"shopfleet-bridge-{secrets.token_hex(6)}",
            subscriptions=[(topic, 1) for topic in self._mandates],
            optional=self._mandates,
            on_message=self._hear,
            on_connect=self._claim_stations,
            on_disconnect=self._lose_broker,
            keepalive=KEEPALIVE,
        )

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        by_plc: dict[Endpoint, list[StationBridge]] = {}
        for station in self.stations.values():
            by_plc.setdefault(station.tag_map.endpoint, []).append(station)
        plcs = [_Plc(connection_to(endpoint), stations) for endpoint, stations in by_plc.items()]
        async with self._link, contextlib.AsyncExitStack() as stack:
            for mandate in self._mandates.values():
                stack.callback(mandate.resign)
            await self._link.ready()
            on_ready()
            async with asyncio.TaskGroup() as tasks:
                for station in self.stations.values():
                    tasks.create_task(station.keep_link())
                for plc in plcs:
                    tasks.create_task(plc.serve())

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        try:
            if payload:  # an empty one only clears what was retained
                self._mandates[topic].hear(payload, retained)
        except Malformed as error:
            log.warning("message dropped", topic=topic, problem=str(error))

    def _claim_stations(self) -> None:
        for mandate in self._mandates.values():
            mandate.connected()

    def _lose_broker(self, reason: str) -> None:
        log.warning("no broker", reason=reason)
        for mandate in self._mandates.values():
            mandate.disconnected()


class _Plc:
    """Polls the stations behind one connection, in turn."""

    def __init__(self, connection: Connection, stations: list[StationBridge]) -> None:
        self._connection, self._stations = connection, stations
        self._silent: list[StationBridge] = []  # those whose unit gives no answer, the next to try first
        self._next_try = 0.0

    async def serve(self) -> None:
        interval, pause = min(station.tag_map.poll for station in self._stations), FIRST_RETRY
        task = asyncio.current_task()
        assert task is not None
        # Python 3.11's wait_for, which the PLC libraries use, can swallow a cancellation. So we check.
        while not task.cancelling():
            try:
                if self._ours():  # a spare takes none of a PLC's few connections
                    await self._connection.open()
                while self._ours() and not task.cancelling():
                    await self._poll_all()
                    await asyncio.sleep(interval)
                    pause = FIRST_RETRY
                pause = FIRST_RETRY
            except PlcUnreachable as error:
                self._silent.clear()
                for station in self._stations:
                    station.lose_plc(str(error))
            finally:
                await self._connection.close()
            await asyncio.sleep(pause)
            pause = min(2 * pause, LAST_RETRY)

    def _ours(self) -> list[StationBridge]:
        return [station for station in self._stations if station.mandate.rival is None]

    async def _poll_all(self) -> None:
        ours = self._ours()
        due = [station for station in ours if station not in self._silent]
        self._silent = [station for station in self._silent if station in ours]
        if self._silent and (not due or time.monotonic() >= self._next_try):
            due.append(self._silent.pop(0))
        for station in due:
            began = time.monotonic()
            try:
                await station.poll(self._connection)
            except UnitSilent as error:
                station.lose_plc(str(error))
                self._silent.append(station)
                self._next_try = time.monotonic() + REST * (time.monotonic() - began)
