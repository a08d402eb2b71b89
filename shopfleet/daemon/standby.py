"""The wait for the lead of a shared store. Meanwhile nothing is published, and nothing is written."""

import asyncio
import secrets
import time
from collections.abc import Awaitable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import structlog

from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link
from adapters.store.address import Address
from adapters.store.candidacy import Candidacy
from adapters.store.database import DatabaseError
from adapters.store.leadership import Candidate
from adapters.store.postgres import Refused
from adapters.store.shared import SharedStore
from adapters.systemd import Notifier
from adapters.web.backend import Waiting
from controller.errors import InputError

ASK_EVERY = 0.05
RETRY_EVERY = 0.25  # while the database is away

Result = TypeVar("Result")

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Sharing:
    """How a daemon uses a store in PostgreSQL."""

    address: Address
    broker: Broker
    lease: float
    standby: bool
    state_dir: Path | None = None


class Standby:
    def __init__(self, sharing: Sharing, us: Candidate, notifier: Notifier) -> None:
        self.status = Waiting(us.plant, "It is starting")
        self.took_over = False  # whether this daemon has led before, or has seen another lead
        self._sharing, self._us, self._notifier = sharing, us, notifier
        self._may_wait = sharing.standby
        self._was_admitted = False
        self._faults_since: dict[str, float] = {}

    async def wait_for_lead(self) -> SharedStore:
        """Raises `InputError` for a setting that stays wrong. Cancel it to stop waiting."""
        sharing = self._sharing
        candidacy = Candidacy(sharing.address, sharing.lease, self._us, sharing.state_dir)
        # It only shows whether we could command. With no will, its end says nothing about the plant.
        link = Link(sharing.broker, f"shopfleet-standby-{secrets.token_hex(6)}", keepalive=sharing.lease)
        await link.__aenter__()
        try:
            while (store := await self._try(candidacy, link)) is None:
                self._notifier.feed()
            self._may_wait = self._was_admitted = True  # once deposed, any daemon waits for its turn
            return store
        finally:
            candidacy.cut()
            candidacy.close()
            await link.abandon()

    async def _try(self, candidacy: Candidacy, link: Link) -> SharedStore | None:
        sharing = self._sharing
        if not self._was_admitted and (refusal := link.lasting_refusal()):
            raise refusal
        # A database that has gone quiet leaves the call hanging, and only cutting the session ends it.
        limit = asyncio.get_running_loop().call_later(sharing.lease, candidacy.cut)
        try:
            won = await self._fed(asyncio.to_thread(candidacy.ask, link.connected or not self._may_wait))
            limit.cancel()
            if won:
                return await self._fed(asyncio.to_thread(candidacy.take_store))
        except DatabaseError as error:
            self._note_database_error(error)
            await asyncio.sleep(RETRY_EVERY)
            return None
        finally:
            limit.cancel()
        self._note_leader(candidacy.leader, link)
        await asyncio.sleep(ASK_EVERY)
        return None

    async def _fed(self, call: Awaitable[Result]) -> Result:
        """A restart would not make the database answer sooner, so systemd's watchdog is fed meanwhile."""
        running = asyncio.ensure_future(call)
        try:
            while not (await asyncio.wait([running], timeout=1.0))[0]:
                self._notifier.feed()
            return running.result()
        finally:
            running.cancel()

    def _note_database_error(self, error: DatabaseError) -> None:
        url = self._sharing.address.url
        if not isinstance(error, Refused):
            self._faults_since.pop("refused", None)
        elif not self._was_admitted and self._has_lasted("refused", self._sharing.broker.patience):
            fix = "check the address, --store-password-file, and the user's rights to the database"
            raise InputError(f"refuses us ({error}); {fix}", file=url)
        self._show(Waiting(self._us.plant, "It cannot use its database", trouble=f"{url}: {error}"))

    def _note_leader(self, leader: Candidate | None, link: Link) -> None:
        sharing, us = self._sharing, self._us
        self._faults_since.pop("refused", None)
        trouble = f"No link to {link.broker.url}: {link.trouble}" if link.trouble else ""
        if leader is None and not trouble:
            return  # the link is on its way, or another is just beginning its term
        if leader is None:
            reason = "No daemon leads. This one takes over once it has a link to the broker"
            self._show(Waiting(us.plant, reason, trouble=trouble))
            return
        if not self._was_admitted and leader.plant not in ("", us.plant):
            problem = f"holds the plant {leader.plant!r}; give {us.plant!r} a database of its own"
            raise InputError(problem, file=sharing.address.url)
        if not self._may_wait and self._has_lasted("taken", sharing.lease + 1):  # a dead one's lease is over
            fix = "stop that one, or add --standby to wait for it"
            raise InputError(
                f"is in use by a daemon on host {leader.host!r}; {fix}", file=sharing.address.url
            )
        self._was_admitted = self._was_admitted or link.connected
        self.took_over = True
        if not trouble and leader.plant_digest not in ("", us.plant_digest):
            trouble = "The leader has another plant file than this daemon"
        self._show(Waiting(us.plant, "Another daemon leads", leader.host, leader.console, trouble))

    def _has_lasted(self, fault: str, seconds: float) -> bool:
        return time.monotonic() - self._faults_since.setdefault(fault, time.monotonic()) >= seconds

    def _show(self, status: Waiting) -> None:
        if status != self.status:
            self.status = status
            self._notifier.status(status.line)
            facts = {
                "leader": status.leader_host,
                "console": status.leader_console,
                "trouble": status.trouble,
            }
            say = log.warning if status.trouble else log.info
            say("standing by", reason=status.reason, **{name: fact for name, fact in facts.items() if fact})
