"""Whether we hear from a vehicle, and what it says of itself."""

from controller.events import VehicleDescribed, VehicleReported
from controller.state.link import REMOVED
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import instant_actions, trouble

# Factsheets round their sizes.
_SIZE_TOLERANCE = 0.02


def hear(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> bool:
    """Take a report as its latest. False: it was overtaken, or the vehicle is removed and under repair."""
    contact = vehicle.contact
    freshness = contact.freshness
    if not freshness.accepts(report.sequence):
        # It may have restarted its count, and a few more reports would show that.
        if freshness.run > 1 or shop.now > vehicle.instant_actions.prompted_at:
            instant_actions.prompt(shop, vehicle)
        return False
    if vehicle.link.state is REMOVED and not trouble.claims_to_be_fit(report):
        return False
    vehicle.report, contact.heard_at, contact.online = report, shop.now, True
    return True


def on_connection(shop: Shop, vehicle: VehicleState, online: bool) -> None:
    """Being online says nothing of its health, so only a report brings a vehicle back."""
    vehicle.contact.freshness.reset()
    if online:
        instant_actions.prompt(shop, vehicle)
    else:
        on_silence(shop, vehicle)


def on_silence(shop: Shop, vehicle: VehicleState) -> None:
    vehicle.contact.online = False
    vehicle.link.doubt_delivery()
    if shop.roll_called or vehicle.report is not None:
        shop.account_for(vehicle)
    trouble.review(shop, vehicle)


def on_described(shop: Shop, vehicle: VehicleState, factsheet: VehicleDescribed) -> None:
    contact, kind = vehicle.contact, vehicle.spec.type
    contact.max_nodes, contact.min_order_interval = factsheet.max_nodes, factsheet.min_order_interval
    length, width = factsheet.length or 0.0, factsheet.width or 0.0
    larger = length > kind.length + _SIZE_TOLERANCE or width > kind.width + _SIZE_TOLERANCE
    text = f"{vehicle.name} is {length:g} by {width:g} m, but its type says {kind.length:g} by {kind.width:g}"
    shop.alarm("vehicle_oversize", vehicle.name, text if larger else None)
