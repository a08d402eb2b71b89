"""Translates between the tags of a door's or lift's PLC and the gate's messages.

As for a station, a request is a ticket, which the PLC copies to permit it. Floors are counted from 1 here, so
that a register which has not been written names none.
"""

from adapters.plc.translation import Offer, Reading, ticket
from controller.commands import Operate, Use
from controller.events import DoorState, GateReported


def report(gate: str, reading: Reading, work_list: Operate | None) -> GateReported:
    request = work_list.request if work_list else None
    permits = (
        (request.id,) if request and reading["permit"] == reading["request"] == ticket(request.id) else ()
    )
    return GateReported(
        gate,
        _door(reading),
        reading["floor"] - 1 if reading.get("floor") else None,
        up=reading.get("up", True),
        revision=work_list.revision if work_list else None,
        permits=permits,
        evacuate=reading.get("evacuate", False),
    )


def offer(work_list: Operate) -> Offer:
    request = work_list.request
    if request is None:
        return Offer("request")
    floor = 0 if request.floor is None else request.floor + 1
    details = {"request_floor": floor, "occupied": int(request.use is Use.RIDE)}
    return Offer("request", ticket(request.id), details, seamless=True)


def _door(reading: Reading) -> DoorState | None:
    if "door_open" not in reading:
        return None
    if reading["door_open"]:
        return DoorState.OPEN
    return DoorState.CLOSED if reading.get("door_closed", True) else DoorState.MOVING
