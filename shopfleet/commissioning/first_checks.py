"""The steps before anything moves: is the vehicle there, does it listen, and is it as the plant file says?"""

import asyncio
import contextlib
import secrets
from typing import Any

from adapters.mqtt.link import Link
from adapters.vda5050.dialect import DIALECTS
from adapters.vda5050.json_values import MalformedMessage, parse
from controller.commands import Request
from controller.errors import InputError
from controller.events import Mode
from shopfleet.commissioning.findings import Findings, Stuck, Verdict
from shopfleet.commissioning.session import Session

_RETAINED_WITHIN = 0.5
_PREFIX_DEPTHS = (1, 2, 3, 4)
_LONGEST_SILENCE = 30.0  # seconds between two states, by the standard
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
    if session.connection is not None and session.connection.asleep:
        session.send(session.request(Request.WAKE))
        if not await session.until(lambda: session.history, _LONGEST_SILENCE + session.patience):
            raise Stuck("It is hibernating, and does not wake up at stopHibernation.")
        findings.add(Verdict.NOTE, "It was hibernating, and has been woken.")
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
    if session.factsheet.lacks("stateRequest"):
        findings.add(Verdict.NOTE, "Its factsheet lists no stateRequest, so a lost state is noticed late.")
        if await session.until(lambda: session.history, _LONGEST_SILENCE + session.patience):
            return
    if await session.ask(Request.REPORT, 0) is not None or session.state.mode is not Mode.AUTOMATIC:
        return
    original = session.profile
    both = {"instant_actions_key": "both"}
    for settings in (both, both | {"send_action_name": True}):
        if not session.history and session.connection is None:
            break
        session.use(original.model_copy(update=settings))
        if await session.ask(Request.REPORT, 0) is not None:
            change_profile(session, findings, **settings)
            findings.add(Verdict.FAULT, "It reads instant actions only in the spelling of an older version.")
            return
    session.use(original)
    if session.history:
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
        f"shopfleet-commission-{secrets.token_hex(4)}",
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
    described = session.described
    assert described is not None
    if described.unusable:
        findings.add(Verdict.FAULT, f"It would get no orders, because {described.unusable}.")
    limits = {
        "max_nodes": (described.max_nodes, "{} nodes in an order"),
        "max_id_length": (described.max_id_length, "{} characters in an id"),
        "max_actions": (described.max_actions, "{} actions in its state"),
        "min_order_interval": (described.min_order_interval, "one order in {:g} s"),
    }
    if sheet.lowest_charge or sheet.highest_charge < 100:
        levels = f"{sheet.lowest_charge:g} and {sheet.highest_charge:g}%"
        findings.add(Verdict.NOTE, f"It wants its charge kept between {levels}.")
    findings.habits.update({name: value for name, (value, _) in limits.items() if value})
    if stated_limits := [words.format(value) for value, words in limits.values() if value]:
        findings.add(Verdict.OK, f"Its limits are obeyed: {', '.join(stated_limits)}.")
    else:
        findings.add(Verdict.OK, "It sets no limit on orders.")
