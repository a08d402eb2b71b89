"""Describes journal entries in the plant's own words, for `shopfleet replay`."""

from collections.abc import Collection, Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any

from adapters.store.entries import Decisions
from controller.events import Computed, Event, GateReported, Started, StationReported, VehicleReported
from controller.operating import reasons
from controller.state.shop import Shop
from shopfleet.daemon.replay import Step

_SHOWN_AT_MOST = 50


def moment(wall: float) -> str:
    return datetime.fromtimestamp(wall).isoformat(" ", "milliseconds")


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def story(step: Step, names: Collection[str]) -> Iterator[str]:
    """The event and its commands, or with `names` only what concerns those jobs, vehicles or stations."""
    event = step.entry.event
    commands = [command for command in step.entry.decisions or () if command[0] != "WakeAt"]
    instruction = hasattr(event, "by")
    if names and not (not isinstance(event, Started | Computed) and _mentions(asdict(event), names)):
        commands, instruction = [command for command in commands if _mentions(command[1], names)], False
    if commands or instruction:
        yield f"{moment(step.entry.wall)}  {_event(event)}"
        yield from _commands(commands)


def difference(step: Step) -> Iterator[str]:
    yield f"{moment(step.entry.wall)}  {_event(step.entry.event)}"
    for label, decisions in (("then", step.entry.decisions), ("now", step.decisions)):
        yield f"  {label}:"
        yield from (
            ["    the core failed"] if decisions is None else list(_commands(decisions)) or ["    nothing"]
        )


def standing(shop: Shop, names: Collection[str]) -> Iterator[str]:
    """What everything was doing or waiting for."""
    jobs = (
        [job for name in names if (job := shop.jobs.get(name))] if names else list(shop.jobs.in_shop.values())
    )
    for vehicle in shop.vehicles.values():
        if not names or vehicle.name in names:
            yield f"  vehicle {vehicle.name}: {reasons.of_vehicle(shop, vehicle).text}"
    for station in shop.stations.values():
        if not names or station.name in names:
            yield f"  station {station.name}: {reasons.of_station(shop, station).text}"
    for job in jobs:
        yield f"  job {job.id}: {reasons.of_job(shop, job).text}"
    for alarm in shop.alarms.active.values():
        yield f"  alarm {alarm.code}: {alarm.text}"


def _mentions(value: Any, names: Collection[str]) -> bool:
    if isinstance(value, dict):
        return any(
            item in names if key in ("job", "vehicle", "station", "subject") else _mentions(item, names)
            for key, item in value.items()
        )
    return isinstance(value, list | tuple) and any(_mentions(item, names) for item in value)


def _event(event: Event) -> str:
    match event:
        case VehicleReported():
            errors = "".join(f", error {error.kind}" for error in event.errors)
            place = f"{'passing' if event.driving else 'at'} {event.last_node or 'no node'}"
            return f"{event.vehicle} reports {place}{errors}"
        case StationReported():
            machine = (event.machine.job or "a part") if event.machine else "nothing"
            parts = f"{len(event.input)} in, {machine} on the machine, {len(event.output)} out"
            return f"{event.station} reports {parts}{'' if event.up else ', down'}"
        case GateReported():
            floor = "" if event.floor is None else f" on floor {event.floor}"
            return f"{event.gate} reports {event.door or 'its state'}{floor}{'' if event.up else ', down'}"
        case Started():
            return f"the daemon starts with {len(event.records)} stored records"
        case Computed():
            return f"the task {event.key} has ended"
    return f"{type(event).__name__} {_fields(asdict(event))}".strip()


def _commands(commands: Decisions) -> Iterator[str]:
    for kind, fields in commands[:_SHOWN_AT_MOST]:
        yield f"    {_command(kind, fields)}"
    if len(commands) > _SHOWN_AT_MOST:
        yield f"    and {len(commands) - _SHOWN_AT_MOST} more"


def _command(kind: str, fields: dict[str, Any]) -> str:
    match kind:
        case "Drive":
            action = fields["action"]
            then = f", {action['kind']} job {action['job']} at {action['station']}" if action else ""
            order = f"order {fields['order']}.{fields['update']}"
            return f"{fields['vehicle']}: drive {' > '.join(fields['base'])}{then} ({order})"
        case "Ask":
            return f"{fields['vehicle']}: {fields['request'].replace('_', ' ')}"
        case "Process":
            work = ", ".join(f"job {item['job']} operation {item['operation']}" for item in fields["work"])
            permits = "".join(f"; may {ask['vehicle']} {ask['kind']}?" for ask in fields["requests"])
            return f"{fields['station']}: work list {work or 'empty'}{permits}"
        case "Operate":
            if (request := fields["request"]) is None:
                return f"{fields['gate']}: let go"
            floor = "" if request["floor"] is None else f" to floor {request['floor']}"
            return f"{fields['gate']}: {request['use']}{floor} for {request['vehicle']}"
        case "JobUpdate":
            return f"job {fields['job']}: {fields['status']} {fields['reason']}".strip()
        case "AlarmChanged":
            return f"alarm {'raised' if fields['active'] else 'cleared'}: {fields['alarm']['text']}"
    return f"{kind} {_fields(fields)}"


def _fields(fields: dict[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in fields.items() if value not in (None, "", ()))
