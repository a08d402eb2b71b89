"""Adds up each machine's and vehicle's time by state, and where vehicles lose theirs."""

from adapters.history import Seconds, add_seconds
from adapters.web.activity import (
    StationActivity,
    VehicleActivity,
    has_alarm,
    is_handling,
    station_activity,
    vehicle_activity,
)
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState

MACHINES, VEHICLES, LOST = "machines", "vehicles", "lost"
WAITING = "waiting"  # a vehicle has a job, and neither drives nor handles
STARTING = "starting"  # not heard from yet, and not yet missed
_ON_A_JOB = (VehicleActivity.FETCHING, VehicleActivity.CARRYING)

Place = tuple[str, str, str]  # a group, a member of it, and a state


class StateTimes:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._seconds: Seconds = {}
        self._present: dict[tuple[str, str], tuple[Place | None, float]] = {}

    def note_station(self, station: StationState, now: float) -> None:
        if station.spec.starts_jobs or station.spec.ends_jobs:
            return
        state: str = station_activity(station)
        if state is StationActivity.OUT_OF_SERVICE and station.working:
            state = StationActivity.WORKING
        elif station.heard_at is None and ("station_silent", station.name) not in self._shop.alarms.active:
            state = STARTING
        self._enter((MACHINES, station.name), (MACHINES, station.name, str(state)), now)

    def note_vehicle(self, vehicle: VehicleState, now: float) -> None:
        name, report, state = vehicle.name, vehicle.report, vehicle_state(self._shop, vehicle)
        self._enter((VEHICLES, name), (VEHICLES, name, state), now)
        cause = self._loss(vehicle, state)
        lost = (
            (LOST, report.last_node, cause)
            if cause and report and report.last_node in self._shop.plant.layout.nodes
            else None
        )
        self._enter((LOST, name), lost, now)

    def _loss(self, vehicle: VehicleState, state: str) -> str | None:
        if state == WAITING:
            route = self._shop.traffic.routes.get(vehicle.name)
            in_traffic = vehicle.no_way is not None or (route is not None and route.waits_for is not None)
            return "traffic" if in_traffic else "station"
        if state == VehicleActivity.FAULT or (state == VehicleActivity.PAUSED and vehicle.job is not None):
            return state
        return None

    def _enter(self, device: tuple[str, str], place: Place | None, now: float) -> None:
        old, since = self._present.get(device, (None, now))
        if place != old:
            _add(self._seconds, old, now - since)
            self._present[device] = place, now

    def so_far(self, now: float) -> Seconds:
        seconds: Seconds = {}
        add_seconds(seconds, self._seconds)
        for place, since in self._present.values():
            _add(seconds, place, now - since)
        return seconds

    def take(self, now: float) -> Seconds:
        """All since the last call."""
        seconds, self._seconds = self.so_far(now), {}
        self._present = {device: (place, now) for device, (place, _) in self._present.items()}
        return seconds


def vehicle_state(shop: Shop, vehicle: VehicleState) -> str:
    activity, report = vehicle_activity(shop, vehicle), vehicle.report
    if report is None:
        return activity.value if vehicle.removed or has_alarm(shop, vehicle) else STARTING
    return (
        WAITING if activity in _ON_A_JOB and not (report.driving or is_handling(vehicle)) else activity.value
    )


def _add(seconds: Seconds, place: Place | None, more: float) -> None:
    if place is not None and more > 0:
        states = seconds.setdefault(place[0], {}).setdefault(place[1], {})
        states[place[2]] = states.get(place[2], 0.0) + more
