"""Speaks the station protocol for one station, and writes to its PLC only what it knows to be current."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

import structlog

from adapters.mqtt import protocol
from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link
from adapters.mqtt.messages import Malformed
from adapters.mqtt.topics import Topics, level
from adapters.plc import gate_translation, translation
from adapters.plc.calls import Caller, Serials
from adapters.plc.connection import Connection, DoesNotFit, TagError, Value
from adapters.plc.mandate import Mandate
from adapters.plc.tag_map import CALL_ROLES, READ, ROLES, Content, TagMap
from adapters.plc.translation import Offer, Reading
from controller.commands import Operate, Process
from controller.events import GateReported, StationOffline, StationReported

REPORT_EVERY = 5.0
BEAT_EVERY = 0.5
KEEPALIVE = 5.0

log = structlog.get_logger()


async def read_tags(plc: Connection, tag_map: TagMap, roles: Sequence[str]) -> dict[str, list[Any]]:
    values = iter(await plc.read([tag for role in roles for tag in tag_map.tags[role]]))
    return {role: list(islice(values, len(tag_map.tags[role]))) for role in roles}


class StationBridge:
    """Bridges one station, door or lift.

    It is online only while the PLC's heartbeat changes, because a stopped PLC may still answer reads.
    """

    def __init__(
        self, name: str, tag_map: TagMap, topics: Topics, broker: Broker, mandate: Mandate, serials: Serials
    ) -> None:
        self.name = name
        self.mandate = mandate
        self.tag_map = tag_map
        self.online = False
        self._topics = topics
        self._offline = protocol.encode_state(topics, StationOffline(name))
        # The client id is fixed, so the broker ends this connection as soon as another bridge makes it.
        self.link = Link(
            broker,
            f"{topics.root}/bridge/{level(name)}".replace("/", "-"),
            subscriptions=[(topics.work(name), 0), *([(topics.every_status, 1)] if tag_map.calls else [])],
            on_message=self._on_message,
            on_connect=self._on_connect,
            on_disconnect=self._on_disconnect,
            will=self._offline,
            keepalive=KEEPALIVE,
        )
        self._caller = Caller(name, tag_map.calls, topics, serials, lambda m: self.link.publish(*m))
        self._polled = [
            role for role in tag_map.tags if role in (*READ, *CALL_ROLES) or ROLES[role] is Content.TICKET
        ]
        self._work_list: Process | Operate | None = None
        self._notes: Mapping[str, protocol.JobNote] = {}
        self._silent_because = ""
        self._unfit: dict[str, Offer] = {}  # the offers whose details the PLC cannot hold, by role
        self._last_reading: Reading = {}
        self._heartbeat: str | None = None
        self._heartbeat_at = self._our_beat_at = self._reported_at = -math.inf
        self._watching_since = 0.0
        self._our_beat = 0
        self._reported: StationReported | GateReported | None = None
        self._sequence = 0

    async def keep_link(self) -> None:
        """Be connected as the station for as long as it is ours."""
        while True:
            await self._until_mandate(held=True)
            async with self.link:
                try:
                    await self._until_mandate(held=False)
                finally:
                    self._forget_work_list()
                    if self.mandate.rival is None:  # or the station is not offline at all
                        self.link.publish(*self._offline)

    async def _until_mandate(self, held: bool) -> None:
        while self.mandate.held != held:
            self.mandate.changed.clear()
            await self.mandate.changed.wait()

    @property
    def _speaks(self) -> bool:
        return self.mandate.held and self.link.connected

    async def poll(self, plc: Connection) -> None:
        try:
            reading = await self._read(plc)
            if self._is_alive(reading.pop("heartbeat")) and self._speaks:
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

    def _forget_work_list(self) -> None:
        """What stands in the PLC then stays as it is, until the daemon has sent its list again."""
        self.online, self._work_list, self._reported = False, None, None

    def _on_disconnect(self, reason: str) -> None:
        log.warning("no broker", station=self.name, reason=reason)
        self._forget_work_list()

    def _on_connect(self) -> None:
        self._reported = None
        if self._silent_because:
            self.link.publish(*self._offline)

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained:  # it may be of any age
            return
        if topic == self._topics.work(self.name):
            self._on_work_list(payload)
        else:
            self._caller.hear(topic, payload)

    def _on_work_list(self, payload: bytes) -> None:
        try:
            if self.tag_map.is_gate:
                self._work_list = protocol.decode_gate_work(self.name, payload)
            else:
                self._work_list = protocol.decode_work(self.name, payload)
                self._notes = protocol.decode_notes(payload)
        except Malformed as error:
            log.warning("work list dropped", station=self.name, reason=str(error))
        else:
            self._reported = None  # this forces a report, since every work list gets an answer, even a repeat

    async def _read(self, plc: Connection) -> dict[str, Any]:
        return translation.interpret_all(await read_tags(plc, self.tag_map, self._polled))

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
        report = self._report(reading, work_list)
        if work_list is not None and not await self._write_offers(plc, reading, work_list):
            return
        if self.tag_map.calls:
            await self._serve_call(plc, reading)
        await self._write_heartbeat(plc)
        if not self.online:
            log.info("station online", station=self.name, plc=self.tag_map.endpoint.url)
            self.online, self._silent_because = True, ""
        if work_list is self._work_list:
            self._publish(replace(report, up=False) if self._unfit else report)

    async def _serve_call(self, plc: Connection, reading: Reading) -> None:
        change = self._caller.step(reading)
        if change is not None and await self.link.confirm() and self._speaks:
            role, value = change
            await plc.write(self.tag_map.tags[role][0], value)

    def _report(self, reading: Reading, work: Process | Operate | None) -> StationReported | GateReported:
        if self.tag_map.is_gate:
            return gate_translation.report(self.name, reading, work if isinstance(work, Operate) else None)
        return translation.report(self.name, reading, work if isinstance(work, Process) else None)

    def _offers(self, reading: Reading, work: Process | Operate) -> list[Offer]:
        if isinstance(work, Operate):
            return [gate_translation.offer(work)]
        return translation.offers(self.tag_map, reading, work, self._notes)

    async def _write_offers(self, plc: Connection, reading: Reading, work_list: Process | Operate) -> bool:
        """Returns False, with the rest unwritten, if the list turns out not to be current."""
        for offer in self._offers(reading, work_list):
            if self._unfit.get(offer.role) == offer:
                continue
            self._unfit.pop(offer.role, None)
            if reading[offer.role] != offer.ticket:
                # A link can be dead for a while before that shows, and another bridge may have taken over.
                if not (await self.link.confirm() and self._speaks and self._work_list == work_list):
                    return False
                await self._write_offer(plc, offer, reading[offer.role])
        return True

    async def _write_offer(self, plc: Connection, offer: Offer, present: int) -> None:
        """Write an offer. The ticket is 0 while the details change, so the PLC never sees half of one."""
        tags = self.tag_map.tags
        if present and not offer.seamless:
            await plc.write(tags[offer.role][0], 0)
        try:
            for role, value in {**offer.details, offer.role: offer.ticket}.items() if offer.ticket else ():
                if role not in tags:
                    continue
                if isinstance(value, tuple):
                    await self._write_places(plc, role, value)
                else:
                    await self._write_detail(plc, role, value, offer.cancelled)
        except DoesNotFit as error:
            self._unfit[offer.role] = offer
            log.error("station reported as down", station=self.name, reason=f"{error}, or cancel the job")

    async def _write_places(self, plc: Connection, role: str, jobs: tuple[str, ...]) -> None:
        tags = self.tag_map.tags[role]
        if len(jobs) > len(tags):
            raise DoesNotFit(f"{role} has {len(tags)} places for {len(jobs)} jobs; list more tags")
        for tag, job in zip_longest(tags, jobs, fillvalue=""):
            await plc.write(tag, job)

    async def _write_detail(self, plc: Connection, role: str, value: Value, cancelled: bool) -> None:
        tag = self.tag_map.tags[role][0]
        try:
            await plc.write(tag, value)
        except DoesNotFit:
            if not (cancelled and role.endswith(("_job", "_family"))):
                raise
            await plc.write(
                tag, ""
            )  # a cancelled job passes without what it brought, or it could never leave

    async def _write_heartbeat(self, plc: Connection) -> None:
        tags, now = self.tag_map.tags.get("bridge_heartbeat"), time.monotonic()
        if tags and self._speaks and now - self._our_beat_at >= BEAT_EVERY:
            await plc.write(tags[0], 1 - self._our_beat)
            self._our_beat, self._our_beat_at = 1 - self._our_beat, now

    def _publish(self, report: StationReported | GateReported) -> None:
        now = time.monotonic()
        if report != self._reported or now - self._reported_at >= REPORT_EVERY:
            self._sequence = (self._sequence + 1) % 2**32
            if isinstance(report, GateReported):
                message = protocol.encode_gate_state(self._topics, replace(report, sequence=self._sequence))
            else:
                message = protocol.encode_state(self._topics, replace(report, sequence=self._sequence))
            if self.link.publish(*message):
                self._reported, self._reported_at = report, now
