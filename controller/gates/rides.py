"""The change of map at the end of a ride.

A vehicle's order ends in the cabin. When the lift stands open on the other floor, the vehicle is told its
new position, unless it has found that itself. Once it reports that position, it gets an order out.
"""

import math

from controller.commands import Request
from controller.events import Position
from controller.model.layout import Node
from controller.state.gate import GateState
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.state.vehicle import VehicleState
from controller.vehicles import instant_actions
from controller.vehicles.link import passage

_TELL_AGAIN = 15.0


def lift_that_waits(shop: Shop, vehicle: VehicleState) -> GateState | None:
    """It stands open at the end of the vehicle's ride, and the vehicle has yet to report that floor."""
    route = shop.traffic.routes.get(vehicle.name)
    if route is None or vehicle.link.order is not None or not passage.is_riding(shop, route):
        return None
    gate = shop.gates[shop.traffic.gating.map.cabins[route.steps[1].name].lift]
    return gate if gate.granted else None


def change_map(shop: Shop, vehicle: VehicleState) -> None:
    gate, report = lift_that_waits(shop, vehicle), vehicle.report
    if gate is None or report is None or (request := gate.request) is None:
        return
    origin, goal = (step.name for step in shop.traffic.routes[vehicle.name].steps[:2])
    again_at = gate.told[1] + max(_TELL_AGAIN, 2 * shop.settings.timeouts.resend)
    if gate.told[0] == request.id and shop.now < again_at:
        shop.timers.set(Timer.GATE, vehicle.name, again_at)
    elif (
        vehicle.contact.online
        and instant_actions.may_send(vehicle, Request.SET_POSITION)
        and not instant_actions.is_pending(vehicle, Request.SET_POSITION)
    ):
        gate.told = (request.id, shop.now)
        nodes = shop.plant.layout.nodes
        pose = _carried(report.position, nodes[origin], nodes[goal])
        instant_actions.ask(shop, vehicle, Request.SET_POSITION, parameters={**pose, "node": goal})


def _carried(position: Position | None, origin: Node, goal: Node) -> dict[str, float | str]:
    """It keeps its pose in the cabin. The two nodes' headings say how the maps are turned."""
    if position is None:
        return {"x": goal.x, "y": goal.y, "theta": goal.theta or 0.0, "map": goal.map_id}
    turn = 0.0 if origin.theta is None or goal.theta is None else goal.theta - origin.theta
    offset = complex(position.x - origin.x, position.y - origin.y) * complex(math.cos(turn), math.sin(turn))
    theta = math.remainder(position.theta + turn, math.tau)
    return {"x": goal.x + offset.real, "y": goal.y + offset.imag, "theta": theta, "map": goal.map_id}
