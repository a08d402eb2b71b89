"""An operator's own orders to one vehicle: the way out when it is stuck."""

from controller import events
from controller.commands import Request
from controller.jobs import ledger
from controller.operating.refusing import RefusedError, find
from controller.state.job import Stage
from controller.state.link import ORDERED
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import errors, instant_actions, power
from controller.vehicles.link import orders

# One that is this many seconds late at its next node, and stands, counts as stuck.
_STUCK_AFTER = 10.0


def send_vehicle(shop: Shop, event: events.SendVehicle) -> None:
    vehicle = find(shop.vehicles, event.vehicle, "vehicle")
    if event.node is not None:
        find(shop.plant.layout.nodes, event.node, "node")
        _check_way(shop, vehicle, event.node)
    vehicle.send_to(event.node)
    power.call_off(shop, vehicle)
    if event.node is not None:
        _give_up_fetching(shop, vehicle)
        _free_if_stuck(shop, vehicle, event.node)
    shop.retry(vehicle)


def charge_vehicle(shop: Shop, event: events.ChargeVehicle) -> None:
    vehicle, chargers = find(shop.vehicles, event.vehicle, "vehicle"), shop.plant.layout.chargers
    if vehicle.spec.type.battery is None or not chargers:
        raise RefusedError(f"the plant file gives {'it no battery' if chargers else 'no charger'}")
    if event.charger is not None:
        find(dict.fromkeys(chargers), event.charger, "charger")
        _check_way(shop, vehicle, event.charger)
    if vehicle.report is not None and vehicle.charge >= power.top(vehicle):
        raise RefusedError(f"{vehicle.name} is full, at {vehicle.charge:.0f}%")
    vehicle.send_to(None)
    power.order_full_charge(shop, vehicle, event.charger)
    _give_up_fetching(shop, vehicle)
    _free_if_stuck(shop, vehicle, event.charger)
    shop.retry(vehicle)


def set_position(shop: Shop, event: events.SetVehiclePosition) -> None:
    vehicle, node = _listening(shop, event.vehicle), find(shop.plant.layout.nodes, event.node, "node")
    assert vehicle.report is not None
    if vehicle.report.driving:
        raise RefusedError(f"{vehicle.name} is driving; pause it first")
    if vehicle.link.state is ORDERED:
        # From its new position, it would drive its old order across track that it has not been given.
        orders.reset(shop, vehicle, counts=False)
    vehicle.link.forgive()
    last = vehicle.report.position
    theta = next(each for each in (event.theta, node.theta, last and last.theta, 0.0) if each is not None)
    pose = {"x": node.x, "y": node.y, "theta": theta, "map": node.map_id, "node": event.node}
    instant_actions.ask(shop, vehicle, Request.SET_POSITION, parameters=pose)


def send_instant_action(shop: Shop, event: events.SendInstantAction) -> None:
    vehicle = _listening(shop, event.vehicle)
    offered = vehicle.contact.factsheet.instant_actions
    if event.action not in offered:
        listed = f"it lists {', '.join(offered)}" if offered else "it lists none, or has sent no factsheet"
        raise RefusedError(f"{vehicle.name} offers no instant action {event.action}; {listed}")
    instant_actions.ask(shop, vehicle, Request.OTHER, name=event.action, parameters=dict(event.parameters))


def _listening(shop: Shop, name: str) -> VehicleState:
    vehicle = find(shop.vehicles, name, "vehicle")
    if vehicle.contact.asleep:
        raise RefusedError(f"{name} is hibernating; sending it to a node wakes it")
    if vehicle.report is None or not vehicle.contact.online or vehicle.removed:
        raise RefusedError(f"{name} is not reporting")
    if not instant_actions.may_send(vehicle, Request.OTHER):
        raise RefusedError(f"{name} is not in automatic mode, and may be sent nothing until it is")
    return vehicle


def _check_way(shop: Shop, vehicle: VehicleState, node: str) -> None:
    if not vehicle.link.located:
        raise RefusedError(f"{vehicle.name} is not on the track; drive it onto a node, or set its position")
    if node in shop.traffic.gating.map.no_stopping:
        raise RefusedError(f"{node} is in a doorway or a lift, where no vehicle may stay")
    route = shop.traffic.routes[vehicle.name]
    here, time = route.decision_point.name, route.roadmap.travel_time
    if time(here, node) + time(node, here) == float("inf"):
        raise RefusedError(f"{vehicle.name} has no way to {node} and back")


def _free_if_stuck(shop: Shop, vehicle: VehicleState, goal: str | None) -> None:
    """A new route would begin only at the end of the track that it cannot drive, so that is cancelled."""
    link, report, order = vehicle.link, vehicle.report, vehicle.link.order
    link.forgive()
    if order is None or link.state is not ORDERED or report is None or report.driving:
        return
    steps = shop.traffic.routes[vehicle.name].steps
    ahead = steps[link.ahead + 1] if order.passed + link.ahead < order.end else None
    late = ahead is not None and shop.now - link.moved_at > ahead.duration + _STUCK_AFTER
    if late or link.stalled or (vehicle.trouble and vehicle.trouble.code == "protective_stop"):
        if ahead is not None and ahead.name != goal:
            errors.avoid(shop, vehicle, ahead.name, "it was stuck on the way there")
        orders.reset(shop, vehicle, counts=False)


def _give_up_fetching(shop: Shop, vehicle: VehicleState) -> None:
    """A pick that has been released to it is made first."""
    job = vehicle.job
    if job is not None and job.stage is not Stage.CARRIED and not (job.held or vehicle.link.action):
        ledger.revoke(shop, job)
    vehicle.stand_down()
