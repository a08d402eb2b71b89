"""The link to a door or lift: its one request goes out until it is echoed, and a dead one is routed round.

A gate is dead while it is silent, down, out of service, or withholds its permit. In the last case the request
stays, so that we learn when it answers again. In an evacuation a lift only lets its vehicle out.
"""

from controller.commands import GateRequest, Operate, Use
from controller.events import DoorState, GateReported
from controller.model.gates import Lift
from controller.state.gate import GateState, Need
from controller.state.shop import Shop
from controller.stations.link import first_revision, next_revision
from controller.vehicles import trouble


def start(shop: Shop, gate: GateState) -> None:
    gate.revision, gate.heard_at, gate.asked_at = first_revision(shop), shop.now, shop.now
    judge(shop, gate)


def restore(gate: GateState, request: GateRequest | None, in_service: bool) -> None:
    """The plant file may have changed, so that the gate no longer has the floor that was asked for."""
    floors = range(len(gate.spec.nodes)) if isinstance(gate.spec, Lift) else (None,)
    gate.request = request if request is not None and request.floor in floors else None
    gate.in_service = in_service


def set_in_service(shop: Shop, gate: GateState, in_service: bool) -> None:
    gate.in_service = in_service
    if in_service:
        gate.withholding, gate.asked_at = False, shop.now
    judge(shop, gate)


def update(shop: Shop, gate: GateState) -> None:
    """Ask for what its vehicles need now."""
    request = gate.request if shop.unaccounted else _request_due(shop, gate)
    if request is not gate.request:
        gate.request, gate.asked_at, gate.revision = request, shop.now, next_revision(gate.revision)
        _note_permit(shop, gate, False)
        _send(shop, gate)
    elif gate.sent_at is None:
        _send(shop, gate)


def ask_again(shop: Shop, gate: GateState) -> None:
    gate.sent_at = None
    shop.gates_to_update[gate.name] = None


def on_report(shop: Shop, gate: GateState, report: GateReported) -> None:
    if not gate.freshness.accepts(report.sequence):
        return
    request, echoed = gate.request, report.revision == gate.revision
    if not echoed and (gate.silent or _is_echoed(gate)):
        ask_again(shop, gate)
    if gate.silent or (gate.report is not None and not gate.report.up):
        gate.withholding, gate.asked_at = False, shop.now
    gate.report, gate.heard_at, gate.silent = report, shop.now, False
    granted = (
        request is not None
        and echoed
        and report.up
        and request.id in report.permits
        and report.door in (None, DoorState.OPEN)
        and (request.floor is None or report.floor in (None, request.floor))
    )
    if granted != gate.granted:
        gate.withholding = not granted
        _note_permit(shop, gate, granted)
    judge(shop, gate)


def on_silence(shop: Shop, gate: GateState) -> None:
    gate.freshness.reset()
    gate.silent = True
    _note_permit(shop, gate, False)
    judge(shop, gate)


def supervise(shop: Shop, gate: GateState) -> None:
    timeouts = shop.settings.timeouts
    if not gate.silent and shop.now - gate.heard_at > timeouts.station_silence:
        on_silence(shop, gate)
    patience = gate.spec.longest_wait + max(shop.settings.permit_wait, 3 * timeouts.resend)
    waiting = gate.request is not None and not gate.granted
    if waiting and not gate.withholding and shop.now - gate.asked_at > patience:
        gate.withholding = True
        judge(shop, gate)
    if gate.sent_at is not None and not _is_echoed(gate) and shop.now - gate.sent_at >= timeouts.resend:
        _send(shop, gate)


def judge(shop: Shop, gate: GateState) -> None:
    """Close or open its lanes, and name its fault."""
    fault = _fault(gate)
    barred = fault is not None or (shop.evacuating and isinstance(gate.spec, Lift))
    if (fault, barred) == (gate.fault, gate.barred):
        return
    gate.fault, gate.barred = fault, barred
    shop.alarm("gate_dead", gate.name, f"{gate.name} {fault}" if fault and gate.in_service else None)
    shop.traffic.set_barred(gate.name, barred, may_leave=fault is None)
    for name in gate.holders:
        trouble.review(shop, shop.vehicles[name])
    shop.gates_to_update[gate.name] = None
    shop.steer_all()


def _fault(gate: GateState) -> str | None:
    if not gate.in_service:
        return "is out of service"
    if gate.silent:
        return "is silent"
    if gate.report is not None and not gate.report.up:
        return "is down"
    if gate.withholding:
        return "does not open" if gate.request is None or gate.request.floor is None else "does not come"
    return None


def _request_due(shop: Shop, gate: GateState) -> GateRequest | None:
    """A door has one request for as long as anyone needs it. A lift serves its vehicles in passing order."""
    request = gate.request
    if not gate.needs:
        return request if gate.withholding and gate.in_service else None
    vehicle, need = min(gate.needs.items(), key=lambda item: _turn(item[1]))
    if request is not None and (
        need.use is Use.OPEN or (request.vehicle, request.floor) == (vehicle, need.floor)
    ):
        return request
    return GateRequest(shop.new_id(), need.use, vehicle, need.floor)


def _turn(need: Need) -> float:
    return -1.0 if need.step is None else need.step.start


def _is_echoed(gate: GateState) -> bool:
    return gate.report is not None and gate.report.revision == gate.revision


def _note_permit(shop: Shop, gate: GateState, granted: bool) -> None:
    gate.granted = granted
    shop.traffic.gating.note_permit(gate.name, gate.request if granted else None)
    for name in gate.needs if granted else ():
        shop.to_steer.setdefault(name, False)


def _send(shop: Shop, gate: GateState) -> None:
    # A vehicle that we have not found yet may be in it, under a request of an earlier run.
    if gate.request is not None or not shop.unaccounted:
        gate.sent_at = shop.now
        shop.outbox.append(Operate(gate.name, gate.revision, gate.request))
