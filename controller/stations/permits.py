"""A station with a handshake must permit each pick and drop before the vehicle is told to make it.

A request that goes unanswered for too long marks the station as withholding. Its vehicles are then free to do
other work, and the request stays in its work list, so that we learn when it permits again.
"""

from controller.commands import Access
from controller.state.duty import Stop
from controller.state.shop import Shop
from controller.state.station import StationState, Withheld
from controller.state.vehicle import VehicleState
from controller.state.vehicle_parts import Permit


def obtain(shop: Shop, vehicle: VehicleState, stop: Stop) -> bool:
    """Whether the station permits this stop. It is asked, unless it has been already."""
    permit, station = vehicle.permit, stop.station.name
    if permit and (permit.station, permit.request.job, permit.request.kind) == (
        station,
        stop.job.id,
        stop.kind,
    ):
        return is_granted(shop, permit)
    withdraw(shop, vehicle)
    enter(shop, vehicle, station, Access(shop.new_id(), vehicle.name, stop.kind, stop.job.id))
    shop.to_update[station] = None
    shop.steer(vehicle, shop.now + _patience(shop))
    return False


def enter(shop: Shop, vehicle: VehicleState, station: str, request: Access) -> None:
    shop.stations[station].requests[vehicle.name] = request
    vehicle.permit = Permit(station, request, shop.now)


def withdraw(shop: Shop, vehicle: VehicleState) -> None:
    """Tell the station that the vehicle no longer needs its permit."""
    if vehicle.permit is not None:
        del shop.stations[vehicle.permit.station].requests[vehicle.name]
        shop.to_update[vehicle.permit.station] = None
        vehicle.permit = None


def is_granted(shop: Shop, permit: Permit) -> bool:
    return permit.request.id in shop.stations[permit.station].permits


def is_overdue(shop: Shop, vehicle: VehicleState) -> bool:
    """A vehicle that has waited too long for its permit gives way to others until it comes."""
    permit = vehicle.permit
    if permit is None:
        return False
    deadline = permit.asked_at + _patience(shop)
    overdue = not is_granted(shop, permit) and not shop.waits_until(vehicle, deadline)
    station = shop.stations[permit.station]
    known = station.unpermitted.get(permit.request.kind)
    if overdue and (known is None or known.since < permit.asked_at):
        station.unpermitted[permit.request.kind] = Withheld(permit.request, shop.now)
        _note_change(shop, station, [permit.request, *([known.request] if known else ())])
    return overdue


def requests_of(station: StationState) -> tuple[Access, ...]:
    """Those of the vehicles that wait. A withheld one stands in for as long as no other of its kind does."""
    waiting = tuple(station.requests.values())
    kinds = {request.kind for request in waiting}
    return waiting + tuple(each.request for kind, each in station.unpermitted.items() if kind not in kinds)


def follow(shop: Shop, station: StationState) -> None:
    """The station has reported other permits. Any of a kind that it withheld shows that it serves again."""
    for vehicle in station.requests:
        shop.steer(shop.vehicles[vehicle])
    granted = {request.kind for request in requests_of(station) if request.id in station.permits}
    if granted:
        station.has_permitted = shop.dispatch_due = True
    if ended := [
        station.unpermitted.pop(kind).request for kind in list(station.unpermitted) if kind in granted
    ]:
        _note_change(shop, station, ended)


def give_another_chance(shop: Shop, station: StationState) -> None:
    """An operator says that the station is in service."""
    if ended := [station.unpermitted.pop(kind).request for kind in list(station.unpermitted)]:
        _note_change(shop, station, ended)


def _note_change(shop: Shop, station: StationState, requests: list[Access]) -> None:
    shop.dispatch_due = True
    shop.to_update[station.name] = None
    for job in (*station.inbound, *station.output):
        if job.vehicle is not None:
            shop.steer(shop.vehicles[job.vehicle])
    for vehicle in dict.fromkeys(request.vehicle for request in requests):
        texts = [
            f"{other.name} does not let {vehicle} {request.kind} job {request.job}"
            for other in shop.stations.values()
            for request, _ in other.unpermitted.values()
            if request.vehicle == vehicle
        ]
        shop.alarm("permit_withheld", vehicle, "; ".join(texts) or None)


def _patience(shop: Shop) -> float:
    return max(shop.settings.permit_wait, 3 * shop.settings.timeouts.resend)
