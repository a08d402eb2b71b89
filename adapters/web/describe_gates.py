"""Doors, lifts and an evacuation as the API shows them."""

from adapters.web import gate_schemas
from adapters.web.describe import chain
from controller.events import DoorState
from controller.model.gates import Lift
from controller.operating import evacuation, reasons
from controller.state.gate import GateState
from controller.state.shop import Shop
from controller.vehicles import refuge


def gate_activity(gate: GateState) -> gate_schemas.GateActivity:
    report = gate.report
    if gate.fault:
        return "out_of_service" if not gate.in_service else "silent" if gate.silent else "down"
    if report is None:
        return "unknown"
    if gate.granted or report.door is DoorState.OPEN:
        return "held_open"
    return "moving" if gate.request is not None or report.door is DoorState.MOVING else "shut"


def cabin_node(gate: GateState) -> str | None:
    floor = gate.report.floor if gate.report and not gate.silent else None
    if not isinstance(gate.spec, Lift) or floor is None or floor >= len(gate.spec.nodes):
        return None
    return gate.spec.nodes[floor]


def describe_gate(shop: Shop, gate: GateState) -> gate_schemas.Gate:
    reason = reasons.of_gate(shop, gate)
    return gate_schemas.Gate(
        name=gate.name,
        kind="lift" if isinstance(gate.spec, Lift) else "door",
        activity=gate_activity(gate),
        in_service=gate.in_service,
        node=cabin_node(gate),
        held_for=list(gate.holders),
        reason=reason.text,
        waits_for=chain(shop, reason, ("gate", gate.name)),
    )


def describe_evacuation(shop: Shop) -> gate_schemas.Evacuation:
    safe = set(refuge.safe_places(shop))
    places = evacuation.places(shop) if shop.evacuating else {}
    not_safe = [name for name, node in places.items() if node not in safe]
    return gate_schemas.Evacuation(shop.evacuating, evacuation.calling_inputs(shop), not_safe)
