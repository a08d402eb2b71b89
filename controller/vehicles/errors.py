"""The errors that a vehicle lists: those that need a person are shown, and a blocked node is avoided."""

from collections.abc import Sequence

from controller.events import Severity, VehicleError, VehicleReported
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState

_MOST_SHOWN = 5
_AVOID_FOR = 120.0


def show(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> None:
    """One alarm has all that the vehicle's trouble does not already quote."""
    quoted = vehicle.trouble.text if vehicle.trouble else ""
    grave = (error for error in report.errors if error.severity is not Severity.WARNING)
    words = in_its_words([error for error in grave if in_its_words([error]) not in quoted])
    shop.alarm("vehicle_error", vehicle.name, f"{vehicle.name} reports: {words}" if words else None)


def in_its_words(errors: Sequence[VehicleError]) -> str:
    words = [f"{error.kind} {error.text}".strip() for error in errors[:_MOST_SHOWN]]
    if len(errors) > _MOST_SHOWN:
        words.append(f"and {len(errors) - _MOST_SHOWN} more")
    return "; ".join(words)


def as_it_says(report: VehicleReported | None) -> str:
    """To end an alarm about a failed action. Only a warning may tell why, and our cancel may add one."""
    listed = report.errors if report else ()
    own = [error for error in listed if error.kind.upper().replace("_", "") != "NOORDERTOCANCEL"]
    return f"; it reports: {in_its_words(own[-_MOST_SHOWN:])}" if own else ""


def newly_unreachable(before: VehicleReported | None, report: VehicleReported) -> bool:
    """At whatever level, and whatever it has done with its order."""
    known = before.errors if before else ()
    return any(error.unreachable is not None and error not in known for error in report.errors)


def avoid_unreachable(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> None:
    track = shop.traffic.routes[vehicle.name].released_nodes
    ahead = report.base or track[track.index(report.last_node) + 1 if report.last_node in track else 1 :]
    for error in report.errors:
        if error.unreachable is not None and (node := error.unreachable or next(iter(ahead), None)):
            avoid(shop, vehicle, node, in_its_words([error]))


def avoid(shop: Shop, vehicle: VehicleState, node: str, why: str) -> None:
    """What stops one vehicle would stop the next, so the node is shut to all for a while."""
    if node in shop.plant.layout.nodes and node not in vehicle.errors.unreachable:
        vehicle.errors.unreachable[node] = shop.now + max(_AVOID_FOR, 10 * shop.settings.timeouts.resend)
        shop.alarm("node_unreachable", vehicle.name, f"{vehicle.name} cannot reach {node}: {why}")
        _shut(shop, node, True)


def supervise(shop: Shop, vehicle: VehicleState) -> None:
    avoided = vehicle.errors.unreachable
    for node in [node for node, until in avoided.items() if shop.now >= until]:
        del avoided[node]
        _shut(shop, node, False)
    if not avoided:
        shop.alarm("node_unreachable", vehicle.name, None)


def _shut(shop: Shop, node: str, shut: bool) -> None:
    avoided = {name for vehicle in shop.vehicles.values() for name in vehicle.errors.unreachable}
    for lane in sorted({(min(ends), max(ends)) for ends in shop.plant.layout.edges if node in ends}):
        if lane[0] != lane[1] and lane not in shop.closed_lanes and (shut or avoided.isdisjoint(lane)):
            shop.traffic.set_closed(*lane, shut)
    shop.steer_all()
