"""Submits a job each time that a PLC input calls for one.

A call gets a ticket, which is kept in the PLC and gives the job its id. So a bridge that restarts in the
middle of a call submits the same job again, which changes nothing.
"""

import math
import time
from collections.abc import Callable, Sequence

import structlog

from adapters.mqtt import protocol
from adapters.mqtt.link import Message
from adapters.mqtt.messages import Malformed, Status, read
from adapters.mqtt.topics import Topics
from adapters.plc.connection import TagError
from adapters.plc.tag_map import MOST_CALLS, Call
from adapters.plc.translation import Reading
from controller.commands import JobStatus
from controller.events import JobSubmitted

ACCEPTED, REJECTED = 1, 2
REPEAT_EVERY = 2.0
_REPEATS_BEFORE_A_WARNING = 5
_BASE = MOST_CALLS + 1  # a ticket's last two digits are the call's number, or 00 once it is over
_SERIALS = (2**31 - 1) // _BASE - 1

log = structlog.get_logger()


class Serials:
    """They follow the clock in seconds, so that a PLC which has lost its ticket gets no old one."""

    def __init__(self) -> None:
        self._last = 0

    def after(self, used: int) -> int:
        """Also after the one that the PLC has had, which another bridge may have given in this second."""
        self._last = max(self._last + 1, int(time.time()))
        is_behind = used and (used - self._last) % _SERIALS < _SERIALS // 2
        return ((used + 1 if is_behind else self._last) - 1) % _SERIALS + 1


class Caller:
    def __init__(
        self,
        station: str,
        calls: Sequence[Call],
        topics: Topics,
        serials: Serials,
        publish: Callable[[Message], object],
    ) -> None:
        self._station, self._calls, self._topics = station, calls, topics
        self._serials, self._publish = serials, publish
        self._job = ""  # the one last submitted
        self._answer = self._repeats = 0
        self._sent_at = -math.inf

    def hear(self, topic: str, payload: bytes) -> None:
        if topic != self._topics.status(self._job) or self._answer:
            return
        try:
            status = read(Status, payload)
        except Malformed as error:
            log.warning("status dropped", station=self._station, reason=str(error))
            return
        if status.status is not JobStatus.REJECTED:
            self._answer = ACCEPTED
            log.info("call accepted", station=self._station, job=self._job, product=status.product)
        elif not status.retry:
            self._answer = REJECTED
            log.error("call rejected", station=self._station, job=self._job, reason=status.reason)

    def step(self, reading: Reading) -> tuple[str, int] | None:
        """Carry the call on. Returns the tag to write next, and its value."""
        wanted, ticket, answer = reading["call"], int(reading["call_ticket"]), reading["call_answer"]
        serial, number = divmod(ticket, _BASE)
        if not number:
            if answer:
                return "call_answer", 0
            if wanted > len(self._calls):
                raise TagError(f"call holds {wanted}, but `calls` lists only {len(self._calls)}")
            return ("call_ticket", self._serials.after(serial) * _BASE + wanted) if wanted else None
        if answer:
            return None if wanted == number else ("call_ticket", ticket - number)
        if serial < 1 or number > len(self._calls):
            raise TagError(f"call_ticket holds {ticket}, which stands for none of the `calls`; set it to 0")
        self._submit(self._calls[number - 1], ticket)
        return ("call_answer", self._answer) if self._answer else None

    def _submit(self, call: Call, ticket: int) -> None:
        job, now = f"{call.prefix}{ticket}", time.monotonic()
        if job != self._job:
            self._job, self._answer, self._repeats, self._sent_at = job, 0, 0, -math.inf
        if self._answer or now - self._sent_at < REPEAT_EVERY:
            return
        self._publish(protocol.encode_submit(self._topics, JobSubmitted(job, call.product, call.priority)))
        self._sent_at, self._repeats = now, self._repeats + 1
        if self._repeats == _REPEATS_BEFORE_A_WARNING:
            advice = "is the daemon running, and may the bridge use jobs/submit and jobs/status?"
            log.warning("call waits", station=self._station, job=job, reason=advice)
