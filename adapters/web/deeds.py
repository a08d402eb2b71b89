"""An instruction in words, for the log and the history."""

from adapters.web.backend import PlantClock
from adapters.web.describe import due_time
from controller import events

_MOST_LINES = 8


def subject_of(instruction: events.Instruction) -> str:
    """The order, job, vehicle or station that it is for, if any."""
    names = (getattr(instruction, field, None) for field in ("order", "job", "vehicle", "station", "subject"))
    return next(filter(None, names), "")


def deed(instruction: events.Instruction, clock: PlantClock) -> str:
    match instruction:
        case events.CancelJob(job):
            return f"job {job} cancelled"
        case events.PlaceOrder() | events.ChangeOrder() | events.CancelOrder():
            return _order_deed(instruction, clock)
        case events.AcknowledgeAlarm(code, subject):
            return f"alarm {code.replace('_', ' ')}{subject and f' of {subject}'} acknowledged"
        case events.SetPriority(job, priority):
            return f"job {job} given priority {priority}"
        case events.SetPaused(vehicle, paused):
            return (
                f"{'fleet' if vehicle is None else f'vehicle {vehicle}'} {'paused' if paused else 'resumed'}"
            )
        case events.SetEvacuation(on):
            return f"evacuation {'started' if on else 'ended'}"
        case events.SetVehicleService(name, in_service):
            return f"vehicle {name} {'returned to' if in_service else 'taken out of'} service"
        case events.SetStationService(name, in_service):
            return f"station {name} {'returned to' if in_service else 'taken out of'} service"
        case events.SetLaneClosed(start, end, closed, aisle=aisle):
            return (
                f"{'the aisle of ' if aisle else ''}lane {start} – {end} {'closed' if closed else 'opened'}"
            )
        case events.SendVehicle(vehicle, node):
            return f"vehicle {vehicle} sent {'back to work' if node is None else f'to {node}'}"
        case events.ChargeVehicle(vehicle, charger):
            return f"vehicle {vehicle} sent to charge{f' at {charger}' if charger else ''}"
        case events.SetVehiclePosition(vehicle, node):
            return f"vehicle {vehicle} told that it stands on {node}"
        case events.SendInstantAction(vehicle, action):
            return f"vehicle {vehicle} sent the action {action}"
        case events.RemoveVehicle(vehicle):
            return f"vehicle {vehicle} removed from the track"
        case events.ResolveLoad(job, found):
            return f"job {job} reported {found.replace('_', ' ')}"
        case events.ResolveMismatch(station):
            return f"missing parts at {station} written off"
        case events.SetLoads(station, count):
            return f"loads in {station} counted as {count}"
        case events.ReportWork(station, job, operation, _, result):
            return f"operation {operation + 1} of job {job} reported {result} at {station}"


def _order_deed(event: events.PlaceOrder | events.ChangeOrder | events.CancelOrder, clock: PlantClock) -> str:
    if isinstance(event, events.CancelOrder):
        return f"order {event.order} cancelled"
    if isinstance(event, events.PlaceOrder):
        lines = [_line_text(line, clock) for line in event.lines[:_MOST_LINES]]
        lines += ["and more"] if len(event.lines) > _MOST_LINES else []
        source = event.source and f" from {event.source}"
        return f"order {event.order} {'updated' if event.update else 'placed'}{source}: {'; '.join(lines)}"
    changes = [f"quantity {quantity} of {product}" for product, quantity in event.quantities.items()]
    if event.priority is not None:
        changes.append(f"priority {event.priority}")
    if event.dated:
        changes.append(_due_text(event.due, clock))
    return f"order {event.order} changed to {', '.join(changes)}"


def _line_text(line: events.OrderLine, clock: PlantClock) -> str:
    terms = [f"{line.quantity} {line.product}" if line.counted else line.product]
    if line.priority:
        terms.append(f"priority {line.priority}")
    if line.due is not None:
        terms.append(_due_text(line.due, clock))
    if line.due_in is not None:
        terms.append(f"due in {line.due_in / 60:g} min")
    return ", ".join(terms)


def _due_text(due: float | None, clock: PlantClock) -> str:
    moment = due_time(clock, due)
    return "no due time" if moment is None else f"due {moment.astimezone():%Y-%m-%d %H:%M %Z}"
