"""Whether a vehicle can be commanded, and what follows when that changes."""

from controller.commands import Request
from controller.events import Mode, Severity, VehicleReported
from controller.jobs import ledger
from controller.state.job import Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import loads, questions

_ASK_AGAIN = 10.0
_ALARMS = (
    "vehicle_silent",
    "vehicle_fault",
    "vehicle_manual",
    "emergency_stop",
    "vehicle_off_track",
    "vehicle_too_close",
    "vehicle_stalled",
    "order_refused",
)


def review(shop: Shop, vehicle: VehicleState) -> None:
    code, trouble = _diagnose(shop, vehicle)
    if trouble == vehicle.trouble:
        return
    was_well, vehicle.trouble = vehicle.trouble is None, trouble
    for alarm in _ALARMS:
        shop.alarm(alarm, vehicle.name, f"{vehicle.name} {trouble}" if alarm == code else None)
    route, job = shop.traffic.routes.get(vehicle.name), vehicle.job
    shop.steer(vehicle)
    shop.dispatch_due = True
    if route is not None and trouble is None:
        shop.traffic.thaw(route)
        vehicle.moved_at = shop.now
        if job is not None and job.destination is not None:
            ledger.grant_places(shop, shop.stations[job.destination])
        for other in shop.vehicles.values():
            if other.no_way is not None:
                other.retry_at = 0.0
                shop.steer(other)
    elif route is not None and was_well:
        shop.traffic.freeze(route)
    if trouble is not None:
        hand_over(shop, vehicle)


def hand_over(shop: Shop, vehicle: VehicleState) -> None:
    """Let others have the job, the input place and the charger of a vehicle in trouble."""
    job = vehicle.job
    vehicle.standby = vehicle.charger = None
    if vehicle.action is None:
        loads.withdraw_request(shop, vehicle)
        if job is not None and not job.held:
            (ledger.give_up_place if job.stage is Stage.CARRIED else ledger.revoke)(shop, job)


def claims_to_be_fit(report: VehicleReported) -> bool:
    return report.mode is Mode.AUTOMATIC and all(
        error.severity is not Severity.FATAL for error in report.errors
    )


def keep_pause(shop: Shop, vehicle: VehicleState) -> None:
    wanted = vehicle.paused or shop.fleet_paused
    report = vehicle.report
    if report is None or not vehicle.online or report.mode is not Mode.AUTOMATIC:
        return
    if vehicle.pause_asked is wanted:
        if questions.is_open(vehicle, Request.PAUSE, Request.RESUME):
            return
        if not wanted and not report.paused:
            vehicle.held_by_us = False
            shop.changed(vehicle)
            return
        # A request can be lost, and a pause is forgotten in a reboot.
        if wanted and (report.paused or not report.driving):
            return
        if shop.now < vehicle.pause_asked_at + _ASK_AGAIN:
            shop.steer(vehicle, vehicle.pause_asked_at + _ASK_AGAIN)
            return
    vehicle.pause_asked, vehicle.pause_asked_at, vehicle.held_by_us = wanted, shop.now, True
    questions.withdraw(vehicle, Request.PAUSE, Request.RESUME)
    questions.ask(shop, vehicle, Request.PAUSE if wanted else Request.RESUME)
    shop.changed(vehicle)


def _diagnose(shop: Shop, vehicle: VehicleState) -> tuple[str | None, str | None]:
    """The alarm to raise, if any, and the trouble in words."""
    report = vehicle.report
    if vehicle.removed:
        return None, "has been removed from the track"
    if not vehicle.online:
        return "vehicle_silent", "is silent"
    if report is None:
        return None, "has not reported yet"
    if report.mode is not Mode.AUTOMATIC:
        return "vehicle_manual", "is not in automatic mode"
    if report.emergency_stop:
        return "emergency_stop", "has an emergency stop"
    for error in report.errors:
        if error.severity is Severity.FATAL:
            return "vehicle_fault", f"reports a fault: {error.kind} {error.text}".rstrip()
    if shop.now < vehicle.rest_until:
        return "order_refused", f"does not carry out its orders: {vehicle.refusal or 'it gives no reason'}"
    if vehicle.stalled:
        return "vehicle_stalled", "has free track, but does not move on"
    if vehicle.resetting:
        return None, "is having its order cancelled"
    if vehicle.off_track or not vehicle.located:
        return "vehicle_off_track", "is not on the track, or does not know where it is"
    if vehicle.too_close_to:
        return "vehicle_too_close", f"stands too close to {', '.join(vehicle.too_close_to)}"
    if vehicle.paused:
        return None, "is paused by an operator"
    if report.paused and not vehicle.held_by_us:
        return "vehicle_stalled", "is paused at the vehicle"
    return None, None
