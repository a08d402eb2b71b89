"""Whether we hear from a vehicle, and what it says of itself."""

from dataclasses import replace

from controller.events import Mode, VehicleConnection, VehicleDescribed, VehicleReported
from controller.state.link import REMOVED
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import instant_actions, trouble

# Factsheets round their sizes.
_SIZE_TOLERANCE = 0.02
_STARTING = Mode.STARTING


def hear(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> bool:
    """Take a report as its latest, if it can be believed.

    One that was overtaken cannot, nor one from a vehicle that is removed and under repair. One from a
    vehicle that is starting up is a sign of life, and no more.
    """
    contact = vehicle.contact
    freshness = contact.freshness
    if not freshness.accepts(report.sequence):
        # It may have restarted its count, and a few more reports would show that.
        if freshness.run > 1 or shop.now > vehicle.instant_actions.prompted_at:
            instant_actions.prompt(shop, vehicle)
        return False
    if vehicle.link.state is REMOVED and not trouble.claims_to_be_fit(report):
        return False
    if contact.asleep and not _has_woken(vehicle, report):
        vehicle.report, contact.heard_at = report, shop.now
        return True
    before = vehicle.report
    if before is not None and (
        (report.sequence or 0) < (before.sequence or 0)
        or (contact.announced and before.order and not report.order)
    ):
        vehicle.link.doubt_delivery()  # it has restarted
    contact.heard_at, contact.online, contact.asleep, contact.announced = shop.now, True, False, False
    if vehicle.instant_actions.unanswered:
        instant_actions.note_answer(vehicle)
    if report.mode is _STARTING:
        vehicle.report = replace(before or VehicleReported(vehicle.name), mode=report.mode, driving=False)
        vehicle.link.doubt_delivery()
        trouble.review(shop, vehicle)
        return False
    vehicle.report = report
    if report.protective_stop != (contact.stopped_since is not None):
        contact.stopped_since = shop.now if report.protective_stop else None
    return True


def _has_woken(vehicle: VehicleState, report: VehicleReported) -> bool:
    """A hibernating vehicle need not report, but it may."""
    called = vehicle.contact.announced or vehicle.instant_actions.unanswered > 0
    return called or report.driving or report.mode is not Mode.AUTOMATIC


def check_map(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> VehicleReported:
    """Its position is on another map than before. On one that we do not know, it tells us nothing.

    The first map that it names counts as known, since it may only be its own name for the floor.
    """
    contact, name = vehicle.contact, report.position.map_id if report.position else None
    contact.own_map = contact.own_map or name
    known = name in (None, contact.own_map) or (
        name != contact.strange_map and any(node.map_id == name for node in shop.plant.layout.nodes.values())
    )
    contact.map_id, contact.strange_map = (name, None) if known else ("", name)
    return report if known else replace(report, position=None, localised=False)


def on_connection(shop: Shop, vehicle: VehicleState, event: VehicleConnection) -> None:
    """Being online says nothing of its health, so only a report brings a vehicle back."""
    vehicle.contact.freshness.reset()
    instant_actions.note_answer(vehicle)
    vehicle.contact.announced = event.online
    if event.online:
        instant_actions.prompt(shop, vehicle)
    else:
        vehicle.contact.asleep = event.asleep
        on_silence(shop, vehicle)


def on_silence(shop: Shop, vehicle: VehicleState) -> None:
    vehicle.contact.online = False
    instant_actions.renew_factsheet_calls(vehicle)
    vehicle.link.doubt_delivery()
    if shop.roll_called or vehicle.report is not None:
        shop.account_for(vehicle)
    trouble.review(shop, vehicle)


def on_described(shop: Shop, vehicle: VehicleState, factsheet: VehicleDescribed) -> None:
    kind = vehicle.spec.type
    vehicle.contact.factsheet = factsheet
    instant_actions.fit_ids(shop, vehicle)
    trouble.review(shop, vehicle)
    length, width = factsheet.length or 0.0, factsheet.width or 0.0
    larger = length > kind.length + _SIZE_TOLERANCE or width > kind.width + _SIZE_TOLERANCE
    text = f"{vehicle.name} is {length:g} by {width:g} m, but its type says {kind.length:g} by {kind.width:g}"
    shop.alarm("vehicle_oversize", vehicle.name, text if larger else None)
