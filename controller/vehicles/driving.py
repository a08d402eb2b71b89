"""Sends a vehicle the next piece of its route, with its pick or drop once that may be made."""

from dataclasses import replace

from controller.commands import Action, Handling
from controller.state.duty import Stop
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.stations import permits
from controller.traffic.route import Route
from controller.vehicles import instant_actions
from controller.vehicles.link import orders


def drive(shop: Shop, vehicle: VehicleState, route: Route) -> None:
    if not orders.can_take_more(shop, vehicle):
        return
    stops = vehicle.stops
    due = bool(stops) and route.stop is not None and _may_handle(shop, vehicle, route, stops[0])
    message = orders.extend(shop, vehicle, route, due)
    if message is None:
        return
    # An update must not add an action to the node that it starts from.
    if (
        due
        and orders.reaches_the_stop(vehicle, route, message)
        and (len(message.base) > 1 or not message.update)
    ):
        stop = stops[0]
        action = Action(
            instant_actions.new_id(shop, vehicle),
            stop.kind,
            stop.job.id,
            stop.job.product.name,
            stop.station.name,
        )
        message = replace(message, action=action)
    orders.send(shop, vehicle, message)


def _may_handle(shop: Shop, vehicle: VehicleState, route: Route, stop: Stop) -> bool:
    job, station = stop.job, stop.station
    if job.held or vehicle.sent_to or vehicle.charger:  # the route's stop is for something else
        return False
    if vehicle.load.doubted_since is not None or job.id in shop.stations[station.name].missing:
        return False
    # On an older work list the machine would take the part for another job, or another operation.
    if not job.listed and stop.kind is Handling.DROP and station.processes:
        return False
    return not station.handshake or (route.stop is route.steps[0] and permits.obtain(shop, vehicle, stop))
