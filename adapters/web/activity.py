"""One word for what a vehicle or a station is doing."""

from enum import StrEnum

from controller.events import ActionStatus
from controller.state.alarms import NEXT_STEPS
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState


class VehicleActivity(StrEnum):
    IDLE = "idle"
    FETCHING = "fetching"
    CARRYING = "carrying"
    CHARGING = "charging"
    SENT = "sent"  # to a node, by an operator
    PAUSED = "paused"
    OUT_OF_SERVICE = "out_of_service"
    FAULT = "fault"
    REMOVED = "removed"


class StationActivity(StrEnum):
    IDLE = "idle"
    WORKING = "working"
    BLOCKED = "blocked"
    OUT_OF_SERVICE = "out_of_service"
    DOWN = "down"
    SILENT = "silent"
    MISMATCH = "mismatch"


def job_state(shop: Shop, job: Job) -> str:
    """Its stage, unless that word would contradict the floor."""
    if job.scrap_end is not None and job.stage is not Stage.LOST and not job.held:
        return "scrap"
    if job.stage in ENDED:
        return job.stage.value
    if job.held:
        return "held"
    if job.cancelled:
        return "cancelling"
    if job.stage is Stage.WORKING:
        station = shop.stations[job.station]
        if not (station.up and station.trusted):
            return "stopped" if station.in_touch else "unknown"
        if station.blocked:
            return "blocked"
        if shop.now < job.since + station.setup_time:
            return "setting_up"
    if job.stage is Stage.READY and shop.stations[job.station].spec.keeps:
        return "parked"
    vehicle = shop.vehicles[job.vehicle] if job.vehicle else None
    if (
        job.stage is Stage.CARRIED
        and vehicle
        and vehicle_activity(shop, vehicle) is not VehicleActivity.CARRYING
    ):
        return "stopped"
    return job.stage.value


def is_loaded(vehicle: VehicleState) -> bool:
    return vehicle.job is not None and vehicle.job.stage is Stage.CARRIED


def is_handling(vehicle: VehicleState) -> bool:
    action, report = vehicle.link.action, vehicle.report
    return action is not None and report is not None and report.actions.get(action.id) is ActionStatus.RUNNING


def has_alarm(shop: Shop, vehicle: VehicleState) -> bool:
    return any((code, vehicle.name) in shop.alarms.active for code in NEXT_STEPS)


def vehicle_activity(shop: Shop, vehicle: VehicleState) -> VehicleActivity:
    report = vehicle.report
    if vehicle.removed:
        return VehicleActivity.REMOVED
    # Trouble with no alarm is a pause, or an order being changed.
    if report is None or (vehicle.trouble and has_alarm(shop, vehicle)):
        return VehicleActivity.FAULT
    if vehicle.pause.by_operator or shop.fleet_paused or report.paused:
        return VehicleActivity.PAUSED
    if vehicle.sent_to is not None and not (vehicle.must_charge and report.charging):
        return VehicleActivity.SENT
    if vehicle.job is not None:
        return VehicleActivity.CARRYING if is_loaded(vehicle) else VehicleActivity.FETCHING
    if not vehicle.in_service:
        return VehicleActivity.OUT_OF_SERVICE
    return VehicleActivity.CHARGING if report.charging else VehicleActivity.IDLE


def station_activity(station: StationState) -> StationActivity:
    if not station.in_touch:
        return StationActivity.SILENT
    if station.mismatch is not None:
        return StationActivity.MISMATCH
    if not station.up:
        return StationActivity.DOWN
    if station.blocked or (station.spec.output_buffer == 0 and station.output):
        return StationActivity.BLOCKED
    if not station.in_service:
        return StationActivity.OUT_OF_SERVICE
    return StationActivity.IDLE if station.working is None else StationActivity.WORKING
