"""A station with a handshake must permit each pick and drop before the vehicle is told to make it."""

from controller.commands import Access
from controller.state.duty import Stop
from controller.state.shop import Shop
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
        shop.alarm("permit_withheld", vehicle.name, None)


def is_granted(shop: Shop, permit: Permit) -> bool:
    return permit.request.id in shop.stations[permit.station].permits


def is_overdue(shop: Shop, vehicle: VehicleState) -> bool:
    """A vehicle that has waited too long for its permit gives way to others until it comes."""
    permit = vehicle.permit
    if permit is None:
        return False
    deadline = permit.asked_at + _patience(shop)
    overdue = not is_granted(shop, permit) and not shop.waits_until(vehicle, deadline)
    text = f"{permit.station} does not let {vehicle.name} {permit.request.kind} job {permit.request.job}"
    shop.alarm("permit_withheld", vehicle.name, text if overdue else None)
    return overdue


def _patience(shop: Shop) -> float:
    return max(shop.settings.permit_wait, 3 * shop.settings.timeouts.resend)
