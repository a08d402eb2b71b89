"""The steps before anything moves: is the vehicle there, does it listen, and is it as the plant file says?"""

import asyncio
import contextlib
from typing import Any

from adapters.mqtt.link import Link
from adapters.vda5050.dialect import DIALECTS
from adapters.vda5050.json_values import MalformedMessage, parse
from controller.commands import Request
from controller.errors import InputError
from shopfleet.commissioning.findings import Findings, Stuck, Verdict
from shopfleet.commissioning.session import Session

_RETAINED_WITHIN = 0.5
_PREFIX_DEPTHS = (1, 2, 3, 4)
_ID_DIGITS = 18  # the daemon's order and action ids: ten digits for its start, then a count
_TOLERANCE = 0.02


def change_profile(session: Session, findings: Findings, **settings: Any) -> None:
    """Use these settings for the rest of the trial, and recommend them in the findings."""
    session.use(session.profile.model_copy(update=settings))
    findings.advise("vehicle_types", session.vehicle.type.name, "vda5050", **settings)


async def check_link(session: Session, findings: Findings) -> None:
    await session.until(lambda: session.daemon, _RETAINED_WITHIN)
    if session.daemon is not None:
        raise InputError(
            f"a daemon on {session.daemon.host or 'another machine'} commands this plant; "
            "stop it first, or the vehicle would have two masters"
        )
    await _find_spelling(session, findings)
    protocol = ".".join(str(session.version).split(".")[:2])
    if protocol not in DIALECTS:
        findings.add(
            Verdict.NOTE, f"It gives its version as {session.version!r}, which shopfleet does not know."
        )
    elif protocol != session.vehicle.protocol:
        findings.advise("vehicles", session.vehicle.name, protocol=protocol)
        text = f"It speaks VDA 5050 {protocol}, but the plant file says {session.vehicle.protocol}."
        if DIALECTS[protocol].is_version_3 != DIALECTS[session.vehicle.protocol].is_version_3:
            raise Stuck(text)
        findings.add(Verdict.FAULT, text)
    if session.connection is None or not session.connection.online:
        findings.add(
            Verdict.NOTE, "It has no retained ONLINE message. Without a will, a lost link is noticed late."
        )
    findings.add(Verdict.OK, f"It answers on {session.topic('state')}.")


async def _find_spelling(session: Session, findings: Findings) -> None:
    if await session.ask(Request.REPORT, 0) is not None:
        return
    original = session.profile
    both = {"instant_actions_key": "both"}
    for settings in (both, both | {"send_action_name": True}):
        if not session.reports and session.connection is None:
            break
        session.use(original.model_copy(update=settings))
        if await session.ask(Request.REPORT, 0) is not None:
            change_profile(session, findings, **settings)
            findings.add(Verdict.FAULT, "It reads instant actions only in the spelling of an older version.")
            return
    session.use(original)
    if session.reports:
        findings.add(Verdict.NOTE, "It does not list a stateRequest among its actions.")
    elif session.topic("state") in session.unreadable:
        raise Stuck("None of its states can be used.")
    else:
        raise Stuck(f"No state came on {session.topic('state')}. {await _look_elsewhere(session, findings)}")


async def _look_elsewhere(session: Session, findings: Findings) -> str:
    """Look for the vehicle under other topics, among those that this broker knows."""
    vehicle, seen = session.vehicle, {}

    def note(topic: str, payload: bytes, retained: bool) -> None:
        with contextlib.suppress(MalformedMessage):
            seen[topic.removesuffix("/connection")] = str(parse(payload).get("version"))

    filters = [("+/" * (depth + 2) + "connection", 1) for depth in _PREFIX_DEPTHS]
    link = Link(
        session.link.broker,
        f"shopfleet-commission-{session.new_id()}",
        subscriptions=filters,
        on_message=note,
    )
    with contextlib.suppress(InputError):  # its account may not be allowed wildcards
        async with link:
            await link.ready(session.patience)
            await asyncio.sleep(_RETAINED_WITHIN)
    if session.topic("state").removesuffix("/state") in seen:
        return "It has been on this broker, so check its power and its radio."
    for root, version in sorted(seen.items()):
        prefix, manufacturer, serial = root.rsplit("/", 2)
        if serial == vehicle.serial:
            protocol = version[:3] if version[:3] in DIALECTS else vehicle.protocol
            findings.advise("vehicles", vehicle.name, manufacturer=manufacturer, protocol=protocol)
            if prefix != (session.profile.topic_prefix or DIALECTS[protocol].prefix):
                findings.advise("vehicle_types", vehicle.type.name, "vda5050", topic_prefix=prefix)
            return f"A vehicle with its serial number uses {root}."
    if seen:
        return f"Set its manufacturer and serial if it is one of {', '.join(sorted(seen)[:8])}."
    return "No vehicle has announced itself here; check the broker's address on the vehicle."


async def check_factsheet(session: Session, findings: Findings) -> None:
    await session.ask(Request.DESCRIBE, 0)
    await session.until(lambda: session.described, _RETAINED_WITHIN)
    sheet, kind = session.factsheet, session.vehicle.type
    if not (sheet.length or sheet.width or sheet.max_nodes or sheet.actions):
        findings.add(
            Verdict.NOTE, "It sends no factsheet, or an empty one. Check its size in the plant file yourself."
        )
        return
    for name, stated, planned in (("length", sheet.length, kind.length), ("width", sheet.width, kind.width)):
        if stated and stated > planned + _TOLERANCE:
            findings.advise("vehicle_types", kind.name, **{name: stated})
            findings.add(Verdict.FAULT, f"Its {name} is {stated:g} m, but the plant file says {planned:g} m.")
    if sheet.speed and sheet.speed < kind.speed - _TOLERANCE:
        findings.advise("vehicle_types", kind.name, speed=sheet.speed)
        findings.add(Verdict.FAULT, f"Its top speed is {sheet.speed:g} m/s, not {kind.speed:g}.")
    if sheet.max_id_length and sheet.max_id_length < _ID_DIGITS:
        findings.add(
            Verdict.FAULT,
            f"Its ids end at {sheet.max_id_length} characters; an order's can have {_ID_DIGITS}.",
        )
    for setting in ("pick_action", "drop_action"):
        if sheet.actions and (name := getattr(session.profile, setting)) not in sheet.actions:
            offered = ", ".join(sorted(sheet.actions))
            findings.add(Verdict.FAULT, f"It has no action {name!r}. Set {setting} to one of {offered}.")
    limit = session.described and session.described.max_nodes
    findings.add(Verdict.OK, f"An order may hold {limit or 'any number of'} nodes.")
